"""Queries on contracts. Every change to what the switches must do raises the revision."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sql

from ..model.clock import MONTH
from ..model.contract import Contract, Usage
from ..model.invoice import InvoiceName, Totals
from ..model.load import Paths
from ..model.scope import Scope
from ..model.topology import Maintenance
from . import facts
from .database import Transaction
from .prepared import Prepared
from .queries import in_batches, in_period, in_scope, whole_sum, whole_sum_from
from .requests import IS_TRANSFER, ON_PORTS, match_from
from .schema import contracts, requests

_c = contracts.c
_KEPT_WITH_THE_REQUEST = ("src", "dst", "match")
_CHANGEABLE = ("rate_mbps", "unit_price", "end_slot", "ends", "paths", "detour", "stranded")
_CONTRACT_COLUMNS = [(requests.c if name in _KEPT_WITH_THE_REQUEST else _c)[name] for name in Contract._fields]
_ALL = sql.select(*_CONTRACT_COLUMNS, *_c[Usage._fields]).join_from(contracts, requests)
_INSERT = Prepared(contracts.insert())
_BY_NUMBER = contracts.update().where(_c.number == sql.bindparam("row"))
_UNSETTLED = _c.settled == sql.false()
_NEAR = sql.and_(_UNSETTLED, _c.far == sql.false())
_FAR = sql.and_(_UNSETTLED, _c.far == sql.true())
_STANDS = _c.ends > _c.begins


def _paths(stored: Any) -> Paths:
    return tuple((tuple(route), share) for route, share in stored)


def _with_usage(tx: Transaction, query: sql.Select, **values: Any) -> Iterator[tuple[Contract, Usage]]:
    return _from_rows(tx.execute(query, values))


def _from_rows(rows: Iterable[Any]) -> Iterator[tuple[Contract, Usage]]:
    width = len(Contract._fields)
    for row in rows:
        number, src, dst, match, rate, paths, detour, *rest = row[:width]
        if detour is not None:
            detour = _paths(detour)
        contract = Contract(number, src, dst, match_from(match), rate, _paths(paths), detour, *rest)
        usage = Usage(*row[width:])
        if usage.way_back is not None:
            usage = usage._replace(way_back=Usage(*usage.way_back))
        yield contract, usage


def _read(tx: Transaction, query: sql.Select, **values: Any) -> list[Contract]:
    return [contract for contract, _ in _with_usage(tx, query, **values)]


def _of_numbers(tx: Transaction, query: sql.Select, numbers: Collection[int]) -> Iterator[Any]:
    for batch in in_batches(numbers):
        yield from tx.execute(query.where(_c.number.in_(batch)))


def revision(tx: Transaction) -> int:
    return facts.get(tx, "revision", 0)


def meters_ever_used(tx: Transaction) -> int:
    return facts.get(tx, "meters", 0)


def any_were_made(tx: Transaction) -> bool:
    return facts.get(tx, "contracts", 0) > 0


def take_numbers(tx: Transaction, count: int) -> range:
    last = facts.count_up(tx, "contracts", count)
    return range(last + 1 - count, last + 1)


def add(tx: Transaction, new: Sequence[Contract]) -> None:
    new_revision = facts.count_up(tx, "revision")
    rows = []
    for contract in new:
        row = {name: value for name, value in contract._asdict().items() if name not in _KEPT_WITH_THE_REQUEST}
        row.update(Usage(served_until=contract.begins)._asdict())
        row["revision"] = new_revision
        rows.append(row)
    _INSERT.for_each(tx, rows)
    _note_meters(tx, new)


def _note_meters(tx: Transaction, new: Sequence[Contract]) -> None:
    highest_meter = max((number for contract in new for _, number in contract.meters), default=-1)
    if highest_meter >= meters_ever_used(tx):
        facts.put(tx, "meters", highest_meter + 1)


def save(tx: Transaction, changed: Sequence[Contract]) -> None:
    """Store the rate, price, end and routes of some contracts, and have the switches brought up to date."""
    _update(tx, changed, _CHANGEABLE)


def save_meters(tx: Transaction, now_near: Sequence[Contract]) -> None:
    _update(tx, now_near, ("far", "meter", "reply_meter", "arrival_meter", "reply_arrival_meter"))
    _note_meters(tx, now_near)


def _update(tx: Transaction, changed: Sequence[Contract], columns: Sequence[str]) -> None:
    if not changed:
        return
    rows = []
    for contract in changed:
        row = {name: getattr(contract, name) for name in columns}
        row["row"] = contract.number
        rows.append(row)
    tx.execute(_BY_NUMBER.where(_UNSETTLED).values(revision=facts.count_up(tx, "revision")), rows)


def save_usage(tx: Transaction, usage: Mapping[int, Usage], *, settled: bool = False) -> None:
    """Store usage, but for contracts that are settled already."""
    if not usage:
        return
    rows = [{"row": number, **used._asdict(), "settled": settled} for number, used in usage.items()]
    change = _BY_NUMBER.where(_UNSETTLED)
    if settled:
        change = change.values(revision=facts.count_up(tx, "revision"))
    tx.execute(change, rows)


def changed_since(tx: Transaction, revision: int) -> list[tuple[Contract, Usage]]:
    """Return the contracts for the switches that were made, moved or cancelled after some revision."""
    is_near = _c.far.is_not(sql.true())  # in this form, the index by revision serves
    return list(_with_usage(tx, _ALL.where(_UNSETTLED, is_near, _c.revision > revision)))


def far_until(tx: Transaction, slot: int) -> list[Contract]:
    """Return the contracts that have no meters yet, and begin by some slot."""
    return _read(tx, _ALL.where(_FAR, _c.start_slot <= slot).order_by(_c.number))


# Naming both values of settled lets the index serve.
_REVISED = Prepared(_ALL.where(sql.or_(_UNSETTLED, _c.settled == sql.true()), _c.revision > sql.bindparam("after")))


def revised_after(tx: Transaction, revision: int) -> list[Contract]:
    return [contract for contract, _ in _from_rows(_REVISED.rows(tx, after=revision))]


def unsettled_or_reaching(tx: Transaction, slot: int) -> list[Contract]:
    """Return the contracts that hold a meter, or capacity in a slot or later, oldest first."""
    found = _read(tx, _ALL.where(_UNSETTLED)) + _read(tx, _ALL.where(_c.end_slot >= slot))
    by_number = {contract.number: contract for contract in found}
    return sorted(by_number.values())


def ended(tx: Transaction, now: float) -> list[tuple[Contract, Usage]]:
    return list(_with_usage(tx, _ALL.where(_NEAR, _c.ends <= now)))


def unsettled(tx: Transaction, numbers: Collection[int]) -> list[tuple[Contract, Usage]]:
    found: list[tuple[Contract, Usage]] = []
    for batch in in_batches(numbers):
        found += _with_usage(tx, _ALL.where(_c.number.in_(batch), _UNSETTLED))
    return found


def paths_of(tx: Transaction, numbers: Collection[int]) -> dict[int, Paths]:
    """Return the routes that were priced for each of some contracts."""
    return {row.number: _paths(row.paths) for row in _of_numbers(tx, sql.select(_c.number, _c.paths), numbers)}


class Trouble(NamedTuple):
    has_problem: bool = False
    unserved_seconds: float = 0.0


def troubled(tx: Transaction) -> dict[int, Trouble]:
    """Return the unsettled contracts that have lacked service."""
    query = sql.select(_c.number, _c.problem, _c.unserved_seconds)
    rows = tx.execute(query.where(_NEAR, _c.problem.is_not(None) | (_c.unserved_seconds > 0)))
    return {row.number: Trouble(row.problem is not None, row.unserved_seconds) for row in rows}


_OF_REQUESTS = _ALL.where(_c.request.in_(sql.bindparam("numbers", expanding=True))).order_by(_c.start_slot, _c.number)


def of_requests(tx: Transaction, numbers: Collection[int]) -> dict[int, list[tuple[Contract, Usage]]]:
    """Return each request's contracts, earliest first."""
    found = defaultdict(list)
    for batch in in_batches(numbers):
        for contract, usage in _with_usage(tx, _OF_REQUESTS, numbers=batch):
            found[contract.request].append((contract, usage))
    return found


