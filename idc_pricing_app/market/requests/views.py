"""Requests as callers see them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...model.booking import whole_price
from ...model.circuit import Circuit
from ...model.contract import Contract, Usage, total_received
from ...model.demand import steps_of
from ...model.errors import InputError
from ...model.ledger_line import LedgerLine, LineKind
from ...model.load import paths_document
from ...model.money import amount
from ...model.months import months_paid
from ...model.request_record import Change, RequestRecord, Status
from ...model.requests import Transfer
from ...model.scope import Scope
from ...model.terms import terms_of
from ...store import contracts, ledger, pending_changes, requests
from ...store.database import Transaction
from ..accounts.access import find_request
from ..billing.rules.paid import charge_behind
from ..selling.transfers import schedule_document
from ..selling.way_of_selling import WayOfSelling

Document = dict[str, Any]


class Page(NamedTuple):
    documents: list[Document]
    next: int | None
    """The ``after`` that gives the next ones, if there are more."""


def show_request(selling: WayOfSelling, scope: Scope, request_id: str, now: float) -> Document:
    with selling.context.database.read() as tx:
        return show_record(selling, tx, find_request(tx, scope, request_id), now)


def show_record(selling: WayOfSelling, tx: Transaction, record: RequestRecord, now: float) -> Document:
    return _documents(selling, tx, [record], now)[0]


def list_requests(
    selling: WayOfSelling,
    scope: Scope,
    now: float,
    limit: int,
    *,
    after: int | None = None,
    newest_first: bool = False,
    state: str | None = None,
) -> Page:
    slot = selling.context.clock.slot(now)
    with selling.context.database.read() as tx:
        found = requests.page(tx, scope, state, slot, after, limit + 1, newest_first)
        shown = found[:limit]
        following = shown[-1].number if len(found) > limit else None
        return Page(_documents(selling, tx, shown, now), following)


def _documents(selling: WayOfSelling, tx: Transaction, records: Sequence[RequestRecord], now: float) -> list[Document]:
    sold = contracts.of_requests(tx, [record.number for record in records])
    with_contracts = list(sold)
    lines = ledger.of_requests(tx, with_contracts)
    waiting = pending_changes.wanted_by(tx, with_contracts)
    documents = []
    for record in records:
        document = request_document(selling, record, sold.get(record.number, []), lines[record.number], now)
        if record.number in waiting:
            document["pending_change"] = _change_document(waiting[record.number])
        documents.append(document)
    return documents


def request_document(
    selling: WayOfSelling,
    record: RequestRecord,
    sold: list[tuple[Contract, Usage]],
    lines: list[LedgerLine],
    now: float,
) -> Document:
    clock = selling.context.clock
    document = _unsold(record, clock.slot(now))
    if sold:
        document.update(_sold(sold, lines, now))
    elif record.status is Status.PENDING:
        document.update(_indication(selling, record, now))
    if isinstance(record.asked, Transfer):
        parts = [(one.start_slot, one.end_slot, one.rate_mbps) for one, _ in sold if one.stands]
        document["schedule"] = schedule_document(clock, parts)
    elif record.limit_slots is not None or record.status is Status.PRICED_OUT:
        document["months"] = months_paid(clock, record.first_slot, record.last_slot)
    document.update(clock.span(document["start"], document["end"]))
    document["currency"] = selling.context.currency.code
    return document


def _unsold(record: RequestRecord, slot: int) -> Document:
    terms = terms_of(record.asked)
    if record.order is not None:
        terms["order"] = record.order
    is_circuit = isinstance(record.match, Circuit)
    return {
        "id": record.id,
        "tenant": record.tenant,
        "state": record.state(slot),
        "src": record.src,
        "dst": record.dst,
        "start": record.first_slot,
        "end": record.last_slot,
        "match": None if is_circuit else record.match.document(),
        "circuit": record.match.document() if is_circuit else None,
        "terms": terms,
        "firm": record.status is not Status.PENDING,
        "route": None,
        "unit_price": record.unit_price,
        "months": None,
        "rate": 0.0,
        "charge": 0.0,
        "refund": 0.0,
        "credit": 0.0,
        "rationed": False,
        "bytes_delivered": 0,
        "bytes_dropped": 0,
        "received_bytes": 0,
        "measured_rate": None,
        "problem": None,
        "note": record.note,
        "reference": record.reference,
        "contracts": [],
        "pending_change": None,
    }


def _sold(sold: list[tuple[Contract, Usage]], lines: list[LedgerLine], now: float) -> Document:
    micros: Counter[LineKind] = Counter()
    for line in lines:
        micros[line.kind] += line.micros
    current, usage = _current(sold, now)
    route, _ = (current.detour or current.paths)[0]
    return {
        "route": list(route),
        "unit_price": _unit_price(current, [contract for contract, _ in sold]),
        "rate": current.rate_mbps,
        **{kind.value: float(amount(micros[kind])) for kind in LineKind},
        "rationed": any(contract.rationed for contract, _ in sold),
        "bytes_delivered": sum(used.bytes_delivered for _, used in sold),
        "bytes_dropped": sum(used.bytes_dropped for _, used in sold),
        "received_bytes": total_received(used.received_bytes for _, used in sold),
        "measured_rate": _measured_mbps(current, usage, now),
        "problem": usage.problem,
        "contracts": [_contract_document(contract, used, lines) for contract, used in sold],
    }


def _unit_price(current: Contract, own: list[Contract]) -> float:
    """A term's is for all of its months. Any other's is that of its running part."""
    if not any(contract.term for contract in own):
        return current.unit_price
    kept = [contract for contract in own if contract.stands] or own
    return whole_price(contract.unit_price for contract in kept)


def _current(sold: list[tuple[Contract, Usage]], now: float) -> tuple[Contract, Usage]:
    """Return the contract that runs, or else the next, or else the last."""
    kept = [(contract, usage) for contract, usage in sold if contract.stands] or sold
    for contract, usage in kept:
        if contract.ends > now:
            return contract, usage
    return kept[-1]


def _measured_mbps(contract: Contract, usage: Usage, now: float) -> float | None:
    if now < contract.begins:
        return None
    if now < contract.ends:
        return max(usage.measured_mbps, usage.way_back.measured_mbps if usage.way_back else 0.0)
    served_seconds = min(usage.served_until, contract.ends) - contract.begins - usage.unserved_seconds
    if served_seconds <= 0:
        return 0.0
    way_back_bytes = usage.way_back.bytes_delivered if usage.way_back else 0
    busier_direction_bytes = max(usage.bytes_delivered - way_back_bytes, way_back_bytes)
    return busier_direction_bytes * 8e-6 / served_seconds


def _indication(selling: WayOfSelling, record: RequestRecord, now: float) -> Document:
    """Return what a request that is not yet cleared would get at the last tariff."""
    next_slot = selling.prices.outlook.slot + 1
    request = record.rate_request.from_slot(min(next_slot, record.last_slot))
    try:
        route, start, unit_price = selling.prices.cheapest(request, now)
    except InputError as error:
        return {"problem": error.reason}
    rate = request.demand(unit_price)
    return {
        "route": route,
        "start": start,
        "end": start + request.slots - 1,
        "unit_price": unit_price,
        "rate": rate,
        "charge": unit_price * rate,
    }


def _change_document(change: Change) -> Document:
    document: Document = {}
    if change.demand is not None:
        document["demand"] = steps_of(change.demand)
    if change.end is not None:
        document["end"] = change.end
    return document


def _contract_document(contract: Contract, usage: Usage, lines: list[LedgerLine]) -> Document:
    charge = charge_behind(contract, lines)
    return {
        "start": contract.start_slot,
        "end": contract.end_slot,
        "rate": contract.rate_mbps,
        "unit_price": contract.unit_price,
        "paths": paths_document(contract.paths),
        "detour": paths_document(contract.paths_now) if contract.displaced else None,
        "unserved_seconds": usage.unserved_seconds,
        "settled": contract.settled,
        "given_back": not contract.stands,
        "cancel_fee": charge.terms.cancel_fee if charge and charge.terms else 0.0,
    }
