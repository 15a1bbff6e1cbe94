"""Queries on the changes that wait for a clearing."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import sqlalchemy as sql

from ..model.demand import Table, steps_of
from ..model.request_record import Addition, Change, Claim, PendingChange
from ..model.terms import rate_request_from, terms_of
from . import facts
from .database import Transaction
from .queries import in_batches
from .requests import match_from
from .schema import pending_changes, requests

_c = pending_changes.c
_ALL = sql.select(pending_changes, *requests.c["tenant", "src", "dst"]).join_from(pending_changes, requests)
_ALL = _ALL.order_by(_c.number)


def _read(tx: Transaction, query: sql.Select) -> list[PendingChange]:
    return [_change(row) for row in tx.execute(query)]


def _change(row: Any) -> PendingChange:
    steps = row.wanted.get("demand")
    return PendingChange(
        number=row.number,
        request=row.request,
        tenant=row.tenant,
        addition=row.addition,
        bid=rate_request_from({**row.bid, "src": row.src, "dst": row.dst}),  # so it follows a site that is renamed
        wanted=Change(demand=None if steps is None else Table(steps), end=row.wanted.get("end")),
        size=row.size,
    )


def take_number(tx: Transaction) -> int:
    """A number is never used twice, so a clearing can tell a change from the one that it replaced."""
    return facts.count_up(tx, "pending_changes")


def add(tx: Transaction, change: PendingChange) -> None:
    demand = change.wanted.demand
    row = {
        "number": change.number,
        "request": change.request,
        "addition": change.addition,
        "first_slot": change.bid.start,
        "last_slot": change.bid.last,
        "size": change.size,
        "bid": terms_of(change.bid),
        "wanted": {"demand": None if demand is None else steps_of(demand), "end": change.wanted.end},
    }
    tx.execute(pending_changes.insert(), row)


def remove(tx: Transaction, number: int) -> None:
    tx.execute(pending_changes.delete().where(_c.number == number))


def remove_all_of(tx: Transaction, request: int) -> None:
    tx.execute(pending_changes.delete().where(_c.request == request))


def waiting(tx: Transaction, starting_by: int | None = None) -> list[PendingChange]:
    """Return the changes, oldest first."""
    if starting_by is None:
        return _read(tx, _ALL)
    return _read(tx, _ALL.where(_c.first_slot <= starting_by))


def _there_were_none(tx: Transaction) -> bool:
    """A market that has only ever posted its prices need not ask for them at each sale."""
    return facts.get(tx, "pending_changes", 0) == 0


def wanted_by(tx: Transaction, request_numbers: Collection[int]) -> dict[int, Change]:
    """Return what is waiting to be done to each of some requests. Its raise and its extension say the same."""
    found: dict[int, Change] = {}
    if _there_were_none(tx):
        return found
    for batch in in_batches(request_numbers):
        for change in _read(tx, _ALL.where(_c.request.in_(batch))):
            found[change.request] = change.wanted
    return found


def size(tx: Transaction, tenant: str | None = None) -> int:
    """Return the links and slots of one tenant's changes, or of all."""
    if _there_were_none(tx):
        return 0
    query = sql.select(sql.func.sum(_c.size))
    if tenant is not None:
        query = query.join_from(pending_changes, requests).where(requests.c.tenant == tenant)
    return int(tx.execute(query).scalar() or 0)


_SITES: Any = sql.bindparam("sites", expanding=True)
_CLAIMS = (
    sql.select(_c.request, *requests.c["tenant", "id", "match"], _c.first_slot)
    .join_from(pending_changes, requests)
    .where(
        _c.addition == Addition.EXTENSION,
        requests.c.src.in_(_SITES) | requests.c.dst.in_(_SITES),
        _c.last_slot >= sql.bindparam("first"),
        _c.first_slot <= sql.bindparam("last"),
    )
)


def claims(tx: Transaction, sites: Collection[str], first: int, last: int) -> list[Claim]:
    """Return what waiting extensions from or to some sites claim in some slots."""
    if _there_were_none(tx):
        return []
    rows = tx.execute(_CLAIMS, {"sites": list(sites), "first": first, "last": last})
    return [Claim(row.request, row.tenant, row.id, match_from(row.match), row.first_slot) for row in rows]
