"""Queries on requests."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import sqlalchemy as sql

from ..model.circuit import Circuit, Traffic
from ..model.match import Match
from ..model.request_record import Claim, RequestRecord, Status
from ..model.requests import Shape
from ..model.scope import Scope
from ..model.terms import request_from, terms_of
from . import queries
from .database import Transaction
from .prepared import Prepared
from .schema import contracts, requests

_c = requests.c
_ALL = sql.select(requests)
_INSERT = Prepared(requests.insert())
_BY_NUMBER = requests.update().where(_c.number == sql.bindparam("row"))
_PENDING = _c.status == Status.PENDING
_SOLD = _c.status == Status.SOLD
_OPEN = sql.or_(_PENDING, _SOLD)
_PENDING_SIZE = sql.func.coalesce(sql.func.sum(sql.case((_PENDING, _c.size), else_=0)), 0)
IS_TRANSFER = _c.terms["gigabytes"].as_float().is_not(None)


def match_from(stored: Any) -> Traffic:
    if isinstance(stored, dict):
        return Circuit.from_document(stored)
    sources, destinations, *rest = stored
    return Match(tuple(sources), tuple(destinations), *rest)


def _records(tx: Transaction, query: sql.Select, **values: Any) -> list[RequestRecord]:
    return _from_rows(tx.execute(query, values))


def _from_rows(rows: Iterable[Any]) -> list[RequestRecord]:
    return [
        RequestRecord(
            number=row.number,
            tenant=row.tenant,
            asked=request_from(row.terms),
            match=match_from(row.match),
            status=row.status,
            first_slot=row.first_slot,
            last_slot=row.last_slot,
            made_at=row.made_at,
            size=row.size,
            unit_price=row.unit_price,
            note=row.note,
            order=row.terms.get("order"),
            reference=row.terms.get("reference"),
            limit_slots=row.terms.get("limit_slots"),
        )
        for row in rows
    ]


def _outcome_columns(record: RequestRecord) -> dict[str, Any]:
    return {
        "status": record.status,
        "first_slot": record.first_slot,
        "last_slot": record.last_slot,
        "unit_price": record.unit_price,
        "note": record.note,
    }


def _traffic_columns(traffic: Traffic) -> dict[str, Any]:
    columns: dict[str, Any] = dict.fromkeys(("src_port", "dst_port", "circuit_src", "circuit_dst"))
    if isinstance(traffic, Circuit):
        columns.update(match=traffic.document(), circuit_src=traffic.src.port, circuit_dst=traffic.dst.port)
    else:
        columns.update(match=traffic, src_port=traffic.src_port, dst_port=traffic.dst_port)
    return columns


def _columns(record: RequestRecord) -> dict[str, Any]:
    return {
        **_outcome_columns(record),
        "tenant": record.tenant,
        "id": record.id,
        "src": record.src,
        "dst": record.dst,
        "terms": {
            **terms_of(record.asked),
            "order": record.order,
            "reference": record.reference,
            "limit_slots": record.limit_slots,
        },
        **_traffic_columns(record.match),
        "size": record.size,
        "made_at": record.made_at,
    }


def next_number(tx: Transaction) -> int:
    return queries.next_number(tx, requests)


def add(tx: Transaction, records: Iterable[RequestRecord]) -> None:
    _INSERT.for_each(tx, [{"number": record.number, **_columns(record)} for record in records])


def save(tx: Transaction, record: RequestRecord) -> None:
    tx.execute(_BY_NUMBER, {"row": record.number, **_columns(record)})


def save_outcomes(tx: Transaction, records: Sequence[RequestRecord]) -> None:
    """Store the status, slots, unit price and note of many requests at once."""
    if records:
        tx.execute(_BY_NUMBER, [{"row": record.number, **_outcome_columns(record)} for record in records])


_NUMBERED = _ALL.where(_c.number == sql.bindparam("number"))


def numbered(tx: Transaction, number: int) -> RequestRecord:
    return _records(tx, _NUMBERED, number=number)[0]


_NAMED = _ALL.where(_c.id == sql.bindparam("id"))
_NAMED_BY_TENANT = Prepared(_NAMED.where(_c.tenant == sql.bindparam("tenant")))


def named(tx: Transaction, request_id: str, scope: Scope) -> list[RequestRecord]:
    """Return the requests of some id. Each tenant has one at most."""
    if not scope.limits:
        return _records(tx, _NAMED, id=request_id)
    found = _from_rows(_NAMED_BY_TENANT.rows(tx, id=request_id, tenant=scope.limits[0]))
    return [record for record in found if scope.admits(record.tenant)]


def sold_transfers(tx: Transaction, contract_numbers: Collection[int]) -> list[RequestRecord]:
    """Return the transfers that stand, of the requests that some contracts belong to."""
    # A filter on the status would make SQLite begin with all sold requests.
    query = _ALL.join(contracts).where(IS_TRANSFER)
    found = {}
    for batch in queries.in_batches(contract_numbers):
        for record in _records(tx, query.where(contracts.c.number.in_(batch))):
            if record.status is Status.SOLD:
                found[record.number] = record
    return list(found.values())


def pending(tx: Transaction, starting_by: int | None = None) -> list[RequestRecord]:
    """Return the requests that wait for a clearing, oldest first."""
    query = _ALL.where(_PENDING).order_by(_c.number)
    if starting_by is not None:
        query = query.where(_c.first_slot <= starting_by)
    return _records(tx, query)


def pending_numbers(tx: Transaction, starting_by: int) -> set[int]:
    query = sql.select(_c.number).where(_PENDING, _c.first_slot <= starting_by)
    return set(tx.execute(query).scalars())


def pending_shapes(tx: Transaction) -> list[Shape]:
    """Return the distinct sites and slots of the requests that wait for a clearing."""
    query = sql.select(_c.src, _c.dst, _c.first_slot, _c.last_slot).where(_PENDING)
    return [Shape._make(row) for row in tx.execute(query.distinct())]


def pending_size(tx: Transaction) -> int:
    return tx.execute(sql.select(_PENDING_SIZE).where(_PENDING)).scalar_one()


def not_over(tx: Transaction, slot: int, tenants: Collection[str] | None = None) -> list[RequestRecord]:
    """Return the requests that are open in a slot or later, oldest first."""
    query = _ALL.where(_OPEN, _c.last_slot >= slot)
    found = _records(tx, query if tenants is None else query.where(_c.tenant.in_(tenants)))
    return sorted(found, key=lambda record: record.number)


def starting_after(tx: Transaction, tenant: str, slot: int) -> list[RequestRecord]:
    return _records(tx, _ALL.where(_OPEN, _c.tenant == tenant, _c.last_slot > slot, _c.first_slot > slot))


def begun(tx: Transaction, first: int, last: int) -> list[int]:
    """Return the sold requests whose first slot is one of some slots."""
    query = sql.select(_c.number).where(_SOLD, _c.first_slot.between(first, last))
    return sorted(tx.execute(query).scalars())


def ended(tx: Transaction, first: int, last: int) -> list[int]:
    """Return the sold requests whose last slot is one of some slots."""
    query = sql.select(_c.number).where(_SOLD, _c.last_slot.between(first, last))
    return sorted(tx.execute(query).scalars())


_OF_TENANT = _c.tenant == sql.bindparam("tenant")
_COUNT_OPEN = sql.select(sql.func.count()).where(_OF_TENANT, _OPEN, _c.last_slot >= sql.bindparam("slot"))
_SIZE_PENDING = sql.select(_PENDING_SIZE).where(_OF_TENANT, _PENDING, _c.last_slot >= sql.bindparam("slot"))


def count_open(tx: Transaction, tenant: str, slot: int) -> int:
    """Return how many of a tenant's requests are not over in a slot."""
    return tx.execute(_COUNT_OPEN, {"tenant": tenant, "slot": slot}).scalar_one()


