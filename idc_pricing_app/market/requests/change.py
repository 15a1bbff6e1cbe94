"""Resizing, extending and shortening a request. What is not paid for already is bought by the way of selling."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...model.demand import Table
from ...model.errors import InputError
from ...model.ledger_line import Reason
from ...model.months import paid_slots
from ...model.refusals import Conflict
from ...model.request_record import Change, RequestRecord, Status
from ...model.requests import MAX_RATE_MBPS, MIN_RATE_MBPS, Transfer
from ...model.terms import last_slot_of
from ...store import contracts, pending_changes, requests
from ...store.database import Transaction
from ..accounts.access import find_request
from ..commands import ChangeRequest
from ..contracts import resize
from ..selling.way_of_selling import WayOfSelling
from .admit import admit
from .amend import amend, announce_change
from .claims import require_unclaimed
from .rules import admission
from .rules.demand import at_rate, most_mbps, up_to
from .views import show_record


def change_request(selling: WayOfSelling, tx: Transaction, command: ChangeRequest, now: float) -> dict[str, Any]:
    """All of a change happens, or none."""
    record = find_request(tx, command.scope, command.id)
    if _is_over(selling, tx, record, now):
        raise Conflict(f"request {command.id} is over, so it cannot be changed")
    if command.reference is not None:
        record = record._replace(reference=command.reference)
        requests.save(tx, record)
        if command == ChangeRequest(command.scope, command.id, reference=command.reference):
            return show_record(selling, tx, record, now)
    selling.context.directory(tx)[record.tenant].require_active()
    if isinstance(record.asked, Transfer):
        raise Conflict("a transfer cannot be changed; book another for more, or cancel it")
    if command == ChangeRequest(command.scope, command.id):
        raise InputError("give a rate, price, demand, until, duration, end, slots or reference", "body")

    if record.limit_slots is not None:
        record = _with_limit_in_proportion(selling, tx, record, command, now)
    waiting = pending_changes.wanted_by(tx, [record.number]).get(record.number, Change())
    is_limit_alone = command.limit is not None and command.rate is None
    if is_limit_alone and record.status is Status.SOLD and waiting.demand is None:
        record = _set_limit(tx, record, command, now)
        wanted = Change(end=_new_end(record, command))
    else:
        wanted = Change(_new_demand(selling, record, command, waiting), _new_end(record, command))

    if record.status is Status.PENDING:
        _edit_bid(selling, tx, record, wanted, now)
    else:
        with_waiting = Change(wanted.demand or waiting.demand, waiting.end if wanted.end is None else wanted.end)
        _change_sold(selling, tx, record, with_waiting, now)
    return show_record(selling, tx, requests.numbered(tx, record.number), now)


def _is_over(selling: WayOfSelling, tx: Transaction, record: RequestRecord, now: float) -> bool:
    """One whose contracts are settled stays over if the clock steps back."""
    if not record.is_open(selling.context.clock.slot(now)):
        return True
    return record.status is Status.SOLD and not contracts.standing(tx, record.number, now)


def _with_limit_in_proportion(
    selling: WayOfSelling, tx: Transaction, record: RequestRecord, command: ChangeRequest, now: float
) -> RequestRecord:
    """A term's limit is a price a month. It is restated for the slots that a new limit in the command would be for."""
    asked = record.rate_request
    end = _new_end(record, command)
    end = record.last_slot if end is None else end
    first = max(selling.context.first_open(tx, now), record.first_slot)
    if end > record.last_slot:
        first = record.last_slot + 1
    if first > end or not isinstance(asked.demand, Table):
        return record
    slots = paid_slots(selling.context.clock, record.first_slot, first, end)
    record = record._replace(asked=replace(asked, demand=_for_slots(record, asked.demand, slots)), limit_slots=slots)
    requests.save(tx, record)
    return record


def _for_slots(record: RequestRecord, demand: Table, slots: float) -> Table:
    """Return a term's demand with its limits in proportion to so many paid slots. Any other's holds as it is."""
    if record.limit_slots is None:
        return demand
    return Table((limit * slots / record.limit_slots, rate) for limit, rate in demand.steps)


def _set_limit(tx: Transaction, record: RequestRecord, command: ChangeRequest, now: float) -> RequestRecord:
    """On a sold request a limit alone resizes nothing. It holds for the time and the rate that are added later."""
    assert command.limit is not None
    held_mbps = contracts.standing(tx, record.number, now)[-1].rate_mbps
    return amend(tx, record, Change(demand=Table([(command.limit, held_mbps)])))


def _new_demand(selling: WayOfSelling, record: RequestRecord, command: ChangeRequest, waiting: Change) -> Table | None:
    """Return the demand that a command gives. A rate or a limit alone is completed from the present one."""
    demand = command.demand
    if command.rate is not None or command.limit is not None:
        present = waiting.demand or record.rate_request.demand
        if not isinstance(present, Table):
            missing = "rate" if command.rate is None else "price"
            raise InputError("is missing; the request has a demand curve, so give both a rate and its price", missing)
        demand = present
        if command.rate is not None:
            demand = at_rate(demand, command.rate)
        if command.limit is not None:
            demand = Table([(command.limit, most_mbps(demand))])
    if demand is not None:
        if not MIN_RATE_MBPS <= most_mbps(demand) <= MAX_RATE_MBPS:
            problem = f"must ask for {MIN_RATE_MBPS} to {MAX_RATE_MBPS:,.0f} Mbit/s; to stop, cancel it"
            raise InputError(problem, "demand")
        admission.check_steps(selling.context.settings.config.limits, demand)
    return demand


def _new_end(record: RequestRecord, command: ChangeRequest) -> int | None:
    end = last_slot_of(record.first_slot, command.end, command.slots)
    if end is not None and end < record.first_slot:
        raise InputError(f"slot {end} is before the start, slot {record.first_slot}", "end")
    return end