def standing(tx: Transaction, request: int, now: float) -> list[Contract]:
    """Return a request's contracts that run or will run, earliest first."""
    own = _read(tx, _OF_REQUESTS, numbers=[request])
    return [contract for contract in own if contract.stands and contract.ends > now and not contract.settled]


def in_slots(tx: Transaction, first: int, slots: int, *, transfers: bool | None = None) -> list[Contract]:
    """Return the contracts in some slots: all, or only those that are, or are not, part of a transfer."""
    query = _ALL.where(_c.end_slot >= first, _c.start_slot < first + slots, _STANDS)
    if transfers is not None:
        query = query.where(IS_TRANSFER if transfers else ~IS_TRANSFER)
    return _read(tx, query)


_ON_PORT = _ALL.where(ON_PORTS, _c.end_slot >= sql.bindparam("first"), _c.start_slot <= sql.bindparam("last"), _STANDS)


def on_port(tx: Transaction, port: str, first: int, slots: int) -> list[Contract]:
    """Return the circuits' contracts on a tenant's port in some slots."""
    return _read(tx, _ON_PORT, ports=[port], first=first, last=first + slots - 1)


def running(tx: Transaction, slot: int) -> list[Contract]:
    return _read(tx, _ALL.where(_NEAR, _c.start_slot <= slot, _c.end_slot + 0 >= slot, _STANDS))


