"""Queries on requests."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sqlalchemy as sql

from ..model.match import Match
from ..model.request_record import PENDING, SOLD, RequestRecord
from .database import Transaction, in_batches
from .schema import contracts, requests

_c = requests.c
_ALL = sql.select(*_c[RequestRecord._fields])
_OPEN = sql.or_(_c.status == PENDING, _c.status == SOLD)
_PENDING_SIZE = sql.func.coalesce(sql.func.sum(sql.case((_c.status == PENDING, _c.size), else_=0)), 0)


def match_from(stored: Any) -> Match:
    return Match(tuple(stored[0]), tuple(stored[1]), *stored[2:])


def _records(tx: Transaction, query: sql.Select, **values: Any) -> list[RequestRecord]:
    return [RequestRecord._make(row)._replace(match=match_from(row.match)) for row in tx.execute(query, values)]


def add(tx: Transaction, record: RequestRecord) -> int:
    """Store a new request, and return its number."""
    row = {**record._asdict(), "src_port": record.match.src_port, "dst_port": record.match.dst_port}
    del row["number"]
    return tx.execute(requests.insert(), row).inserted_primary_key[0]  # type: ignore[index]


def update(tx: Transaction, changes: Mapping[int, Mapping[str, Any]]) -> None:
    """Set the same fields in each of some requests."""
    if changes:
        rows = [{"row": number, **fields} for number, fields in changes.items()]
        tx.execute(requests.update().where(_c.number == sql.bindparam("row")), rows)


def delete(tx: Transaction, numbers: Collection[int]) -> None:
    for batch in in_batches(numbers):
        tx.execute(requests.delete().where(_c.number.in_(batch)))


_ADDITIONS = _ALL.where(_c.status == PENDING, _c.adds_to.is_not(None))


def additions(tx: Transaction) -> dict[int, RequestRecord]:
    """Return the bids that changes have left to a clearing, by number."""
    return {record.number: record for record in _records(tx, _ADDITIONS)}


def addition_ids(request_id: str) -> tuple[str, str]:
    """Return the ids for a request's raise and its extension. No caller's id can end in a slash."""
    return f"{request_id}/", f"{request_id}//"


def additions_to(tx: Transaction, records: Collection[RequestRecord]) -> list[RequestRecord]:
    ids, numbers = [name for r in records for name in addition_ids(r.id)], {r.number for r in records}
    return [r for r in _records(tx, _ALL.where(_c.id.in_(ids))) if r.adds_to in numbers] if ids else []


def numbered(tx: Transaction, number: int) -> RequestRecord:
    return _records(tx, _ALL.where(_c.number == number))[0]


_VISIBLE = _ALL.where(_c.adds_to.is_(None))
_NAMED = _VISIBLE.where(_c.id == sql.bindparam("id"))
_NAMED_BY = _NAMED.where(_c.tenant == sql.bindparam("tenant"))


def named(tx: Transaction, request_id: str, tenant: str | None) -> list[RequestRecord]:
    """Return one tenant's request of some id, or every tenant's."""
    return _records(tx, _NAMED if tenant is None else _NAMED_BY, id=request_id, tenant=tenant)


def sold_transfers(tx: Transaction, contract_numbers: Collection[int]) -> list[RequestRecord]:
    """Return the transfers that stand, of the requests that some contracts belong to."""
    # A filter on the status would make SQLite begin with all sold requests.
    query = _ALL.join(contracts).where(_c.terms["gigabytes"].as_float().is_not(None))
    found = [
        r for batch in in_batches(contract_numbers) for r in _records(tx, query.where(contracts.c.number.in_(batch)))
    ]
    return list({record.number: record for record in found if record.status == SOLD}.values())


def with_idempotency_key(tx: Transaction, tenant: str, key: str) -> RequestRecord | None:
    return next(iter(_records(tx, _ALL.where(_c.tenant == tenant, _c.idempotency_key == key))), None)


def pending_terms(tx: Transaction, starting_by: int | None = None) -> Sequence[Any]:
    """Return (number, terms, last slot) of the requests that wait for a clearing, oldest first."""
    query = sql.select(_c.number, _c.terms, _c.last_slot).where(_c.status == PENDING).order_by(_c.number)
    return tx.execute(query if starting_by is None else query.where(_c.first_slot <= starting_by)).all()


def pending_numbers(tx: Transaction, starting_by: int) -> set[int]:
    return set(tx.execute(sql.select(_c.number).where(_c.status == PENDING, _c.first_slot <= starting_by)).scalars())


def not_over(tx: Transaction, slot: int) -> list[RequestRecord]:
    """Return the requests that are open in a slot or later, oldest first."""
    return sorted(_records(tx, _ALL.where(_OPEN, _c.last_slot >= slot)), key=lambda record: record.number)


def starting_after(tx: Transaction, tenant: str, slot: int) -> list[RequestRecord]:
    return _records(tx, _VISIBLE.where(_OPEN, _c.tenant == tenant, _c.last_slot > slot, _c.first_slot > slot))


def tenants_of(tx: Transaction, numbers: Collection[int]) -> dict[int, str]:
    query = sql.select(_c.number, _c.tenant)
    return {n: tenant for batch in in_batches(numbers) for n, tenant in tx.execute(query.where(_c.number.in_(batch)))}


def begun_and_ended(tx: Transaction, earlier: int, slot: int) -> tuple[Sequence[int], Sequence[int]]:
    """Return the sold requests that began, and those that ended, after an earlier slot began and up to this one."""
    query = sql.select(_c.number).where(_c.status == SOLD)
    began = tx.execute(query.where(_c.first_slot.between(earlier + 1, slot))).scalars()
    return sorted(began), sorted(tx.execute(query.where(_c.last_slot.between(earlier, slot - 1))).scalars())


def pending_shapes(tx: Transaction) -> Sequence[Any]:
    """Return the distinct (src, dst, first slot, last slot) of the requests that wait for a clearing."""
    query = sql.select(*_c["src", "dst", "first_slot", "last_slot"]).where(_c.status == PENDING)
    return tx.execute(query.distinct()).all()


def pending_size(tx: Transaction) -> int:
    return tx.execute(sql.select(_PENDING_SIZE).where(_c.status == PENDING)).scalar_one()


def open_count_and_size(tx: Transaction, tenant: str, slot: int) -> tuple[int, int]:
    """Return how many of a tenant's requests are not over in a slot, and the size of the unsold ones."""
    query = sql.select(sql.func.count(), _PENDING_SIZE).where(_c.tenant == tenant, _c.last_slot >= slot, _OPEN)
    count, size = tx.execute(query).one()
    return count, size


