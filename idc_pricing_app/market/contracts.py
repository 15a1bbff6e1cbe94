"""Making contracts, and reading those that are still alive."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sql
from sqlalchemy import Connection

from ..model.clock import iso
from ..model.contract import Contract, Usage
from ..model.load import Load, Paths
from ..model.match import Match
from ..model.money import charge_micros
from ..model.topology import Topology
from ..pricing.transfers.schedule import Leg
from ..store.database import count_up, get_fact, set_fact
from ..store.schema import CHARGE, contracts, ledger, requests
from .context import Context


class Sold(NamedTuple):
    """A leg for the request with some number."""

    request: int
    leg: Leg
    rationed: bool = False


def paths_from(stored: Any) -> Paths:
    return tuple((tuple(route), share) for route, share in stored)


def match_from(stored: Any) -> Match:
    return Match(tuple(stored[0]), tuple(stored[1]), *stored[2:])


def make(context: Context, connection: Connection, sales: Sequence[Sold], now: float) -> None:
    """Enter contracts and their charges."""
    if not sales:
        return
    last, revision = count_up(connection, "contracts", len(sales)), count_up(connection, "revision")
    free = _free_meters(connection)
    rows: list[dict[str, Any]] = []
    for number, (request, leg, rationed) in enumerate(sales, last + 1 - len(sales)):
        begins, route = context.clock.begins(leg.start), leg.paths[0][0]
        rows.append(
            {
                "number": number,
                "request": request,
                "start_slot": leg.start,
                "end_slot": leg.end,
                "paths": leg.paths,
                "rate_mbps": leg.rate,
                "unit_price": leg.unit_price,
                "rationed": rationed,
                "made_at": now,
                "begins": begins,
                "ends": context.clock.begins(leg.end + 1),
                "day": iso(begins)[:10],
                "meter": next(free[route[0]]),
                "reply_meter": next(free[route[-1]]),
                "revision": revision,
                "settled": False,
                **Usage(served_until=begins)._asdict(),
            }
        )
    connection.execute(contracts.insert(), rows)
    charges = [{"contract": r["number"], "micros": charge_micros(r["unit_price"], r["rate_mbps"])} for r in rows]
    connection.execute(ledger.insert().values(kind=CHARGE, made_at=now), charges)
    highest = max(max(row["meter"], row["reply_meter"]) for row in rows)
    set_fact(connection, "meters", max(get_fact(connection, "meters", 0), highest + 1))


def _free_meters(connection: Connection) -> dict[str, Iterator[int]]:
    """Return each site's unused meter numbers, lowest first, since a switch may have few."""
    used: dict[str, set[int]] = defaultdict(set)
    query = sql.select(requests.c.src, requests.c.dst, contracts.c.meter, contracts.c.reply_meter)
    for src, dst, meter, reply_meter in connection.execute(query.join(contracts).where(alive)):
        used[src].add(meter)
        used[dst].add(reply_meter)
    free: dict[str, Iterator[int]] = defaultdict(itertools.count)
    free.update({site: itertools.filterfalse(taken.__contains__, itertools.count()) for site, taken in used.items()})
    return free


alive = contracts.c.settled == sql.false()


def changed_since(connection: Connection, revision: int) -> list[tuple[Contract, Usage]]:
    """Return the unsettled contracts that were made, moved or cancelled after some revision."""
    columns = [(requests if name in ("src", "dst", "match") else contracts).c[name] for name in Contract._fields]
    query = sql.select(*columns, *contracts.c[Usage._fields]).join_from(contracts, requests)
    found = []
    for row in connection.execute(query.where(alive, contracts.c.revision > revision)):
        number, src, dst, match, rate, paths, detour, *rest = row[: len(columns)]
        detour = None if detour is None else paths_from(detour)
        contract = Contract(number, src, dst, match_from(match), rate, paths_from(paths), detour, *rest)
        found.append((contract, Usage(*row[len(columns) :])))
    return found


def held(paths: Paths, detour: Paths | None) -> Paths:
    """Return the share of a rate that is held on each link.

    A contract on a detour keeps its place on its own route too, so it can always move back.
    """
    if not detour:
        return paths
    shares: list[dict[tuple[str, ...], float]] = [defaultdict(float), defaultdict(float)]
    for own, routes in zip(shares, (paths, detour)):
        for route, share in routes:
            for link in zip(route, route[1:]):
                own[link] += share
    return tuple((link, max(shares[0][link], shares[1][link])) for link in {*shares[0], *shares[1]})


def load(
    context: Context, connection: Connection, network: Topology, first: int, slots: int, *, reserved: bool = True
) -> Load:
    """Return what contracts hold in some slots; or if not ``reserved``, only what they now send."""
    sold, clock = Load.empty(network, first, slots), context.clock
    query = sql.select(*contracts.c["start_slot", "ends", "rate_mbps", "paths", "detour"]).where(
        contracts.c.end_slot >= first, contracts.c.start_slot < first + slots, contracts.c.ends > contracts.c.begins
    )
    for start, ends, rate, stored, moved in connection.execute(query):
        paths, detour = paths_from(stored), None if moved is None else paths_from(moved)
        used = held(paths, detour) if reserved else paths if detour is None else detour
        sold.add(used, start, clock.slot(ends - 1e-4), rate)
    return sold
