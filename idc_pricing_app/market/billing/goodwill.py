"""Credits that the operator gives by hand."""

from __future__ import annotations

from typing import Any

from ...model.clock import LONGEST_TERM_MONTHS, MONTH, MOST_MONTHS_AHEAD
from ...model.errors import InputError
from ...model.invoice import InvoiceName
from ...model.ledger_line import LedgerLine, LineKind, Reason
from ...model.money import amount, charge_micros
from ...model.months import slot_after
from ...model.refusals import Conflict
from ...store import invoices
from ...store.database import Transaction
from ..commands import GiveCredit
from ..selling.way_of_selling import WayOfSelling
from . import ledger
from .rules import periods


def give_credit(selling: WayOfSelling, tx: Transaction, command: GiveCredit, now: float) -> dict[str, Any]:
    """Put a credit on the running month's invoice, or on another that is not final."""
    context = selling.context
    tenant = context.directory(tx)[command.tenant].name
    micros = charge_micros(command.amount, 1)
    if context.currency.minor(micros) <= 0:
        raise InputError(f"must be {context.currency.amount(1)} or more", "amount")
    slot = context.clock.slot(now)
    day = context.billing_day(tx, slot)
    if command.period not in (None, day[:MONTH]):
        day = _day_in(selling, tx, InvoiceName(str(command.period), tenant), slot)
    line = LedgerLine(
        kind=LineKind.CREDIT,
        reason=Reason.MANUAL,
        tenant=tenant,
        request=None,
        contract=None,
        src=None,
        dst=None,
        day=day,
        made_at=now,
        start_slot=slot,
        end_slot=slot,
        quantity=1.0,
        unit_price=command.amount,
        micros=micros,
        note=command.reason,
    )
    (entered,) = ledger.enter(context, tx, [line])
    return {
        "tenant": tenant,
        "amount": float(amount(micros)),
        "currency": context.currency.code,
        "reason": command.reason,
        "invoice": InvoiceName(entered.day[:MONTH], tenant).number,
    }


def _day_in(selling: WayOfSelling, tx: Transaction, month: InvoiceName, slot: int) -> str:
    context = selling.context
    furthest = periods.day_of(context.clock, slot_after(context.clock, slot, MOST_MONTHS_AHEAD + LONGEST_TERM_MONTHS))
    if month.period > furthest[:MONTH]:
        raise InputError(f"may be {furthest[:MONTH]} at the latest", "period")
    first_open_day = context.first_open_day(tx)
    if month.period >= first_open_day[:MONTH]:
        return max(periods.first_day(month.period), first_open_day)
    drafts = [day.period for day, final in invoices.days_of(tx, month).items() if final is None]
    if not drafts:
        raise Conflict(f"{month.period} is closed; leave out period, and it goes on the running month", field="period")
    return drafts[0]