def _edit_bid(selling: WayOfSelling, tx: Transaction, record: RequestRecord, wanted: Change, now: float) -> None:
    asked = record.rate_request
    if wanted.demand is not None:
        asked = replace(asked, demand=wanted.demand)
    if wanted.end is not None:
        asked = replace(asked, end=wanted.end)
    first_open = selling.context.first_open(tx, now)
    if asked.start + asked.slack < first_open:
        raise Conflict(f"request {record.id} is being cleared; change it once it is sold")
    asked = asked.from_slot(first_open)
    size = admit(selling, tx, record.tenant, asked, now, replaced_size=record.size)
    require_unclaimed(tx, record, asked.start, asked.latest)
    requests.save(tx, record._replace(asked=asked, first_slot=asked.start, last_slot=asked.latest, size=size))


def _change_sold(selling: WayOfSelling, tx: Transaction, record: RequestRecord, wanted: Change, now: float) -> None:
    context = selling.context
    end = record.last_slot if wanted.end is None else wanted.end
    first = max(context.first_open(tx, now), record.first_slot)
    if end < context.clock.slot(now):
        raise InputError("has passed; to stop now, cancel it", "end")
    if wanted.demand is not None and first > end:
        raise Conflict("none of its slots is still open, so its rate stays; give a later end too")
    pending_changes.remove_all_of(tx, record.number)
    before = contracts.standing(tx, record.number, now)

    if end < record.last_slot:
        given_up = resize.split_at(context, tx, record.number, end + 1, now)
        resize.end_contracts(context, tx, given_up, Reason.SHORTENED, now)
        record = amend(tx, record, Change(end=end))

    demand = wanted.demand
    if end > record.last_slot:
        _check_extension(selling, tx, record, end, now)
        if demand is None:  # the added time is wanted at the rate that it has now
            demand = _present_demand(tx, record, now)
            first = record.last_slot + 1
        record = _take_back_time(selling, tx, record, demand, end, now)
    if demand is not None:
        _resize(selling, tx, record, demand, first, wanted, now)
    if end > record.last_slot:
        _extend(selling, tx, requests.numbered(tx, record.number), demand, end, wanted, now)

    if contracts.standing(tx, record.number, now) != before:
        announce_change(tx, record.number, now)


def _check_extension(selling: WayOfSelling, tx: Transaction, record: RequestRecord, end: int, now: float) -> None:
    first_open = selling.context.first_open(tx, now)
    added = replace(record.rate_request, start=record.last_slot + 1, end=end, deadline=None)
    if added.start < first_open:
        raise Conflict("the slot after its end has closed, so it cannot be extended; make a new request")
    selling.check_reach(added, record.first_slot, first_open)
    require_unclaimed(tx, record, added.start, end)


def _present_demand(tx: Transaction, record: RequestRecord, now: float) -> Table | None:
    """Return a request's table, cut down to the rate of its last contract. A curve has no table."""
    demand = record.rate_request.demand
    if not isinstance(demand, Table):
        return None
    return up_to(demand, contracts.standing(tx, record.number, now)[-1].rate_mbps)


def _take_back_time(
    selling: WayOfSelling, tx: Transaction, record: RequestRecord, demand: Table | None, end: int, now: float
) -> RequestRecord:
    last = contracts.standing(tx, record.number, now)[-1]
    rate_mbps = last.rate_mbps if demand is None else most_mbps(demand)
    reached = resize.take_back_time(selling.context, tx, last, end, rate_mbps, now)
    if reached == record.last_slot:
        return record
    return amend(tx, record, Change(end=reached))


def _resize(
    selling: WayOfSelling, tx: Transaction, record: RequestRecord, demand: Table, first: int, wanted: Change, now: float
) -> None:
    """Bring the contracts from a slot on to a demand: down to it, up with what is paid for, and up by buying."""
    rate_mbps = most_mbps(demand)
    resize.lower(selling.context, tx, record.number, first, rate_mbps, now)
    resize.take_back_rate(selling.context, tx, record.number, first, rate_mbps, now)
    low = [one for one in resize.reaching(tx, record.number, first, now) if resize.is_below(one, rate_mbps)]
    if not low:
        amend(tx, record, Change(demand=wanted.demand))
        return
    resize.require_own_route(low)
    record = _note_rate_taken_back(tx, record, now)
    clock = selling.context.clock
    raised = [(max(first, contract.start_slot), contract.end_slot) for contract in low]
    slots = sum(paid_slots(clock, record.first_slot, start, end, record.last_slot) for start, end in raised)
    selling.raise_rate(tx, record, low, _for_slots(record, demand, slots), first, wanted, now)


def _note_rate_taken_back(tx: Transaction, record: RequestRecord, now: float) -> RequestRecord:
    """The rest of the raise may yet lose its clearing. Then later changes start from the rate that is held."""
    demand = record.rate_request.demand
    held_mbps = contracts.standing(tx, record.number, now)[-1].rate_mbps
    if not isinstance(demand, Table) or most_mbps(demand) >= held_mbps:
        return record
    return amend(tx, record, Change(demand=at_rate(demand, held_mbps)))


def _extend(
    selling: WayOfSelling,
    tx: Transaction,
    record: RequestRecord,
    demand: Table | None,
    end: int,
    wanted: Change,
    now: float,
) -> None:
    asked = record.rate_request
    if demand is not None:
        slots = paid_slots(selling.context.clock, record.first_slot, record.last_slot + 1, end)
        demand = _for_slots(record, demand, slots)
    added = replace(asked, demand=demand or asked.demand, start=record.last_slot + 1, end=end, deadline=None)
    selling.extend(tx, record, added, wanted, now)