def size_pending(tx: Transaction, tenant: str, slot: int) -> int:
    """Return the size of those of them that are not sold yet."""
    return tx.execute(_SIZE_PENDING, {"tenant": tenant, "slot": slot}).scalar_one()


def _may_be(port: Any) -> Any:
    """Return the condition that a port agrees with the query's. A port of None agrees with any."""
    return sql.func.coalesce(port == sql.bindparam(port.name, type_=sql.Integer), sql.true())


_CLAIMS = sql.select(_c.number, _c.tenant, _c.id, _c.match, _c.first_slot, _c.status).where(
    _c.first_slot <= sql.bindparam("last")
)
_REACHES_FIRST = _c.last_slot >= sql.bindparam("first")
_MATCH_CLAIMS = _CLAIMS.where(
    _c.src == sql.bindparam("src"),
    _c.dst == sql.bindparam("dst"),
    _REACHES_FIRST,
    _may_be(_c.src_port),
    _may_be(_c.dst_port),
)


def _claims_on(port: Any) -> Prepared:
    """Return the claims with the query's port or with none. Two queries can each use that port's index."""
    with_the_port = _MATCH_CLAIMS.where(port == sql.bindparam(port.name, type_=sql.Integer))
    return Prepared(sql.union_all(with_the_port, _MATCH_CLAIMS.where(port.is_(None))))