_CLAIMING = _ALL.where(
    _c.src == sql.bindparam("src"),
    _c.dst == sql.bindparam("dst"),
    _c.last_slot >= sql.bindparam("first"),
    _c.first_slot <= sql.bindparam("last"),
    *(
        sql.func.coalesce(port == sql.bindparam(port.name, type_=sql.Integer), sql.true())
        for port in (_c.src_port, _c.dst_port)
    ),
)


def claiming(tx: Transaction, new: RequestRecord) -> list[RequestRecord]:
    """Return the open requests whose sites, slots and ports leave it possible that they share packets with one."""
    ports = {"src_port": new.match.src_port, "dst_port": new.match.dst_port}
    found = _records(tx, _CLAIMING, src=new.src, dst=new.dst, first=new.first_slot, last=new.last_slot, **ports)
    # Filtering and sorting here keeps the database on the index by sites.
    return sorted((other for other in found if other.status in (PENDING, SOLD)), key=lambda other: other.number)


def page(
    tx: Transaction, tenant: str | None, state: str | None, slot: int, after: int | None, limit: int, newest_first: bool
) -> list[RequestRecord]:
    """Return requests in the order in which they were made. ``state`` is as ``RequestRecord.state`` gives it."""
    # An expression in place of a column hides its index. Open requests are few, so they are found by their slots and
    # then sorted. The others are many, so they are read in order until the page is full.
    is_open, sold = state in ("pending", "active"), _c.status == SOLD
    number, query = _c.number + 0 if is_open else _c.number, _VISIBLE
    if tenant is not None:
        query = query.where((_c.tenant + "" if is_open else _c.tenant) == tenant)
    if state:
        states = {
            "pending": sql.or_(_c.status == PENDING, sql.and_(sold, _c.first_slot > slot)),
            "active": sql.and_(sold, _c.first_slot + 0 <= slot, _c.last_slot >= slot),
            "finished": sql.and_(_c.status + "" == SOLD, _c.last_slot + 0 < slot),
        }
        query = query.where(states.get(state, _c.status + "" == state))
    if after is not None:
        query = query.where(number < after if newest_first else number > after)
    return _records(tx, query.order_by(number.desc() if newest_first else number).limit(limit))
