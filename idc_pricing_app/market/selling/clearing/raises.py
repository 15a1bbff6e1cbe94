"""What a raise that has won a clearing adds to its request's contracts."""

from __future__ import annotations

from typing import NamedTuple

from ....model.booking import Booking
from ....model.contract import Contract
from ....model.refusals import Conflict
from ....model.request_record import PendingChange
from ....pricing import Plan
from ....store.database import Transaction
from ...billing.rules.charges import uneven
from ...context import Context
from ...contracts import resize
from ...requests import amend
from ...requests.rules.demand import most_mbps
from .rules import sale_terms


class RaisePart(NamedTuple):
    """What is added to one contract, on its own routes."""

    contract: Contract
    booking: Booking
    slot_prices: tuple[float, ...] | None


def parts_of_raise(
    context: Context, tx: Transaction, plan: Plan, change: PendingChange, won: Booking, now: float
) -> list[RaisePart]:
    """Raise Conflict if its contracts can take none of what it has won. This writes nothing."""
    first = max(won.start, context.clock.slot(now) + 1)
    wanted_mbps = most_mbps(change.wanted.demand) if change.wanted.demand else float("inf")
    own = [
        contract
        for contract in resize.reaching(tx, change.request, first, now)
        if contract.start_slot <= won.end and resize.is_below(contract, wanted_mbps)
    ]
    if not own:
        raise Conflict("its slots began before it was cleared")
    resize.require_own_route(own)
    additions = [resize.added_to(contract, first, won.rate, won.unit_price) for contract in own]
    unit_price = won.unit_price
    if any(addition.paths != won.paths for addition in additions):  # the raise must go where the contract does
        listed = sum(_listed(plan, addition) for addition in additions)
        unit_price = max(unit_price, float(context.rules.clip(listed)))
    added_mbps = min(won.rate, change.bid.demand(unit_price))
    if not added_mbps:
        raise amend.priced_out("the higher rate", unit_price)

    slot_prices = sale_terms.uneven_prices(plan, won) or (1.0,) * won.slots
    parts = []
    for contract, addition in zip(own, additions):
        own_prices = slot_prices[addition.start - won.start : addition.end + 1 - won.start]
        booking = addition._replace(
            rate=min(added_mbps, wanted_mbps - contract.rate_mbps),
            unit_price=unit_price * (sum(own_prices) / sum(slot_prices)),
        )
        parts.append(RaisePart(contract, booking, uneven(own_prices)))
    return parts


def _listed(plan: Plan, booking: Booking) -> float:
    return sum(share * plan.tariff.by_slot(route, booking.start, booking.slots).sum() for route, share in booking.paths)
