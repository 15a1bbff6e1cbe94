"""Queries on the ledger. It only gains lines, so nothing here updates or deletes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sql

from ..model.invoice import InvoiceName
from ..model.ledger_line import LedgerLine, LineKind, SaleTerms, Subject
from .database import Transaction
from .prepared import Prepared
from .queries import in_batches, in_period, whole_sum, whole_sum_from
from .schema import ledger_lines, requests

_c = ledger_lines.c
_COLUMNS = list(_c[LedgerLine._fields])
_ALL = sql.select(*_COLUMNS).order_by(_c.number)
_INSERT = Prepared(ledger_lines.insert())
_OF_REQUESTS = _ALL.where(_c.request.in_(sql.bindparam("numbers", expanding=True)))


def _line(row: Sequence[Any]) -> LedgerLine:
    line = LedgerLine._make(row)
    if line.terms is None:
        return line
    terms = SaleTerms(*line.terms)
    if terms.slot_prices is not None:
        terms = terms._replace(slot_prices=tuple(terms.slot_prices))
    if terms.turn is not None:
        terms = terms._replace(turn=(terms.turn[0], terms.turn[1]))
    return line._replace(terms=terms)


def add(tx: Transaction, lines: Sequence[LedgerLine]) -> None:
    rows = [line._asdict() for line in lines]
    for row in rows:
        del row["number"]
    _INSERT.for_each(tx, rows)


def of_requests(tx: Transaction, numbers: Collection[int]) -> dict[int, list[LedgerLine]]:
    """Return each request's lines, oldest first."""
    found = defaultdict(list)
    for batch in in_batches(numbers):
        for row in tx.execute(_OF_REQUESTS, {"numbers": batch}):
            found[row.request].append(_line(row))
    return found


def of_request(tx: Transaction, number: int) -> list[LedgerLine]:
    return of_requests(tx, [number])[number]


def of_invoice(tx: Transaction, name: InvoiceName) -> list[tuple[LedgerLine, Subject]]:
    """Return an invoice's lines, oldest first, each with what it says of its request."""
    of_request = requests.c.id, requests.c.terms["reference"].as_string(), requests.c.circuit_src.is_not(None)
    query = _ALL.add_columns(*of_request).outerjoin_from(ledger_lines, requests)
    query = query.where(_c.tenant == name.tenant, in_period(_c.day, name.period))
    width = len(_COLUMNS)
    return [(_line(row[:width]), Subject(*row[width:])) for row in tx.execute(query)]


_MADE = _ALL.where(
    _c.kind == sql.bindparam("kind"), _c.made_at >= sql.bindparam("begin"), _c.made_at < sql.bindparam("end")
)


def made_between(tx: Transaction, kind: LineKind, begin: float, end: float) -> list[LedgerLine]:
    return [_line(row) for row in tx.execute(_MADE, {"kind": kind, "begin": begin, "end": end})]


_SIGNED_MICROS = sql.case((_c.kind == LineKind.CHARGE, _c.micros), else_=-_c.micros)
_NET = sql.select(*whole_sum(_SIGNED_MICROS)).where(
    _c.tenant == sql.bindparam("tenant"), _c.day.in_(sql.bindparam("days", expanding=True))
)


def net_micros(tx: Transaction, tenant: str, days: Collection[str]) -> int:
    """Return a tenant's charges on some days, less its refunds and credits. Each sale under a cap asks this."""
    high, low = tx.execute(_NET, {"tenant": tenant, "days": list(days)}).one()
    return whole_sum_from(high or 0, low or 0)


def sums_by_day(tx: Transaction, days: Collection[InvoiceName]) -> dict[InvoiceName, Counter[LineKind]]:
    """Return the millionths of each kind on some days' invoices."""
    found: dict[InvoiceName, Counter[LineKind]] = defaultdict(Counter)
    query = sql.select(_c.day, _c.tenant, _c.kind, *whole_sum(_c.micros)).group_by(_c.tenant, _c.day, _c.kind)
    for tenant in {name.tenant for name in days}:
        dates = [name.period for name in days if name.tenant == tenant]
        for day, _, kind, high, low in tx.execute(query.where(_c.tenant == tenant, _c.day.in_(dates))):
            found[InvoiceName(day, tenant)][kind] = whole_sum_from(high, low)
    return found
