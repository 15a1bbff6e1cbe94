"""Requests and clearings as callers see them. A tenant sees only its own requests."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..config.loading import OPERATOR
from ..model.clock import iso
from ..model.contract import Contract, Usage
from ..model.errors import InputError
from ..model.load import paths_document
from ..model.money import CHARGE, CREDIT, REFUND, amount
from ..model.refusals import Conflict, NotFound
from ..model.request_record import PENDING, RequestRecord
from ..model.requests import Request
from ..model.terms import request_from
from ..store import clearings, contracts, events, ledger, requests
from ..store.database import Transaction
from .context import Context
from .price_cache import PriceCache


def whose(caller: str, tenant: str | None) -> str | None:
    """Return the tenant that a query is held to. A tenant that names another gets one that cannot exist."""
    return tenant if caller == OPERATOR else caller if tenant in (None, caller) else ""


def find(tx: Transaction, caller: str, request_id: str, tenant: str | None = None) -> RequestRecord:
    """Ids are each tenant's own, so the operator may have to say whose."""
    found = requests.named(tx, request_id, whose(caller, tenant))
    if not found:
        raise NotFound(f"there is no request {request_id}")
    if len(found) > 1:
        raise Conflict(f"several tenants have a request {request_id}; say whose, with tenant", field="tenant")
    return found[0]


class Views:
    def __init__(self, context: Context, prices: PriceCache) -> None:
        self._context, self._prices = context, prices

    def request(self, caller: str, request_id: str, now: float, tenant: str | None = None) -> dict[str, Any]:
        with self._context.database.read() as tx:
            return self._documents(tx, [find(tx, caller, request_id, tenant)], now)[0]

    def numbered(self, tx: Transaction, number: int, now: float) -> dict[str, Any]:
        return self._documents(tx, [requests.numbered(tx, number)], now)[0]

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
        slot = self._context.clock.slot(now)
        with self._context.database.read() as tx:
            found = requests.page(tx, whose(caller, tenant), state, slot, after, limit + 1, newest_first)
            return self._documents(tx, found[:limit], now), found[limit - 1].number if found[limit:] else None

    def events(self, tenant: str | None, after: int, limit: int, *, newest_first: bool = False) -> list[dict[str, Any]]:
        with self._context.database.read() as tx:
            return [event.document() for event in events.page(tx, tenant, after, limit, newest_first=newest_first)]

    def clearings(self, limit: int, before: int | None = None) -> list[dict[str, Any]]:
        """Return the latest clearings, newest first."""
        with self._context.database.read() as tx:
            return [{**row._asdict(), "made_at": iso(row.made_at)} for row in clearings.latest(tx, limit, before)]

    def _documents(self, tx: Transaction, records: Sequence[RequestRecord], now: float) -> list[dict[str, Any]]:
        sold = contracts.of_requests(tx, [record.number for record in records])
        sums = ledger.sums(tx, [contract.number for own in sold.values() for contract, _ in own])
        changes = {
            r.adds_to: r.terms["change"] for r in requests.additions_to(tx, [r for r in records if sold[r.number]])
        }
        return [
            {
                **self._document(r, sold[r.number], sum((sums[c.number] for c, _ in sold[r.number]), Counter()), now),
                "pending_change": changes.get(r.number),
            }
            for r in records
        ]

    def _document(
        self, record: RequestRecord, sold: list[tuple[Contract, Usage]], micros: Counter[str], now: float
    ) -> dict[str, Any]:
        clock = self._context.clock
        document: dict[str, Any] = {
            "id": record.id,
            "tenant": record.tenant,
            "state": record.state(clock.slot(now)),
            "src": record.src,
            "dst": record.dst,
            "start": record.first_slot,
            "end": record.last_slot,
            "match": record.match.document(),
            "terms": record.terms,
            "firm": record.status != PENDING,
            "route": None,
            "unit_price": record.unit_price,
            "rate": 0.0,
            **{kind: float(amount(micros[kind])) for kind in (CHARGE, REFUND, CREDIT)},
            "rationed": any(contract.rationed for contract, _ in sold),
            "bytes_delivered": sum(usage.bytes_delivered for _, usage in sold),
            "bytes_dropped": sum(usage.bytes_dropped for _, usage in sold),
            "measured_rate": None,
            "problem": None,
            "note": record.note,
            "contracts": [_contract_document(*pair) for pair in sold],
        }
        if sold:
            kept = [pair for pair in sold if pair[0].stands] or sold
            current, usage = next((pair for pair in kept if pair[0].ends > now), kept[-1])
            served = min(usage.served_until, current.ends) - current.begins - usage.unserved_seconds
            mean = usage.bytes_delivered * 8e-6 / served if served > 0 else 0.0
            document.update(
                route=list((current.detour or current.paths)[0][0]),
                unit_price=current.unit_price,
                rate=current.rate_mbps,
                measured_rate=None if now < current.begins else usage.measured_mbps if now < current.ends else mean,
                problem=usage.problem,
            )
        elif record.status == PENDING:
            document.update(self._indication(record, now))
        return {**document, **clock.span(document["start"], document["end"]), "currency": self._context.currency.code}

    def _indication(self, record: RequestRecord, now: float) -> dict[str, Any]:
        """Return what a request that is not yet cleared would get at the last tariff."""
        request = request_from(record.terms)
        assert isinstance(request, Request)
        request = request.from_slot(min(self._prices.outlook.slot + 1, record.last_slot))
        try:
            route, start, price = self._prices.cheapest(request, now)
        except InputError as error:
            return {"problem": error.reason}
        rate, end = request.demand(price), start + request.last - request.start
        return {"route": route, "start": start, "end": end, "unit_price": price, "rate": rate, "charge": price * rate}


def _contract_document(contract: Contract, usage: Usage) -> dict[str, Any]:
    return {
        "start": contract.start_slot,
        "end": contract.end_slot,
        "rate": contract.rate_mbps,
        "unit_price": contract.unit_price,
        "paths": paths_document(contract.paths),
        "detour": None if contract.detour is None else paths_document(contract.detour),
        "unserved_seconds": usage.unserved_seconds,
        "settled": contract.settled,
        "given_back": not contract.stands,
        "cancel_fee": contract.cancel_fee or 0.0,
    }
