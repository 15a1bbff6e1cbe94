"""Making contracts. Whatever takes capacity is audited before it commits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...model.booking import Booking
from ...model.contract import Contract
from ...model.ledger_line import LedgerLine
from ...model.load import is_two_way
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


class Sold(NamedTuple):
    contracts: list[Contract]
    charges: list[LedgerLine]


def make_contracts(context: Context, tx: Transaction, purchases: Sequence[Purchase], now: float) -> Sold:
    """Give each purchase a contract and a charge."""
    if not purchases:
        return Sold([], [])
    wanted = [
        NewContract(one.request, one.booking, context.billing_day(tx, one.booking.start), one.rationed)
        for one in purchases
    ]
    made = with_meters(context, tx, wanted, now)
    contracts.add(tx, made)
    audit_capacity(context, tx, [purchase.booking for purchase in purchases], now)
    charges = [charge(purchase, contract, now) for purchase, contract in zip(purchases, made)]
    return Sold(made, ledger.enter(context, tx, charges))


def with_meters(context: Context, tx: Transaction, wanted: Sequence[NewContract], now: float) -> list[Contract]:
    """Return contracts with numbers, to be stored. Those that are near have meters of their own."""
    clock = context.clock
    meters = FreeMeters(context.live.meters_in_use(tx))
    last_near_slot = _last_near_slot(context, context.first_open(tx, now))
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
            meter=0,
            reply_meter=0,
            request=request,
            start_slot=booking.start,
            end_slot=booking.end,
            unit_price=booking.unit_price,
            rationed=rationed,
            day=day,
            term=booking.term,
            far=True,
        )
        made.append(_metered(contract, meters) if booking.start <= last_near_slot else contract)
    return made


def bring_near(context: Context, tx: Transaction, first_open: int) -> None:
    """Give meters to the contracts that have come into the horizon, which also hands them to the switches."""
    due = contracts.far_until(tx, _last_near_slot(context, first_open))
    if due:
        meters = FreeMeters(context.live.meters_in_use(tx))
        contracts.save_meters(tx, [_metered(contract, meters) for contract in due])


def _last_near_slot(context: Context, first_open: int) -> int:
    return first_open + context.market.horizon_slots


def _metered(contract: Contract, meters: FreeMeters) -> Contract:
    return contract._replace(
        far=False,
        meter=meters.take(contract.src),
        reply_meter=meters.take(contract.dst),
        arrival_meter=meters.take(contract.dst),
        reply_arrival_meter=meters.take(contract.src) if is_two_way(contract.paths) else None,
    )


def audit_capacity(context: Context, tx: Transaction, stored: Sequence[Booking], now: float) -> None:
    """Raise AuditFailed if some bookings, which have just been stored, oversell a link in a slot that is ahead."""
    first = max(context.clock.slot(now), facts.last_closed_slot(tx))
    held = context.live.held(tx, first, max(booking.end for booking in stored))
    check_capacity(stored, held, context.network(tx), context.rules.utilization, first)
