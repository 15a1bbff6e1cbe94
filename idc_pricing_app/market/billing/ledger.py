"""Entering lines in the ledger. Every charge, refund and credit comes through here."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.clock import MONTH
from ...model.invoice import InvoiceName
from ...model.ledger_line import LedgerLine
from ...store import invoices, ledger
from ...store.database import Transaction, remembered
from ..context import Context
from .rules import periods
from .rules.charges import check_multiplies_out
from .rules.paid import Paid


def paid_for(tx: Transaction, request: int) -> Paid:
    return Paid(ledger.of_request(tx, request))


def enter(context: Context, tx: Transaction, lines: Sequence[LedgerLine]) -> list[LedgerLine]:
    """Audit some lines, store them and return them. One whose invoice is final goes on the next that is not."""
    for line in lines:
        check_multiplies_out(line)
    wanted = {InvoiceName(line.day, line.tenant) for line in lines}
    open_days = remembered(tx).setdefault("open days", {})
    for name in sorted(wanted - open_days.keys()):
        open_days[name] = _open_day(context, tx, name)
    entered = [line._replace(day=open_days[InvoiceName(line.day, line.tenant)]) for line in lines]
    ledger.add(tx, entered)
    return entered


def _open_day(context: Context, tx: Transaction, wanted: InvoiceName) -> str:
    """Return the first day from one on whose invoices can take a line, having made their drafts."""
    day = wanted.period
    while True:
        found = invoices.with_its_month(tx, InvoiceName(day, wanted.tenant))
        if all(invoice is None for invoice in found.values()):
            break
        day = max(periods.day_after(day), context.first_open_day(tx))
    for name in (InvoiceName(day, wanted.tenant), InvoiceName(day[:MONTH], wanted.tenant)):
        if name not in found:
            invoices.add_draft(tx, name)
    return day
