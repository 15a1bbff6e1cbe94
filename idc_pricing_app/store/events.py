"""Queries on events. Writes are serial, so a reader that goes by their numbers misses none."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sqlalchemy as sql

from ..model.events import Event, EventType, Notice
from ..model.scope import Scope
from . import facts
from .database import Transaction
from .queries import in_scope
from .schema import events, requests

_c = events.c
_GIVEN = [sql.bindparam(column.name, type_=column.type) for column in _c["type", "made_at", "data"]]
_OF_REQUEST = events.insert().from_select(
    ["tenant", "request", "type", "made_at", "data"],
    sql.select(requests.c.tenant, requests.c.id, *_GIVEN).where(requests.c.number == sql.bindparam("row")),
)


def add(tx: Transaction, notices: Iterable[Notice], now: float) -> None:
    rows = [{"row": notice.request, "type": notice.type, "made_at": now, "data": notice.data} for notice in notices]
    if rows:
        tx.execute(_OF_REQUEST, rows)


def add_for_tenant(tx: Transaction, tenant: str, kind: EventType, data: dict[str, Any], now: float) -> None:
    tx.execute(events.insert().values(tenant=tenant, type=kind, made_at=now, data=data))


def page(tx: Transaction, scope: Scope, after: int, limit: int, *, newest_first: bool = False) -> list[Event]:
    query = sql.select(*_c[Event._fields]).where(_c.number > after, *in_scope(_c.tenant, scope))
    query = query.order_by(_c.number.desc() if newest_first else _c.number)
    return [Event._make(row) for row in tx.execute(query.limit(limit))]


def delivered(tx: Transaction) -> dict[str, int]:
    """Return the number of the last event that each tenant's webhook has taken."""
    return facts.get(tx, "delivered", {})


def set_delivered(tx: Transaction, tenant: str, number: int) -> None:
    known = delivered(tx)
    if tenant in known:
        facts.put(tx, "delivered", {**known, tenant: number})


def set_webhooks(tx: Transaction, tenants: Iterable[str]) -> None:
    """Say who has a webhook. A new one gets the events from now on."""
    last = tx.execute(sql.select(sql.func.max(_c.number))).scalar() or 0
    known = delivered(tx)
    facts.put(tx, "delivered", {tenant: known.get(tenant, last) for tenant in tenants})
