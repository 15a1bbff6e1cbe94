"""Requests and clearings as callers see them. A tenant sees only its own requests."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection

from ..config.loading import OPERATOR
from ..model.clock import iso
from ..model.errors import InputError
from ..model.load import paths_document
from ..model.money import amount
from ..model.refusals import Conflict, NotFound
from ..model.requests import Request
from ..model.terms import request_from
from ..store.schema import CHARGE, CREDIT, PENDING, REFUND, SOLD, clearings, contracts, requests
from .context import Context
from .contracts import match_from
from .price_cache import PriceCache
from .settle_contracts import entered


def _visible(caller: str, tenant: str | None) -> list[Any]:
    names = {tenant, None if caller == OPERATOR else caller} - {None}
    return [requests.c.tenant == name for name in names]


def find(connection: Connection, caller: str, request_id: str, tenant: str | None = None) -> Any:
    """Return a request's row. Ids are each tenant's own, so the operator may have to say whose."""
    query = sql.select(requests).where(requests.c.id == request_id, *_visible(caller, tenant))
    rows = connection.execute(query.limit(2)).all()
    if not rows:
        raise NotFound(f"there is no request {request_id}")
    if len(rows) > 1:
        raise Conflict(f"several tenants have a request {request_id}; say whose, with tenant", field="tenant")
    return rows[0]


class Views:
    def __init__(self, context: Context, prices: PriceCache) -> None:
        self._context, self._prices = context, prices

    def request(self, caller: str, request_id: str, now: float, tenant: str | None = None) -> dict[str, Any]:
        with self._context.database.read() as connection:
            return self._documents(connection, [find(connection, caller, request_id, tenant)], now)[0]

    def numbered(self, number: int, now: float) -> dict[str, Any]:
        with self._context.database.read() as connection:
            rows = connection.execute(sql.select(requests).where(requests.c.number == number)).all()
            return self._documents(connection, rows, now)[0]

    def page(
        self,
        caller: str,
        now: float,
        limit: int,
        *,
        after: int | None = None,
        newest_first: bool = False,
        state: str | None = None,
        tenant: str | None = None,
    ) -> tuple[list[dict[str, Any]], int | None]:
        """Return some requests, and the ``after`` that gives the next ones, if there are more."""
        column, slot = requests.c, self._context.clock.slot(now)
        query = sql.select(requests).where(*_visible(caller, tenant))
        if state:
            sold = column.status == SOLD
            states = {
                "pending": sql.or_(column.status == PENDING, sql.and_(sold, column.first_slot > slot)),
                "active": sql.and_(sold, column.first_slot <= slot, column.last_slot >= slot),
                "finished": sql.and_(sold, column.last_slot < slot),
            }
            query = query.where(states.get(state, column.status == state))
        if after is not None:
            query = query.where(column.number < after if newest_first else column.number > after)
        query = query.order_by(column.number.desc() if newest_first else column.number).limit(limit + 1)
        with self._context.database.read() as connection:
            rows = connection.execute(query).all()
            return self._documents(connection, rows[:limit], now), rows[limit - 1].number if rows[limit:] else None

    def owners(self, numbers: Collection[int]) -> dict[int, tuple[str, str]]:
        """Return the tenant and request id of some contracts."""
        query = sql.select(contracts.c.number, requests.c.tenant, requests.c.id).join_from(contracts, requests)
        ordered, found = sorted(numbers), {}
        with self._context.database.read() as connection:
            for begin in range(0, len(ordered), 5000):
                rows = connection.execute(query.where(contracts.c.number.in_(ordered[begin : begin + 5000])))
                found.update({number: (tenant, request_id) for number, tenant, request_id in rows})
        return found

    def clearings(self, limit: int, before: int | None = None) -> list[dict[str, Any]]:
        """Return the latest clearings, newest first."""
        query = sql.select(*(column for column in clearings.c if column.name != "tariff"))
        if before is not None:
            query = query.where(clearings.c.slot < before)
        with self._context.database.read() as connection:
            rows = connection.execute(query.order_by(clearings.c.slot.desc()).limit(limit))
            return [{**row._asdict(), "made_at": iso(row.made_at)} for row in rows]

    def _documents(self, connection: Connection, rows: Sequence[Any], now: float) -> list[dict[str, Any]]:
        sold = defaultdict(list)
        query = sql.select(contracts, *map(entered, (CHARGE, REFUND, CREDIT)))
        query = query.where(contracts.c.request.in_([row.number for row in rows])).order_by(contracts.c.start_slot)
        for contract in connection.execute(query):
            sold[contract.request].append(contract)
        return [self._document(row, sold[row.number], now) for row in rows]

    def _document(self, row: Any, sold: list[Any], now: float) -> dict[str, Any]:
        clock, state = self._context.clock, row.status
        if state == SOLD:
            slot = clock.slot(now)
            state = "pending" if slot < row.first_slot else "active" if slot <= row.last_slot else "finished"
        document = {
            "id": row.id,
            "tenant": row.tenant,
            "state": state,
            "src": row.src,
            "dst": row.dst,
            "start": row.first_slot,
            "end": row.last_slot,
            "match": match_from(row.match).document(),
            "terms": row.terms,
            "firm": row.status != PENDING,
            "route": None,
            "unit_price": row.unit_price,
            "rate": 0.0,
            **{kind: float(amount(sum(getattr(c, kind) for c in sold))) for kind in (CHARGE, REFUND, CREDIT)},
            "rationed": any(contract.rationed for contract in sold),
            "bytes_delivered": sum(contract.bytes_delivered for contract in sold),
            "bytes_dropped": sum(contract.bytes_dropped for contract in sold),
            "measured_rate": None,
            "problem": None,
            "note": row.note,
            "contracts": [_contract_document(contract) for contract in sold],
        }
        if sold:
            current = next((contract for contract in sold if contract.ends > now), sold[-1])
            served = min(current.served_until, current.ends) - current.begins - current.unserved_seconds
            mean = current.bytes_delivered * 8e-6 / served if served > 0 else 0.0
            document.update(
                route=(current.detour or current.paths)[0][0],
                unit_price=current.unit_price,
                rate=current.rate_mbps,
                measured_rate=None if now < current.begins else current.measured_mbps if now < current.ends else mean,
                problem=current.problem,
            )
        elif row.status == PENDING:
            document.update(self._indication(row))
        return {
            **document,
            "starts_at": iso(clock.begins(document["start"])),
            "ends_at": iso(clock.begins(document["end"] + 1)),
        }

    def _indication(self, row: Any) -> dict[str, Any]:
        """Return what a request that is not yet cleared would get at the posted tariff."""
        request = request_from(row.terms)
        assert isinstance(request, Request)
        request = request.from_slot(min(self._prices.outlook.slot + 1, row.last_slot))
        try:
            route, start, price = self._prices.cheapest(request)
        except InputError as error:
            return {"problem": error.reason}
        rate, end = request.demand(price), start + request.last - request.start
        return {"route": route, "start": start, "end": end, "unit_price": price, "rate": rate, "charge": price * rate}


def _contract_document(contract: Any) -> dict[str, Any]:
    return {
        "start": contract.start_slot,
        "end": contract.end_slot,
        "rate": contract.rate_mbps,
        "unit_price": contract.unit_price,
        "paths": paths_document(contract.paths),
        "detour": None if contract.detour is None else paths_document(contract.detour),
        "unserved_seconds": contract.unserved_seconds,
        "settled": contract.settled,
    }
