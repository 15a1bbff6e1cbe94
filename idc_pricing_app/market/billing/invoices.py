"""Invoices. A draft is worked out from the ledger when it is asked for. A final one is read as it was stored."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from ...model.clock import DAY, MONTH
from ...model.events import EventType
from ...model.invoice import Heading, Invoice, InvoiceName, Totals
from ...model.ledger_line import LineKind
from ...model.money import amount
from ...model.refusals import NotFound
from ...model.scope import Scope
from ...store import contracts, events, invoices, ledger
from ...store.database import Transaction
from ..context import Context
from .rules import periods
from .rules.invoice_lines import itemize

_NUMBER = re.compile(r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})?-(?P<tenant>.+)", re.DOTALL)
_MADE_FINAL_A_ROUND = 500
_NOT_IN_OLD_LINES = {"reference": None, "circuit": False}


def list_invoices(
    context: Context,
    scope: Scope,
    limit: int,
    *,
    within: str | None = None,
    by_day: bool = False,
    after: InvoiceName | None = None,
) -> list[dict[str, Any]]:
    """Return invoices in order of period and tenant. A contract belongs to the period in which it begins."""
    with context.database.read() as tx:
        listing = invoices.page(tx, scope, within, DAY if by_day else MONTH, after, limit)
        return [_document(invoice) for invoice in _with_drafts(context, tx, listing)]


def itemized(context: Context, scope: Scope, number: str) -> dict[str, Any]:
    """Return one invoice with its lines."""
    name = _name_of(number)
    with context.database.read() as tx:
        listing: invoices.Listing = {}
        if name is not None and scope.admits(name.tenant):
            listing = {own: found for own, found in invoices.with_its_month(tx, name).items() if own == name}
        if not listing:
            raise NotFound(f"there is no invoice {number}")
        (invoice,) = _with_drafts(context, tx, listing)
        lines = invoices.lines(tx, invoice.name) if invoice.final else _draft_lines(context, tx, invoice.name)
    return {
        **_document(invoice),
        "seller": invoice.seller,
        **invoice.heading._asdict(),
        "starts_at": periods.midnight(periods.first_day(invoice.name.period), invoice.heading.zone),
        "ends_at": periods.midnight(periods.day_after(invoice.name.period), invoice.heading.zone),
        "lines": [
            {**_NOT_IN_OLD_LINES, **line, "amount": invoice.currency.amount(line["amount_minor"])} for line in lines
        ],
    }


def spent_micros(tx: Transaction, month: InvoiceName) -> int:
    """Return a tenant's charges in a month, less its refunds and credits."""
    days = invoices.days_of(tx, month)
    draft_days = [name.period for name, invoice in days.items() if invoice is None]
    final_micros = sum(invoice.totals.total for invoice in days.values() if invoice is not None)
    return final_micros + ledger.net_micros(tx, month.tenant, draft_days)


def make_final(context: Context, now: float) -> None:
    """Store the invoices whose period is over and whose contracts are settled, and announce those of months."""
    with context.database.read() as tx:
        due = _due(context, tx)
    for name in due[:_MADE_FINAL_A_ROUND]:
        # Nothing can be added to it now, so it is worked out without keeping sales waiting.
        with context.database.read() as tx:
            (draft,) = _with_drafts(context, tx, {name: None})
            lines = _draft_lines(context, tx, name)
        with context.database.write() as tx:
            if _with_drafts(context, tx, {name: None}) == [draft]:  # or a late credit has come
                invoices.make_final(tx, draft, lines, to_announce=len(name.period) == MONTH)
    with context.database.write() as tx:
        for invoice in invoices.take_unannounced(tx):
            name = invoice.name
            told = {"period": name.period, "number": name.number, "total": float(amount(invoice.totals.total))}
            events.add_for_tenant(tx, name.tenant, EventType.INVOICE_FINAL, told, now)


def _due(context: Context, tx: Transaction) -> list[InvoiceName]:
    """Return the drafts that are to turn final: the days, and then the months."""
    first_open_day = context.first_open_day(tx)
    over = [name for name in invoices.drafts(tx, first_open_day) if periods.day_after(name.period) <= first_open_day]
    if not over:
        return []
    unsettled = contracts.unsettled_invoices(tx, first_open_day)
    return sorted(set(over) - unsettled, key=lambda name: (-len(name.period), name))


def _name_of(number: str) -> InvoiceName | None:
    found = _NUMBER.fullmatch(number)
    if found is None:
        return None
    period = f"{found['year']}-{found['month']}"
    if found["day"]:
        period += f"-{found['day']}"
    return InvoiceName(period, found["tenant"])


def _with_drafts(context: Context, tx: Transaction, listing: invoices.Listing) -> list[Invoice]:
    """Return some invoices, with the drafts among them worked out. A month is the sum of its days."""
    days_of: dict[InvoiceName, invoices.Listing] = {}
    for name, invoice in listing.items():
        if invoice is None:
            days_of[name] = invoices.days_of(tx, name) if len(name.period) == MONTH else {name: None}
    draft_days = [day for days in days_of.values() for day, invoice in days.items() if invoice is None]
    day_totals = _totals_by_day(tx, draft_days)
    found = []
    for name, invoice in listing.items():
        if invoice is None:
            parts = [final.totals if final else day_totals[day] for day, final in days_of[name].items()]
            invoice = Invoice(name, context.market.seller, context.currency, Totals.sum_of(parts), final=False)
            invoice = invoice._replace(heading=_heading(context, tx, name.tenant))
        found.append(invoice)
    return found


def _heading(context: Context, tx: Transaction, tenant: str) -> Heading:
    buyer = context.directory(tx).tenants.get(tenant)
    return Heading(context.market.seller_address, buyer.keys.address if buyer else None, context.clock.zone)


def _money_by_day(tx: Transaction, days: Collection[InvoiceName]) -> dict[InvoiceName, Totals]:
    sums = ledger.sums_by_day(tx, days)
    return {
        day: Totals(
            charge=sums[day][LineKind.CHARGE], refund=sums[day][LineKind.REFUND], credit=sums[day][LineKind.CREDIT]
        )
        for day in days
    }


def _totals_by_day(tx: Transaction, days: Collection[InvoiceName]) -> dict[InvoiceName, Totals]:
    if not days:
        return {}
    money = _money_by_day(tx, days)
    counts = contracts.counts_by_day(tx, days)
    return {day: Totals.sum_of([money[day], counts.get(day, Totals())]) for day in days}


def _draft_lines(context: Context, tx: Transaction, name: InvoiceName) -> list[dict[str, Any]]:
    return itemize(ledger.of_invoice(tx, name), contracts.of_invoice(tx, name), context.currency, context.clock)


def _document(invoice: Invoice) -> dict[str, Any]:
    totals = invoice.totals
    total_minor = invoice.currency.minor(totals.total)
    return {
        "tenant": invoice.name.tenant,
        "period": invoice.name.period,
        "contracts": totals.contracts,
        "charge": amount(totals.charge),
        "refund": amount(totals.refund),
        "credit": amount(totals.credit),
        "total": amount(totals.total),
        "total_micros": totals.total,
        "bytes_delivered": totals.bytes_delivered,
        "bytes_dropped": totals.bytes_dropped,
        "received_bytes": totals.received_bytes,
        "final": invoice.final,
        "number": invoice.name.number,
        "currency": invoice.currency.code,
        "amount_due": invoice.currency.amount(total_minor),
        "total_minor": total_minor,
    }
