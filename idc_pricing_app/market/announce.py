"""Writing events. Each goes into the transaction of its cause."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..model import events as kinds
from ..model.clock import FAR_SLOTS, MONTH
from ..model.contract import Usage
from ..model.money import amount
from ..model.request_record import PRICED_OUT, SOLD, RequestRecord
from ..store import contracts, events, facts, invoice_totals, requests
from ..store.database import Transaction
from .context import Context
from .invoices import invoice_number


def decide(tx: Transaction, outcomes: Mapping[int, Mapping[str, Any]], now: float) -> None:
    """Give some requests a new status, and whatever fields go with it."""
    additions = requests.additions(tx) if outcomes else {}
    for number in additions.keys() & outcomes.keys():
        reason = outcomes[number].get("note") or f"it is priced out, at {outcomes[number]['unit_price']:,.6g}"
        _fail_change(tx, additions[number], reason, now)
    others = {number: fields for number, fields in outcomes.items() if number not in additions}
    requests.update(tx, others)
    announce_outcomes(tx, others, now)


def _fail_change(tx: Transaction, addition: RequestRecord, reason: str, now: float) -> None:
    assert addition.adds_to
    requests.delete(tx, [addition.number])
    requests.update(tx, {addition.adds_to: {"note": f"a change was not made: {reason}"}})
    events.add(tx, [(addition.adds_to, kinds.CHANGE_FAILED, {"reason": reason})], now)


def announce_outcomes(tx: Transaction, outcomes: Mapping[int, Mapping[str, Any]], now: float) -> None:
    new: list[tuple[int, str, dict[str, Any]]] = []
    for number, fields in outcomes.items():
        if fields["status"] == SOLD:
            new.append((number, kinds.SOLD, {"unit_price": fields["unit_price"]}))
            if fields["first_slot"] <= facts.get(tx, "announced", -1):  # it was sold late
                new.append((number, kinds.STARTED, {}))
        elif fields["status"] == PRICED_OUT:
            new.append((number, kinds.PRICED_OUT, {"unit_price": fields["unit_price"]}))
        else:
            new.append((number, kinds.ENDED, {"reason": fields.get("note") or "cancelled"}))
    events.add(tx, new, now)


def announce_service(tx: Transaction, usage: Mapping[int, Usage], now: float) -> None:
    """Compare some usage with what is stored. An outage that began and ended between the two gets both events."""
    troubled, new = contracts.troubled(tx), list[tuple[int, str, dict[str, Any]]]()
    changed = [n for n, used in usage.items() if (bool(used.problem), used.unserved_seconds) != troubled.get(n, (0, 0))]
    for contract, before in contracts.unsettled(tx, changed):
        after = usage[contract.number]
        lost = after.problem or after.unserved_seconds > before.unserved_seconds
        if lost and not before.problem:
            new.append((contract.request, kinds.NOT_SERVED, {"reason": after.problem or "its service was cut briefly"}))
        if (lost or before.problem) and not after.problem and now < contract.ends:
            new.append((contract.request, kinds.RESTORED, {"unserved_seconds": after.unserved_seconds}))
    events.add(tx, new, now)


def announce_time(context: Context, now: float) -> None:
    """Announce what time alone has brought about: starts, ends, and the invoices of a month that is over."""
    slot = context.clock.slot(now)
    with context.database.write() as tx:
        last = facts.get(tx, "announced", slot)
        # If the clock steps back, nothing is announced twice, unless it had been far ahead.
        facts.put(tx, "announced", last if slot < last <= slot + FAR_SLOTS else slot)
        if last >= slot:
            return
        began, ended = requests.begun_and_ended(tx, last, slot)
        events.add(tx, [(number, kinds.STARTED, {}) for number in began], now)
        events.add(tx, [(number, kinds.ENDED, {"reason": "finished"}) for number in ended], now)
        _announce_invoices(tx, context.first_open_day(tx)[:MONTH], now)


def _announce_invoices(tx: Transaction, open_month: str, now: float) -> None:
    first, told = facts.get(tx, "invoices_announced", [open_month, []])
    totals = invoice_totals.totals(tx, None, None, MONTH, 10**6, f"{first}/") if first < open_month else []
    closed = [row for row in totals if row.period < open_month]
    for row in closed:
        if not row.unsettled and [row.period, row.tenant] not in told:
            number = invoice_number(row.period, row.tenant)
            data = {"period": row.period, "number": number, "total": float(amount(row.total))}
            events.add_for_tenant(tx, row.tenant, kinds.INVOICE_FINAL, data, now)
    first = min((row.period for row in closed if row.unsettled), default=max(first, open_month))
    told = [[row.period, row.tenant] for row in closed if row.period >= first and not row.unsettled]
    facts.put(tx, "invoices_announced", [first, told])
