"""Changing the rate or the end of a request's contracts, with their lines in the ledger.

A change applies to whole contracts, so one is first split where the change begins. Each part has a meter of its own.
So no meter is ever modified while it counts, which would zero its counters.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.booking import Booking
from ...model.clock import MONTH
from ...model.contract import Contract, Usage
from ...model.ledger_line import Reason
from ...model.months import by_month
from ...model.refusals import Conflict, NoRoom
from ...model.requests import MAX_SLOT, MIN_RATE_MBPS
from ...model.room import Room
from ...model.steps import Run, Steps
from ...pricing.capacity import SLACK
from ...store import contracts, requests
from ...store.database import Transaction
from ..billing import ledger
from ..billing.rules import refunds
from ..billing.rules.charges import Purchase, charge
from ..billing.rules.paid import Paid
from ..billing.spending import Spending
from ..context import Context
from .make import NewContract, audit_capacity, make_contracts, with_meters
from .port_room import PortRoom
from .rules.holding import held
from .rules.rerouting import carried


def is_below(contract: Contract, rate_mbps: float) -> bool:
    """Return whether a meter could tell a contract's rate from a higher one."""
    return contract.rate_mbps + MIN_RATE_MBPS / 2 < rate_mbps


def reaching(tx: Transaction, request: int, slot: int, now: float) -> list[Contract]:
    """Return a request's contracts that have time in a slot or later, earliest first."""
    return [contract for contract in contracts.standing(tx, request, now) if contract.end_slot >= slot]


def added_to(contract: Contract, first: int, mbps: float, unit_price: float) -> Booking:
    """Return more Mbit/s on a contract's own routes, from a slot to its end."""
    return Booking(max(first, contract.start_slot), contract.end_slot, contract.paths, mbps, unit_price, contract.term)


def require_own_route(own: Sequence[Contract]) -> None:
    """A term's month may be on a detour for one hour of maintenance far ahead, so it need only have a route."""
    if any(contract.stranded if contract.term else contract.displaced for contract in own):
        raise Conflict("its route is not available, so its rate cannot be raised until it has moved back")


def split_at(context: Context, tx: Transaction, request: int, slot: int, now: float) -> list[Contract]:
    """Make one of a request's contracts begin at a slot, and return those from there on. No money moves."""
    later = reaching(tx, request, slot, now)
    if not later or later[0].start_slot >= slot:
        return later
    whole, *rest = later
    paid = ledger.paid_for(tx, request)
    head = whole._replace(end_slot=slot - 1, ends=context.clock.begins(slot))
    booking = Booking(slot, whole.end_slot, whole.paths, whole.rate_mbps, whole.unit_price, whole.term)
    (tail,) = with_meters(context, tx, [NewContract(request, booking, whole.day, whole.rationed)], now)
    tail = paid.repriced(tail._replace(match=whole.match, detour=whole.detour, stranded=whole.stranded))
    contracts.save(tx, [paid.repriced(head)])
    contracts.add(tx, [tail])
    return [tail, *rest]


def end_contracts(
    context: Context, tx: Transaction, ended: list[Contract], reason: Reason, now: float, *, by_the_market: bool = False
) -> None:
    """Stop some of one request's contracts at once, and refund what is refundable."""
    if ended:
        paid = ledger.paid_for(tx, ended[0].request)
        contracts.save(tx, [contract._replace(ends=max(now, contract.begins)) for contract in ended])
        ledger.enter(context, tx, refunds.for_ending(paid, ended, reason, now, by_the_market=by_the_market))
        never_begun = {contract.number: Usage(contract.begins) for contract in ended if contract.far}
        contracts.save_usage(tx, never_begun, settled=True)  # no switch has anything to count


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
    paid_from_first = paid.mbps(first, MAX_SLOT)
    low = []
    additions = []
    for contract in reaching(tx, request, first, now):
        paid_mbps = paid_from_first.least(max(first, contract.start_slot), contract.end_slot)
        wanted_mbps = min(paid_mbps, rate_mbps)
        if is_below(contract, wanted_mbps):
            low.append(contract)
            additions.append(added_to(contract, first, wanted_mbps - contract.rate_mbps, unit_price=0.0))
    if additions:
        require_own_route(low)
        _require_room(context, tx, request, _with_detours(additions, low))
        raised = _add_rate(context, tx, request, additions, now)
        contracts.save(tx, [paid.repriced(contract) for contract in raised])


def _split_where_paid_rate_changes(
    context: Context, tx: Transaction, request: int, paid: Paid, first: int, rate_mbps: float, now: float
) -> None:
    """Give each contract one rate to take back. An extension may span slots of which only some were still paid for."""
    for contract in reaching(tx, request, first, now):
        start = max(first, contract.start_slot)
        has = Steps.of(Run(start, contract.end_slot, contract.rate_mbps))
        reached = paid.mbps(start, contract.end_slot).combined(has, np.maximum)
        runs = list(reached.runs())
        for before, after in zip(runs, runs[1:]):
            if abs(min(after.mbps, rate_mbps) - min(before.mbps, rate_mbps)) > MIN_RATE_MBPS / 2:
                split_at(context, tx, request, after.start, now)


