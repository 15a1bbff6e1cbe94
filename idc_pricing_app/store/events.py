"""Queries on events. Writes are serial, so a reader that goes by their numbers misses none."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sqlalchemy as sql

from ..model.events import Event
from . import facts
from .database import Transaction
from .schema import events, requests

_c = events.c
_OF_REQUEST = events.insert().from_select(
    ["tenant", "request", "type", "made_at", "data"],
    sql.select(
        *requests.c["tenant", "id"], *(sql.bindparam(c.name, type_=c.type) for c in _c["type", "made_at", "data"])
    ).where(requests.c.number == sql.bindparam("row")),
)


def add(tx: Transaction, new: Iterable[tuple[int, str, dict[str, Any]]], now: float) -> None:
    """Store events of (a request's number, type, data)."""
    if rows := [{"row": number, "type": kind, "made_at": now, "data": data} for number, kind, data in new]:
        tx.execute(_OF_REQUEST, rows)


def add_for_tenant(tx: Transaction, tenant: str, kind: str, data: dict[str, Any], now: float) -> None:
    tx.execute(events.insert().values(tenant=tenant, type=kind, made_at=now, data=data))


def page(tx: Transaction, tenant: str | None, after: int, limit: int, *, newest_first: bool = False) -> list[Event]:
    query = sql.select(*_c[Event._fields]).where(_c.number > after).limit(limit)
    query = query.order_by(_c.number.desc() if newest_first else _c.number)
    return list(map(Event._make, tx.execute(query if tenant is None else query.where(_c.tenant == tenant))))


def delivered(tx: Transaction) -> dict[str, int]:
    """Return the number of the last event that each tenant's webhook has taken."""
    return facts.get(tx, "delivered", {})


def set_delivered(tx: Transaction, tenant: str, number: int) -> None:
    if tenant in (known := delivered(tx)):
        facts.put(tx, "delivered", {**known, tenant: number})


def set_webhooks(tx: Transaction, tenants: Iterable[str]) -> None:
    """Say who has a webhook. A new one gets the events from now on."""
    last, known = tx.execute(sql.select(sql.func.max(_c.number))).scalar() or 0, delivered(tx)
    facts.put(tx, "delivered", {tenant: known.get(tenant, last) for tenant in tenants})
