"""Changing the rate or the end of a request's contracts, with their lines in the ledger.

A change applies to whole contracts, so one is first split where the change begins. Each part has a meter of its own.
So no meter is ever modified while it counts, which would zero its counters.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.booking import Booking
from ...model.contract import Contract
from ...model.ledger_line import Reason
from ...model.load import Load
from ...model.refusals import Conflict, NoRoom
from ...model.requests import MIN_RATE_MBPS
from ...pricing.capacity import SLACK
from ...store import contracts, requests
from ...store.database import Transaction
from ..billing import ledger
from ..billing.rules import refunds
from ..billing.rules.charges import Purchase, charge
from ..billing.rules.paid import Paid, runs
from ..billing.spending import Spending
from ..context import Context
from .make import NewContract, capacity_audit, make_contracts, with_meters
from .port_room import PortRoom
from .rules.rerouting import carried


def is_below(contract: Contract, rate_mbps: float) -> bool:
    """Return whether a meter could tell a contract's rate from a higher one."""
    return contract.rate_mbps + MIN_RATE_MBPS / 2 < rate_mbps


def reaching(tx: Transaction, request: int, slot: int, now: float) -> list[Contract]:
    """Return a request's contracts that have time in a slot or later, earliest first."""
    return [contract for contract in contracts.standing(tx, request, now) if contract.end_slot >= slot]


def added_to(contract: Contract, first: int, mbps: float, unit_price: float) -> Booking:
    """Return more Mbit/s on a contract's own routes, from a slot to its end."""
    return Booking(max(first, contract.start_slot), contract.end_slot, contract.paths, mbps, unit_price)


def require_own_route(own: Sequence[Contract]) -> None:
    if any(contract.displaced for contract in own):
        raise Conflict("its route is not available, so its rate cannot be raised until it has moved back")


def split_at(context: Context, tx: Transaction, request: int, slot: int, now: float) -> list[Contract]:
    """Make one of a request's contracts begin at a slot, and return those from there on. No money moves."""
    later = reaching(tx, request, slot, now)
    if not later or later[0].start_slot >= slot:
        return later
    whole, *rest = later
    paid = ledger.paid_for(tx, request)
    head = whole._replace(end_slot=slot - 1, ends=context.clock.begins(slot))
    booking = Booking(slot, whole.end_slot, whole.paths, whole.rate_mbps, whole.unit_price)
    (tail,) = with_meters(context, tx, [NewContract(request, booking, whole.day, whole.rationed)], now)
    tail = paid.repriced(tail._replace(match=whole.match, detour=whole.detour, stranded=whole.stranded))
    contracts.save(tx, [paid.repriced(head)])
    contracts.add(tx, [tail])
    return [tail, *rest]


def end_contracts(context: Context, tx: Transaction, ended: list[Contract], reason: Reason, now: float) -> None:
    """Stop some of one request's contracts at once, and refund what is refundable."""
    if ended:
        paid = ledger.paid_for(tx, ended[0].request)
        contracts.save(tx, [contract._replace(ends=max(now, contract.begins)) for contract in ended])
        ledger.enter(context, tx, refunds.for_ending(paid, ended, reason, now))


def lower(context: Context, tx: Transaction, request: int, first: int, rate_mbps: float, now: float) -> None:
    """Bring the contracts from an open slot on down to a rate."""
    too_high = [contract for contract in reaching(tx, request, first, now) if contract.rate_mbps > rate_mbps]
    if not too_high:
        return
    later = split_at(context, tx, request, max(first, too_high[0].start_slot), now)
    paid = ledger.paid_for(tx, request)
    lines = refunds.for_lowering(paid, later[0].start_slot, later[-1].end_slot, rate_mbps, Reason.LOWERED, now)
    ledger.enter(context, tx, lines)
    lowered = [contract._replace(rate_mbps=rate_mbps) for contract in later if contract.rate_mbps > rate_mbps]
    contracts.save(tx, [paid.repriced(contract) for contract in lowered])


def take_back_rate(context: Context, tx: Transaction, request: int, first: int, rate_mbps: float, now: float) -> None:
    """From a slot on, raise the contracts towards a rate with what was given up and is still paid for."""
    paid = ledger.paid_for(tx, request)
    _split_where_paid_rate_changes(context, tx, request, paid, first, rate_mbps, now)
    low = []
    additions = []
    for contract in reaching(tx, request, first, now):
        paid_mbps = float(paid.mbps(max(first, contract.start_slot), contract.end_slot).min())
        wanted_mbps = min(paid_mbps, rate_mbps)
        if is_below(contract, wanted_mbps):
            low.append(contract)
            additions.append(added_to(contract, first, wanted_mbps - contract.rate_mbps, unit_price=0.0))
    if additions:
        require_own_route(low)
        _require_room(context, tx, request, additions)
        raised = _add_rate(context, tx, request, additions, now)
        contracts.save(tx, [paid.repriced(contract) for contract in raised])


