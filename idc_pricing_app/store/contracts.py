"""Queries on contracts. Every change to what the switches must do raises the revision."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sql

from ..model.clock import iso
from ..model.contract import Contract, Usage
from ..model.load import Paths
from . import facts
from .database import Transaction, in_batches
from .requests import match_from
from .schema import contracts, raises, requests

_c = contracts.c
_OF_REQUEST = ("src", "dst", "match")
_ALL = sql.select(
    *((requests.c if name in _OF_REQUEST else _c)[name] for name in Contract._fields), *_c[Usage._fields]
).join_from(contracts, requests)
_BY_NUMBER = contracts.update().where(_c.number == sql.bindparam("row"))
UNSETTLED = _c.settled == sql.false()


def _paths(stored: Any) -> Paths:
    return tuple((tuple(route), share) for route, share in stored)


def _read(tx: Transaction, query: sql.Select, **values: Any) -> Iterator[tuple[Contract, Usage]]:
    width = len(Contract._fields)
    for row in tx.execute(query, values):
        number, src, dst, match, rate, paths, detour, *rest = row[:width]
        detour = None if detour is None else _paths(detour)
        yield Contract(number, src, dst, match_from(match), rate, _paths(paths), detour, *rest), Usage(*row[width:])


def revision(tx: Transaction) -> int:
    return facts.get(tx, "revision", 0)


def meters_ever_used(tx: Transaction) -> int:
    return facts.get(tx, "meters", 0)


def take_numbers(tx: Transaction, count: int) -> range:
    last = facts.count_up(tx, "contracts", count)
    return range(last + 1 - count, last + 1)


def day_of(tx: Transaction, number: int) -> str:
    return tx.execute(sql.select(_c.day).where(_c.number == number)).scalar_one()


def add(tx: Transaction, new: Sequence[Contract], first_open_day: str) -> None:
    """Store contracts. Each is billed on the day that it begins; if that is closed or it is continued, on this."""
    common = {"revision": facts.count_up(tx, "revision")}
    rows = [
        {
            **{name: value for name, value in contract._asdict().items() if name not in _OF_REQUEST},
            **Usage(served_until=contract.begins)._asdict(),
            **common,
            "day": first_open_day if contract.continued else max(iso(contract.begins)[:10], first_open_day),
        }
        for contract in new
    ]
    tx.execute(contracts.insert(), rows)
    if (highest := max(max(c.meter, c.reply_meter) for c in new)) >= meters_ever_used(tx):
        facts.put(tx, "meters", highest + 1)


def update(tx: Transaction, changes: Mapping[int, Mapping[str, Any]]) -> None:
    """Set the same fields in each of some contracts."""
    if changes:
        rows = [{"row": number, **fields} for number, fields in changes.items()]
        tx.execute(_BY_NUMBER.values(revision=facts.count_up(tx, "revision")), rows)


def rewrite(tx: Transaction, contract: Contract) -> None:
    """Store what a change has made of a contract."""
    fields = ("rate_mbps", "unit_price", "end_slot", "ends", "carried_mbps", "carried_micros")
    update(tx, {contract.number: {name: getattr(contract, name) for name in fields}})


def note_raise(tx: Transaction, number: int, rate_mbps: float, unit_price: float, now: float) -> None:
    tx.execute(raises.insert().values(contract=number, made_at=now, rate_mbps=rate_mbps, unit_price=unit_price))


def save_usage(tx: Transaction, usage: Mapping[int, Usage], *, settled: bool = False) -> None:
    """Store usage, but for contracts that are settled already."""
    if usage:
        rows = [{"row": number, **used._asdict(), "settled": settled} for number, used in usage.items()]
        change = _BY_NUMBER.values(revision=facts.count_up(tx, "revision")) if settled else _BY_NUMBER
        tx.execute(change.where(UNSETTLED), rows)


def changed_since(tx: Transaction, revision: int) -> list[tuple[Contract, Usage]]:
    """Return the unsettled contracts that were made, moved or cancelled after some revision."""
    return list(_read(tx, _ALL.where(UNSETTLED, _c.revision > revision)))


# Naming both values of settled lets the index serve.
_REVISED = _ALL.where(sql.or_(UNSETTLED, _c.settled == sql.true()), _c.revision > sql.bindparam("after"))


def revised_after(tx: Transaction, revision: int) -> list[Contract]:
    return [contract for contract, _ in _read(tx, _REVISED, after=revision)]


def unsettled_or_reaching(tx: Transaction, slot: int) -> list[Contract]:
    queries = _ALL.where(UNSETTLED), _ALL.where(_c.end_slot >= slot)
    return sorted({contract.number: contract for query in queries for contract, _ in _read(tx, query)}.values())


_MADE = _ALL.where(_c.made_at >= sql.bindparam("begin"), _c.made_at < sql.bindparam("end"), _c.continued == sql.false())
_RAISED = sql.select(*raises.c["contract", "made_at", "rate_mbps", "unit_price"])
_RAISED = _RAISED.where(raises.c.made_at >= sql.bindparam("begin")).order_by(raises.c.number)


def sales_between(tx: Transaction, begin: float, end: float) -> list[Contract]:
    """Return what was bought between two times. A raise comes as its contract, with the rate and price of the raise."""
    made, added = {contract.number: contract for contract, _ in _read(tx, _MADE, begin=begin, end=end)}, []
    for number, made_at, rate, price in tx.execute(_RAISED, {"begin": begin}).all():
        if number in made:
            made[number] = made[number]._replace(rate_mbps=made[number].rate_mbps - rate)
        if made_at < end:
            contract, _ = next(_read(tx, _ALL.where(_c.number == number)))
            added.append(contract._replace(rate_mbps=rate, unit_price=price))
    return [contract for _, contract in sorted(made.items()) if contract.rate_mbps > 0] + added


def ended(tx: Transaction, now: float) -> list[tuple[Contract, Usage]]:
    return list(_read(tx, _ALL.where(UNSETTLED, _c.ends <= now)))


def unsettled(tx: Transaction, numbers: Collection[int]) -> list[tuple[Contract, Usage]]:
    return [found for batch in in_batches(numbers) for found in _read(tx, _ALL.where(_c.number.in_(batch), UNSETTLED))]


def troubled(tx: Transaction) -> dict[int, tuple[bool, float]]:
    """Return the unsettled contracts that have lacked service: whether they still do, and the seconds so far."""
    query = sql.select(_c.number, _c.problem, _c.unserved_seconds)
    rows = tx.execute(query.where(UNSETTLED, _c.problem.is_not(None) | (_c.unserved_seconds > 0)))
    return {number: (bool(problem), seconds) for number, problem, seconds in rows}


def of_requests(tx: Transaction, numbers: Collection[int]) -> dict[int, list[tuple[Contract, Usage]]]:
    """Return each request's contracts, earliest first."""
    found = defaultdict(list)
    for batch in in_batches(numbers):
        for contract, usage in _read(tx, _ALL.where(_c.request.in_(batch)).order_by(_c.start_slot, _c.number)):
            found[contract.request].append((contract, usage))
    return found


