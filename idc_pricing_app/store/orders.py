"""Queries on standing orders."""

from __future__ import annotations

from typing import Any

import sqlalchemy as sql

from ..model.circuit import wanted_document, wanted_from
from ..model.order import Order, Recurrence
from ..model.scope import Scope
from ..model.terms import rate_request_from, terms_of
from . import queries
from .database import Transaction
from .schema import orders

_c = orders.c
_ALL = sql.select(orders)


def _read(tx: Transaction, query: sql.Select, scope: Scope) -> list[Order]:
    rows = tx.execute(query.where(*queries.in_scope(_c.tenant, scope)))
    return [_order(row) for row in rows]


def _order(row: Any) -> Order:
    return Order(
        number=row.number,
        tenant=row.tenant,
        id=row.id,
        template=rate_request_from({**row.terms, "id": row.id}),
        match=wanted_from(row.terms),
        recurrence=Recurrence(*row.schedule),
        next_slots=None if row.next_end is None else (row.next_start, row.next_end),
        note=row.note,
        reference=row.terms.get("reference"),
    )


def _row(order: Order) -> dict[str, Any]:
    next_start, next_end = order.next_slots or (None, None)
    return {
        "number": order.number,
        "tenant": order.tenant,
        "id": order.id,
        "terms": {**terms_of(order.template), **wanted_document(order.match), "reference": order.reference},
        "schedule": order.recurrence,
        "next_start": next_start,
        "next_end": next_end,
        "note": order.note,
    }


def next_number(tx: Transaction) -> int:
    return queries.next_number(tx, orders)


def add(tx: Transaction, order: Order) -> None:
    tx.execute(orders.insert(), _row(order))


def save(tx: Transaction, order: Order) -> None:
    tx.execute(orders.update().where(_c.number == order.number), _row(order))


def named(tx: Transaction, order_id: str, scope: Scope) -> list[Order]:
    return _read(tx, _ALL.where(_c.id == order_id), scope)


def standing(tx: Transaction, scope: Scope) -> list[Order]:
    return _read(tx, _ALL.where(_c.next_end.is_not(None)).order_by(_c.number), scope)


def soonest_due(tx: Transaction, before: int) -> Order | None:
    """Return the order that buys first, of those whose next purchase ends before a slot."""
    query = _ALL.where(_c.next_end < before).order_by(_c.next_start, _c.number)
    row = tx.execute(query.limit(1)).first()
    return None if row is None else _order(row)


def page(tx: Transaction, scope: Scope, after: int, limit: int) -> list[Order]:
    return _read(tx, _ALL.where(_c.number > after).order_by(_c.number).limit(limit), scope)