def not_ended(tx: Transaction, now: float) -> list[Contract]:
    """Return the contracts that run or will run, oldest first."""
    return _read(tx, _ALL.where(_UNSETTLED, _c.ends > now, _STANDS).order_by(_c.number))


def movable(tx: Transaction, now: float, windows: Iterable[Maintenance]) -> list[Contract]:
    """Return the contracts that are near or off their routes, and those in the time of some maintenance."""
    query = _ALL.where(_c.ends > now, _STANDS)
    found = _read(tx, query.where(_NEAR))
    spans = [(window.start, window.end) for window in windows]
    if spans:
        in_a_window = sql.and_(_c.start_slot <= max(end for _, end in spans), _c.end_slot >= min(spans)[0])
        found += _read(tx, query.where(_FAR, in_a_window))
    found += _read(tx, query.where(_FAR, _c.detour.is_not(None) | _c.stranded))
    return sorted({contract.number: contract for contract in found}.values())


def max_hops(tx: Transaction, numbers: Collection[int]) -> dict[int, int | None]:
    """Return the longest route that each of some contracts' requests allows."""
    query = sql.select(_c.number, requests.c.terms).join_from(contracts, requests)
    return {row.number: row.terms.get("max_hops") for row in _of_numbers(tx, query, numbers)}


def owners(tx: Transaction, numbers: Collection[int]) -> dict[int, tuple[str, str]]:
    """Return the tenant and request id of some contracts."""
    query = sql.select(_c.number, requests.c.tenant, requests.c.id).join_from(contracts, requests)
    return {row.number: (row.tenant, row.id) for row in _of_numbers(tx, query, numbers)}


def of_invoice(tx: Transaction, name: InvoiceName) -> list[tuple[Contract, Usage]]:
    return list(_with_usage(tx, _ALL.where(requests.c.tenant == name.tenant, in_period(_c.day, name.period))))


def counted_in(tx: Transaction, scope: Scope, first: int, last: int) -> list[tuple[Contract, Usage]]:
    """Return the contracts of a scope that have time in some slots."""
    query = _ALL.where(_c.end_slot >= first, _c.start_slot <= last, _STANDS, *in_scope(requests.c.tenant, scope))
    return list(_with_usage(tx, query))


def unsettled_invoices(tx: Transaction, before: str) -> set[InvoiceName]:
    """Return the days before a date, and their months, on which a tenant has a contract that is not settled."""
    query = sql.select(_c.day, requests.c.tenant).join_from(contracts, requests).distinct()
    found = set()
    for day, tenant in tx.execute(query.where(_NEAR, _c.day + "" < before)):  # the index by day is the longer way
        found.add(InvoiceName(day, tenant))
        found.add(InvoiceName(day[:MONTH], tenant))
    return found


def counts_by_day(tx: Transaction, days: Collection[InvoiceName]) -> dict[InvoiceName, Totals]:
    """Return the contracts and the bytes that some days' invoices count."""
    tenant = requests.c.tenant + ""  # the expression keeps the database from going through all of a tenant's requests
    sums = (*whole_sum(_c.bytes_delivered), *whole_sum(_c.bytes_dropped), *whole_sum(_c.received_bytes))
    counts = (sql.func.count(), sql.func.count(_c.received_bytes))
    query = sql.select(_c.day, requests.c.tenant, *counts, *sums).join_from(contracts, requests)
    query = query.where(_c.day.in_({name.period for name in days}), tenant.in_({name.tenant for name in days}))
    found = {}
    for day, owner, count, counted_at_both_ends, *halves in tx.execute(query.group_by(_c.day, requests.c.tenant)):
        found[InvoiceName(day, owner)] = Totals(
            contracts=count,
            bytes_delivered=whole_sum_from(*halves[:2]),
            bytes_dropped=whole_sum_from(*halves[2:4]),
            received_bytes=whole_sum_from(*halves[4:]) if counted_at_both_ends == count else None,
        )
    return found
