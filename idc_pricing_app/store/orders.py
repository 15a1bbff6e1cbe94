"""Queries on standing orders."""

from __future__ import annotations

import sqlalchemy as sql

from ..model.order import Order, Schedule
from .database import Transaction
from .schema import orders

_c = orders.c
_ALL = sql.select(*_c[Order._fields])


def _read(tx: Transaction, query: sql.Select, tenant: str | None = None) -> list[Order]:
    rows = tx.execute(query if tenant is None else query.where(_c.tenant == tenant))
    return [Order._make(row)._replace(schedule=Schedule(*row.schedule)) for row in rows]


def save(tx: Transaction, order: Order) -> None:
    row = {name: value for name, value in order._asdict().items() if name != "number"}
    tx.execute(orders.update().where(_c.number == order.number) if order.number else orders.insert(), row)


def named(tx: Transaction, order_id: str, tenant: str | None) -> list[Order]:
    return _read(tx, _ALL.where(_c.id == order_id), tenant)


def standing(tx: Transaction, tenant: str | None = None) -> list[Order]:
    return _read(tx, _ALL.where(_c.next_end.is_not(None)).order_by(_c.number), tenant)


def due(tx: Transaction, before: int, limit: int) -> list[Order]:
    """Return the orders whose next purchase ends before a slot, the soonest first."""
    return _read(tx, _ALL.where(_c.next_end < before).order_by(_c.next_start, _c.number).limit(limit))


def page(tx: Transaction, tenant: str | None, after: int, limit: int) -> list[Order]:
    return _read(tx, _ALL.where(_c.number > after).order_by(_c.number).limit(limit), tenant)
