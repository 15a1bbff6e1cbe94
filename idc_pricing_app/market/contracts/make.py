"""Making contracts. Whatever takes capacity is audited before it commits."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...model.booking import Booking
from ...model.contract import Contract
from ...model.load import one_way
from ...model.match import Match
from ...store import contracts, facts
from ...store.database import Transaction
from ..billing import ledger
from ..billing.rules.charges import Purchase, charge
from ..context import Context
from .rules.audit import check_capacity
from .rules.meters import FreeMeters


class NewContract(NamedTuple):
    request: int
    booking: Booking
    day: str
    rationed: bool = False


def make_contracts(context: Context, tx: Transaction, purchases: Sequence[Purchase], now: float) -> None:
    """Give each purchase a contract and a charge."""
    if not purchases:
        return
    wanted = [
        NewContract(one.request, one.booking, context.billing_day(tx, one.booking.start), one.rationed)
        for one in purchases
    ]
    with capacity_audit(context, tx, [purchase.booking for purchase in purchases], now):
        made = with_meters(context, tx, wanted, now)
        contracts.add(tx, made)
    ledger.enter(context, tx, [charge(purchase, contract, now) for purchase, contract in zip(purchases, made)])


def with_meters(context: Context, tx: Transaction, wanted: Sequence[NewContract], now: float) -> list[Contract]:
    """Return contracts with numbers and meters of their own, to be stored."""
    clock = context.clock
    meters = FreeMeters(context.live.meters_in_use(tx, clock.slot(now)))
    made = []
    for number, (request, booking, day, rationed) in zip(contracts.take_numbers(tx, len(wanted)), wanted):
        route, _ = booking.paths[0]
        contract = Contract(
            number=number,
            src=route[0],
            dst=route[-1],
            match=Match((), ()),  # it is stored with the request
            rate_mbps=booking.rate,
            paths=booking.paths,
            detour=None,
            made_at=now,
            begins=clock.begins(booking.start),
            ends=clock.begins(booking.end + 1),
            meter=meters.take(route[0]),
            reply_meter=meters.take(route[-1]),
            request=request,
            start_slot=booking.start,
            end_slot=booking.end,
            unit_price=booking.unit_price,
            rationed=rationed,
            day=day,
            arrival_meter=meters.take(route[-1]),
        )
        if one_way(booking.paths) != booking.paths:
            contract = contract._replace(reply_arrival_meter=meters.take(route[0]))
        made.append(contract)
    return made


@contextlib.contextmanager
def capacity_audit(context: Context, tx: Transaction, bookings: Sequence[Booking], now: float) -> Iterator[None]:
    """Raise AuditFailed if what is stored meanwhile oversells a link, in the slots of some bookings that are ahead."""
    first = max(min(booking.start for booking in bookings), context.clock.slot(now), facts.last_closed_slot(tx))
    slots = max(max(booking.end for booking in bookings) + 1 - first, 0)
    before = context.load(tx, first, slots)
    yield
    check_capacity(before, context.load(tx, first, slots), context.rules.utilization)
