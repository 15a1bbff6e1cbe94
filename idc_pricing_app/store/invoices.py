"""Queries on invoices. A draft is only a name. A final one is stored whole, and is never written again."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sqlalchemy as sql

from ..model.clock import DAY, MONTH
from ..model.invoice import Heading, Invoice, InvoiceName, Totals
from ..model.money import Currency
from ..model.scope import Scope
from .database import Transaction
from .prepared import Prepared
from .queries import compressed, decompressed, in_period, in_scope
from .schema import invoices

Listing = dict[InvoiceName, "Invoice | None"]
"""Invoices in order of period and tenant. A draft is None."""

_c = invoices.c
_HEADS = sql.select(_c.period, _c.tenant, _c.final, _c.seller, _c.currency, _c.totals, _c.heading)
_DRAFT = _c.final == sql.false()
_FINAL = _c.final == sql.true()


def _named(name: InvoiceName) -> Any:
    return sql.and_(_c.period == name.period, _c.tenant == name.tenant)


def _listing(rows: Iterable[Any]) -> Listing:
    found: Listing = {}
    for row in rows:
        name = InvoiceName(row.period, row.tenant)
        found[name] = None
        if row.final:
            heading = Heading(*row.heading or ())
            found[name] = Invoice(name, row.seller, Currency(*row.currency), Totals(*row.totals), True, heading)
    return found


_OF_PERIODS = Prepared(
    _HEADS.where(_c.tenant == sql.bindparam("tenant"), _c.period.in_([sql.bindparam("day"), sql.bindparam("month")]))
)


def with_its_month(tx: Transaction, name: InvoiceName) -> Listing:
    """Return an invoice, and if it is a day's, its month's too."""
    return _listing(_OF_PERIODS.rows(tx, tenant=name.tenant, day=name.period, month=name.period[:MONTH]))


def days_of(tx: Transaction, month: InvoiceName) -> Listing:
    is_day = sql.func.length(_c.period) == DAY
    return _listing(tx.execute(_HEADS.where(_c.tenant == month.tenant, in_period(_c.period, month.period), is_day)))


def page(
    tx: Transaction, scope: Scope, within: str | None, length: int, after: InvoiceName | None, limit: int
) -> Listing:
    """Return the invoices whose periods have so many characters: all, or those ``within`` a period."""
    in_order: list[Any] = [_c.period, _c.tenant]
    if tx.dialect.name == "postgresql":
        in_order = [column.collate("C") for column in in_order]
    query = _HEADS.where(sql.func.length(_c.period) == length, *in_scope(_c.tenant, scope))
    if within is not None:
        query = query.where(in_period(_c.period, within))
    if after is not None:
        query = query.where(sql.tuple_(*in_order) > sql.tuple_(sql.literal(after.period), sql.literal(after.tenant)))
    return _listing(tx.execute(query.order_by(*in_order).limit(limit)))


def lines(tx: Transaction, name: InvoiceName) -> list[dict[str, Any]]:
    """Return the lines of a final invoice."""
    return decompressed(tx.execute(sql.select(_c.lines).where(_named(name))).scalar_one())


def drafts(tx: Transaction, begun_by: str) -> list[InvoiceName]:
    query = sql.select(_c.period, _c.tenant).where(_DRAFT, _c.period <= begun_by)
    return [InvoiceName._make(row) for row in tx.execute(query)]


def add_draft(tx: Transaction, name: InvoiceName) -> None:
    tx.execute(invoices.insert().values(period=name.period, tenant=name.tenant, final=False, to_announce=False))


def make_final(tx: Transaction, invoice: Invoice, itemized: list[dict[str, Any]], *, to_announce: bool) -> None:
    values = {
        "final": True,
        "to_announce": to_announce,
        "seller": invoice.seller,
        "currency": invoice.currency,
        "totals": invoice.totals,
        "heading": invoice.heading,
        "lines": compressed(itemized),
    }
    tx.execute(invoices.update().where(_named(invoice.name), _DRAFT).values(values))


def take_unannounced(tx: Transaction) -> list[Invoice]:
    """Return the final invoices that their tenants have not been told of, and count them as told."""
    waiting = sql.and_(_FINAL, _c.to_announce == sql.true())
    found = _listing(tx.execute(_HEADS.where(waiting).order_by(_c.period, _c.tenant)))
    if found:
        tx.execute(invoices.update().where(waiting).values(to_announce=False))
    return [invoice for invoice in found.values() if invoice]