def _split_where_paid_rate_changes(
    context: Context, tx: Transaction, request: int, paid: Paid, first: int, rate_mbps: float, now: float
) -> None:
    """Give each contract one rate to take back. An extension may span slots of which only some were still paid for."""
    for contract in reaching(tx, request, first, now):
        start = max(first, contract.start_slot)
        wanted_mbps = np.minimum(paid.mbps(start, contract.end_slot), rate_mbps)
        reached_mbps = np.maximum(wanted_mbps, contract.rate_mbps)
        changes_after = np.flatnonzero(np.abs(np.diff(reached_mbps)) > MIN_RATE_MBPS / 2)
        for offset in changes_after.tolist():
            split_at(context, tx, request, start + offset + 1, now)


def take_back_time(context: Context, tx: Transaction, last: Contract, end: int, rate_mbps: float, now: float) -> int:
    """Carry a request on after its ``last`` contract, in slots up to ``end`` that it gave up and has still paid for.

    Return the last slot that it has then.
    """
    paid = ledger.paid_for(tx, last.request)
    reached = last.end_slot
    bookings = []
    for run in runs(paid.mbps(reached + 1, end), reached + 1):
        if run.start > reached + 1:
            break
        bookings.append(Booking(run.start, run.end, last.paths, min(run.mbps, rate_mbps), unit_price=0.0))
        reached = run.end
    if not bookings:
        return reached
    if last.displaced or not carried(last.paths, context.network(tx)):
        raise Conflict("its route is not available, so the time that it gave up cannot be taken back now")
    _require_room(context, tx, last.request, bookings)
    with capacity_audit(context, tx, bookings, now):
        made = with_meters(context, tx, [NewContract(last.request, one, last.day) for one in bookings], now)
        contracts.add(tx, [paid.repriced(contract) for contract in made])
    return reached


def sell_more(context: Context, tx: Transaction, purchases: Sequence[Purchase], now: float) -> None:
    """Add to one request's contracts, each purchase to the one that ends with it. A refusal changes nothing."""
    request = purchases[0].request
    additions = [purchase.booking for purchase in purchases]
    days = {contract.end_slot: contract.day for contract in contracts.standing(tx, request, now)}
    _require_room(context, tx, request, additions)
    Spending(context, tx).take_on(purchases[0].tenant, [(days[booking.end], booking) for booking in additions])
    raised = _add_rate(context, tx, request, additions, now)
    ledger.enter(context, tx, [charge(purchase, contract, now) for purchase, contract in zip(purchases, raised)])
    paid = ledger.paid_for(tx, request)
    contracts.save(tx, [paid.repriced(contract) for contract in raised])


def sell_extension(context: Context, tx: Transaction, purchase: Purchase, now: float) -> None:
    paid = ledger.paid_for(tx, purchase.request)
    ledger.enter(context, tx, refunds.for_buying_again(paid, purchase.booking, now))
    make_contracts(context, tx, [purchase], now)


def _require_room(context: Context, tx: Transaction, request: int, additions: Sequence[Booking]) -> None:
    traffic = requests.numbered(tx, request).match
    for booking in additions:
        PortRoom(context, tx).require(traffic, booking)
    first = additions[0].start
    sold = context.load(tx, first, additions[-1].end + 1 - first)
    require_room_beside(sold, additions, context.rules.utilization)


def require_room_beside(sold: Load, additions: Sequence[Booking], utilization: float) -> None:
    """Raise NoRoom unless each of some bookings, which share no slot, fits beside a load."""
    for booking in additions:
        room = sold.room_on(booking.paths, booking.start, booking.end, utilization)
        if booking.rate > room * SLACK:
            raise NoRoom(f"there is not room for {booking.rate:,.6g} Mbit/s more; {room:,.6g} is left", room)


def _add_rate(
    context: Context, tx: Transaction, request: int, additions: Sequence[Booking], now: float
) -> list[Contract]:
    with capacity_audit(context, tx, additions, now):
        by_end = {one.end_slot: one for one in split_at(context, tx, request, additions[0].start, now)}
        raised = []
        for booking in additions:
            contract = by_end[booking.end]
            rate_mbps = float(f"{contract.rate_mbps + booking.rate:.15g}")  # so 0.1 raised by 0.2 is 0.3
            raised.append(contract._replace(rate_mbps=rate_mbps))
        contracts.save(tx, raised)
    return raised
