"""Queries on events. Writes are serial, so a reader that goes by their numbers misses none."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sqlalchemy as sql

from ..model.events import Event, EventType, Notice
from ..model.scope import Scope
from . import facts
from .database import Transaction
from .prepared import Prepared
from .queries import in_scope
from .schema import events, requests

_c = events.c
_GIVEN = [sql.bindparam(column.name, type_=column.type) for column in _c["type", "made_at", "data"]]
_FROM_REQUEST = events.insert().from_select(
    ["tenant", "request", "type", "made_at", "data"],
    sql.select(requests.c.tenant, requests.c.id, *_GIVEN).where(requests.c.number == sql.bindparam("row")),
)
_OF_REQUEST = Prepared(_FROM_REQUEST)


def add(tx: Transaction, notices: Iterable[Notice], now: float) -> None:
    rows = [{"row": notice.request, "type": notice.type, "made_at": now, "data": notice.data} for notice in notices]
    _OF_REQUEST.for_each(tx, rows)


def add_for_tenant(tx: Transaction, tenant: str, kind: EventType, data: dict[str, Any], now: float) -> None:
    tx.execute(events.insert().values(tenant=tenant, type=kind, made_at=now, data=data))


def page(tx: Transaction, scope: Scope, after: int, limit: int, *, newest_first: bool = False) -> list[Event]:
    query = sql.select(*_c[Event._fields]).where(_c.number > after, *in_scope(_c.tenant, scope))
    query = query.order_by(_c.number.desc() if newest_first else _c.number)
    return [Event._make(row) for row in tx.execute(query.limit(limit))]


def latest_by_tenant(tx: Transaction, after: int) -> dict[str, int]:
    """Return the number of the last event of each tenant that has had one after some event."""
    tenant = _c.tenant + ""  # the expression keeps the database on the index by number
    query = sql.select(tenant, sql.func.max(_c.number)).where(_c.number > after).group_by(sql.text("1"))
    return {tenant: number for tenant, number in tx.execute(query)}  # noqa: C416 - rows are not typed as pairs


def gone_webhooks(tx: Transaction) -> dict[str, str]:
    """Return, by tenant, a hash of the webhook that has asked to be sent nothing more."""
    return facts.get(tx, "gone_webhooks", {})


def set_webhook_gone(tx: Transaction, tenant: str, fingerprint: str) -> None:
    facts.put(tx, "gone_webhooks", {**gone_webhooks(tx), tenant: fingerprint})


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