def take_back_time(context: Context, tx: Transaction, last: Contract, end: int, rate_mbps: float, now: float) -> int:
    """Carry a request on after its ``last`` contract, in slots up to ``end`` that it gave up and has still paid for.

    Return the last slot that it has then.
    """
    paid = ledger.paid_for(tx, last.request)
    reached = last.end_slot
    bookings = []
    for run in paid.mbps(reached + 1, end).runs():
        if run.start > reached + 1:
            break
        spans = by_month(context.clock, run.start, run.end) if last.term else [(run.start, run.end)]
        bookings += [
            Booking(start, stop, last.paths, min(run.mbps, rate_mbps), 0.0, last.term) for start, stop in spans
        ]
        reached = run.end
    if not bookings:
        return reached
    if last.displaced or not carried(last.paths, context.network(tx)):
        raise Conflict("its route is not available, so the time that it gave up cannot be taken back now")
    _require_room(context, tx, last.request, bookings)
    wanted = [NewContract(last.request, one, _day_after_split(context, tx, last, one.start)) for one in bookings]
    contracts.add(tx, [paid.repriced(contract) for contract in with_meters(context, tx, wanted, now)])
    audit_capacity(context, tx, bookings, now)
    return reached


def _day_after_split(context: Context, tx: Transaction, earlier: Contract, start: int) -> str:
    """A later part is counted on the invoice of the earlier one, unless it is another month of a term."""
    day = context.billing_day(tx, start)
    return day if earlier.term and day[:MONTH] != earlier.day[:MONTH] else earlier.day


def sell_more(context: Context, tx: Transaction, purchases: Sequence[Purchase], now: float) -> None:
    """Add to one request's contracts, each purchase to the one that ends with it. A refusal changes nothing."""
    request = purchases[0].request
    additions = [purchase.booking for purchase in purchases]
    standing = contracts.standing(tx, request, now)
    days = {contract.end_slot: contract.day for contract in standing}
    _require_room(context, tx, request, _with_detours(additions, standing))
    Spending(context, tx).take_on(purchases[0].tenant, [(days[booking.end], booking) for booking in additions])
    raised = _add_rate(context, tx, request, additions, now)
    ledger.enter(context, tx, [charge(purchase, contract, now) for purchase, contract in zip(purchases, raised)])
    paid = ledger.paid_for(tx, request)
    contracts.save(tx, [paid.repriced(contract) for contract in raised])


def sell_extension(context: Context, tx: Transaction, purchases: Sequence[Purchase], now: float) -> None:
    paid = ledger.paid_for(tx, purchases[0].request)
    for purchase in purchases:
        ledger.enter(context, tx, refunds.for_buying_again(paid, purchase.booking, now))
    make_contracts(context, tx, purchases, now)


def _with_detours(additions: Sequence[Booking], own: Sequence[Contract]) -> list[Booking]:
    """Return what additions would hold, each to the contract that ends with it."""
    by_end = {contract.end_slot: contract for contract in own}
    return [booking._replace(paths=held(by_end[booking.end])) for booking in additions]


def _require_room(context: Context, tx: Transaction, request: int, additions: Sequence[Booking]) -> None:
    traffic = requests.numbered(tx, request).match
    ports = PortRoom(context, tx)
    for booking in additions:
        ports.require(traffic, booking)
    room = context.room(tx, additions[0].start, additions[-1].end)
    if additions[0].term:  # maintenance is passed on a detour, or credited
        room = replace(room, network=room.network.without(room.network.down))
    require_room_beside(room, additions)


def require_room_beside(room: Room, additions: Sequence[Booking]) -> None:
    """Raise NoRoom unless each of some bookings, which share no slot, fits."""
    for booking in additions:
        left = room.on(booking.paths, booking.start, booking.end, term=booking.term)
        if booking.rate > left * SLACK:
            raise NoRoom(f"there is not room for {booking.rate:,.6g} Mbit/s more; {left:,.6g} is left", left)


def _add_rate(
    context: Context, tx: Transaction, request: int, additions: Sequence[Booking], now: float
) -> list[Contract]:
    by_end = {one.end_slot: one for one in split_at(context, tx, request, additions[0].start, now)}
    raised = []
    for booking in additions:
        contract = by_end[booking.end]
        rate_mbps = float(f"{contract.rate_mbps + booking.rate:.15g}")  # so 0.1 raised by 0.2 is 0.3
        raised.append(contract._replace(rate_mbps=rate_mbps))
    contracts.save(tx, raised)
    audit_capacity(context, tx, additions, now)
    return raised