def standing(tx: Transaction, request: int, now: float) -> list[Contract]:
    """Return a request's contracts that run or will run, earliest first."""
    return [c for c, _ in of_requests(tx, [request])[request] if c.stands and c.ends > now and not c.settled]


def in_slots(tx: Transaction, first: int, slots: int, *, transfers: bool | None = None) -> list[Contract]:
    """Return the contracts in some slots: all, or only those that are, or are not, part of a transfer."""
    query = _ALL.where(_c.end_slot >= first, _c.start_slot < first + slots, _c.ends > _c.begins)
    if transfers is not None:
        query = query.where(requests.c.size == 0 if transfers else requests.c.size > 0)
    return [contract for contract, _ in _read(tx, query)]


def not_ended(tx: Transaction, now: float) -> list[Contract]:
    """Return the contracts that run or will run, oldest first."""
    query = _ALL.where(UNSETTLED, _c.ends > now, _c.ends > _c.begins).order_by(_c.number)
    return [contract for contract, _ in _read(tx, query)]


def max_hops(tx: Transaction, numbers: Collection[int]) -> dict[int, int | None]:
    """Return the longest route that each of some contracts' requests allows."""
    query = sql.select(_c.number, requests.c.terms).join_from(contracts, requests)
    rows = (row for batch in in_batches(numbers) for row in tx.execute(query.where(_c.number.in_(batch))))
    return {number: terms.get("max_hops") for number, terms in rows}


def owners(tx: Transaction, numbers: Collection[int]) -> dict[int, tuple[str, str]]:
    """Return the tenant and request id of some contracts."""
    query = sql.select(_c.number, requests.c.tenant, requests.c.id).join_from(contracts, requests)
    rows = (row for batch in in_batches(numbers) for row in tx.execute(query.where(_c.number.in_(batch))))
    return {number: (tenant, request_id) for number, tenant, request_id in rows}