_ANY_PORT_CLAIMS = Prepared(_MATCH_CLAIMS)
_DST_PORT_CLAIMS = _claims_on(_c.dst_port)
_SRC_PORT_CLAIMS = _claims_on(_c.src_port)
_PORTS: Any = sql.bindparam("ports", expanding=True)
ON_PORTS = (_c.circuit_src.in_(_PORTS) & _REACHES_FIRST) | (_c.circuit_dst.in_(_PORTS) & _REACHES_FIRST)
"""The circuits that have one of some ``ports``, and that last until the slot ``first`` or later."""
_CIRCUIT_CLAIMS = _CLAIMS.where(ON_PORTS)


def claims(tx: Transaction, record: RequestRecord, first: int, last: int) -> list[Claim]:
    """Return the claims in some slots whose sites and ports leave it possible that they share a request's packets."""
    traffic = record.match
    values: dict[str, Any] = {"first": first, "last": last}
    if isinstance(traffic, Circuit):
        rows = tx.execute(_CIRCUIT_CLAIMS, {**values, "ports": [traffic.src.port, traffic.dst.port]}).all()
    else:
        query = _ANY_PORT_CLAIMS
        if traffic.dst_port is not None:
            query = _DST_PORT_CLAIMS
        elif traffic.src_port is not None:
            query = _SRC_PORT_CLAIMS
        values.update(src=record.src, dst=record.dst, src_port=traffic.src_port, dst_port=traffic.dst_port)
        rows = query.rows(tx, **values)
    # Filtering and sorting here keeps the database on the index by sites.
    return sorted(
        Claim(row.number, row.tenant, row.id, match_from(row.match), row.first_slot)
        for row in rows
        if row.status in (Status.PENDING, Status.SOLD)
    )


def page(
    tx: Transaction, scope: Scope, state: str | None, slot: int, after: int | None, limit: int, newest_first: bool
) -> list[RequestRecord]:
    """Return requests in the order in which they were made. ``state`` is as ``RequestRecord.state`` gives it."""
    # An expression in place of a column hides its index. Open requests are few, so they are found by their slots and
    # then sorted. The others are many, so they are read in order until the page is full.
    number: Any = _c.number
    tenant: Any = _c.tenant
    if state in ("pending", "active"):
        number = number + 0
        tenant = tenant + ""
    query = _ALL.where(*queries.in_scope(tenant, scope))
    if state:
        query = query.where(_in_state(state, slot))
    if after is not None:
        query = query.where(number < after if newest_first else number > after)
    query = query.order_by(number.desc() if newest_first else number)
    return _records(tx, query.limit(limit))


def _in_state(state: str, slot: int) -> Any:
    status_without_index = sql.type_coerce(_c.status, sql.Text) + ""
    if state == "pending":
        return sql.or_(_PENDING, sql.and_(_SOLD, _c.first_slot > slot))
    if state == "active":
        return sql.and_(_SOLD, _c.first_slot + 0 <= slot, _c.last_slot >= slot)
    if state == "finished":
        return sql.and_(status_without_index == Status.SOLD.value, _c.last_slot + 0 < slot)
    return status_without_index == state
