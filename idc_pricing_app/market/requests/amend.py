"""Recording what has come of a change: in the request's terms, and in an event."""

from __future__ import annotations

from dataclasses import replace

from ...model.events import EventType, Notice
from ...model.refusals import Conflict
from ...model.request_record import Change, PendingChange, RequestRecord
from ...store import contracts, events, pending_changes, requests
from ...store.database import Transaction


def amend(tx: Transaction, record: RequestRecord, made: Change) -> RequestRecord:
    """Put a change that has been made into the terms of a sold request."""
    asked = record.rate_request
    if made.demand is not None:
        asked = replace(asked, demand=made.demand)
    if made.end is not None:
        asked = replace(asked, start=record.first_slot, end=made.end, deadline=None)
        record = record._replace(last_slot=made.end)
    record = record._replace(asked=asked)
    requests.save(tx, record)
    return record


def announce_change(tx: Transaction, request: int, now: float) -> None:
    standing = contracts.standing(tx, request, now)
    if standing:
        told = {"rate": standing[-1].rate_mbps, "end": standing[-1].end_slot}
        events.add(tx, [Notice(request, EventType.CHANGED, told)], now)


def give_up(tx: Transaction, change: PendingChange, why: str, now: float) -> None:
    """Drop a change that was waiting. Its request stands."""
    pending_changes.remove(tx, change.number)
    record = requests.numbered(tx, change.request)
    requests.save_outcomes(tx, [record._replace(note=f"a change was not made: {why}")])
    events.add(tx, [Notice(change.request, EventType.CHANGE_FAILED, {"reason": why})], now)


def priced_out(what: str, unit_price: float) -> Conflict:
    message = f"{what} is priced out: its unit price is {unit_price:,.6g}, and nothing was changed"
    return Conflict(message, unit_price=unit_price)
