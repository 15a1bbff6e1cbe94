"""What tenants are told. Each event goes into the transaction of its cause."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ...model.clock import FAR_SLOTS
from ...model.contract import Usage
from ...model.events import EventType, Notice
from ...model.request_record import RequestRecord, Status
from ...model.scope import Scope
from ...store import contracts, events, facts, requests
from ...store.database import Transaction
from ..context import Context


def list_events(
    context: Context, scope: Scope, after: int, limit: int, *, newest_first: bool = False
) -> list[dict[str, Any]]:
    with context.database.read() as tx:
        return [event.document() for event in events.page(tx, scope, after, limit, newest_first=newest_first)]


def announce_outcomes(tx: Transaction, decided: Iterable[RequestRecord], now: float) -> None:
    """Say that some requests were sold or priced out."""
    notices = []
    for record in decided:
        if record.status is Status.SOLD:
            notices.append(Notice(record.number, EventType.SOLD, {"unit_price": record.unit_price}))
            was_sold_late = record.first_slot <= facts.get(tx, "announced", -1)
            if was_sold_late:
                notices.append(Notice(record.number, EventType.STARTED, {}))
        elif record.status is Status.PRICED_OUT:
            notices.append(Notice(record.number, EventType.PRICED_OUT, {"unit_price": record.unit_price}))
    events.add(tx, notices, now)


def announce_service(tx: Transaction, usage: Mapping[int, Usage], now: float) -> None:
    """Compare some usage with what is stored. An outage that began and ended between the two gets both events."""
    stored = contracts.troubled(tx)
    changed = [
        number
        for number, used in usage.items()
        if contracts.Trouble(used.problem is not None, used.unserved_seconds) != stored.get(number, contracts.Trouble())
    ]
    notices = []
    for contract, before in contracts.unsettled(tx, changed):
        after = usage[contract.number]
        was_out = before.problem is not None
        is_out = after.problem is not None
        lost_service = is_out or after.unserved_seconds > before.unserved_seconds
        if lost_service and not was_out:
            reason = after.problem or "its service was cut briefly"
            notices.append(Notice(contract.request, EventType.NOT_SERVED, {"reason": reason}))
        if (lost_service or was_out) and not is_out and now < contract.ends:
            notices.append(Notice(contract.request, EventType.RESTORED, {"unserved_seconds": after.unserved_seconds}))
    events.add(tx, notices, now)


def announce_time(context: Context, now: float) -> None:
    """Announce the starts and the ends that time alone has brought about."""
    slot = context.clock.slot(now)
    with context.database.write() as tx:
        last = facts.get(tx, "announced", slot)
        # If the clock steps back, nothing is announced twice, unless it had been far ahead.
        stepped_back = slot < last <= slot + FAR_SLOTS
        facts.put(tx, "announced", last if stepped_back else slot)
        if last >= slot:
            return
        started = [Notice(number, EventType.STARTED, {}) for number in requests.begun(tx, last + 1, slot)]
        finished = requests.ended(tx, last, slot - 1)
        ended = [Notice(number, EventType.ENDED, {"reason": "finished"}) for number in finished]
        events.add(tx, started + ended, now)
