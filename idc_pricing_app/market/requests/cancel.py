"""Ending a request before its time."""

from __future__ import annotations

from typing import Any

from ...model.events import EventType, Notice
from ...model.ledger_line import Reason
from ...model.refusals import Conflict
from ...model.request_record import RequestRecord, Status
from ...store import contracts, events, pending_changes, requests
from ...store.database import Transaction
from ..accounts.access import find_request
from ..commands import CancelRequest
from ..context import Context
from ..contracts.resize import end_contracts
from ..selling.way_of_selling import WayOfSelling
from .views import show_record


def cancel_request(selling: WayOfSelling, tx: Transaction, command: CancelRequest, now: float) -> dict[str, Any]:
    """Cancelling twice is the same as once."""
    record = find_request(tx, command.scope, command.id)
    if record.status is not Status.CANCELLED:
        if not record.is_open(selling.context.clock.slot(now)):
            raise Conflict(f"request {command.id} is over, so there is nothing to cancel")
        record = cancel(selling.context, tx, record, now)
    return show_record(selling, tx, record, now)


def cancel(context: Context, tx: Transaction, record: RequestRecord, now: float) -> RequestRecord:
    """End an open request for its tenant."""
    end_contracts(context, tx, contracts.standing(tx, record.number, now), Reason.CANCELLED, now)
    return _close(tx, record, "cancelled", now)


def revoke(context: Context, tx: Transaction, record: RequestRecord, why: str, now: float) -> None:
    """End an open request that the market cannot serve. The time that is left costs nothing, as in an outage."""
    stranded = [one._replace(detour=None, stranded=True) for one in contracts.standing(tx, record.number, now)]
    end_contracts(context, tx, stranded, Reason.CANCELLED, now, by_the_market=True)
    _close(tx, record._replace(note=why), why, now)


def _close(tx: Transaction, record: RequestRecord, why: str, now: float) -> RequestRecord:
    record = record._replace(status=Status.CANCELLED)
    pending_changes.remove_all_of(tx, record.number)
    requests.save_outcomes(tx, [record])
    events.add(tx, [Notice(record.number, EventType.ENDED, {"reason": why})], now)
    return record
