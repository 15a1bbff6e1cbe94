"""Random markets: Section VI of the paper, step bids, and whole days."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.arrays import Floats, Ints, offsets, unroll
from ..model.clock import Clock
from ..model.demand import Table
from ..model.demand_columns import ALPHA_FAIR, EXPONENTIAL, TABLE, DemandColumns
from ..model.requests import Book, Request, Shapes, Transfer
from ..model.topology import Topology


def utilities(random: np.random.Generator, count: int, weights: str) -> DemandColumns:
    """Draw the paper's users: half alpha-fair and half exponential, with uniform or Pareto weights."""
    fair = random.random(count) < 0.5
    if weights == "uniform":
        weight = random.uniform(1, np.where(fair, 60, 1000))
    else:
        weight = np.where(fair, 1, 50) * (1 + random.pareto(1, count))
    kind = np.where(fair, ALPHA_FAIR, EXPONENTIAL)
    return DemandColumns(kind, weight, random.uniform(0.5, 1.5, count), np.zeros(count + 1, dtype=np.int64))


def bids(random: np.random.Generator, count: int) -> DemandColumns:
    """Draw tables of one to three steps, with log-normal limits around 25 and rates around 8 Mbit/s."""
    sizes = random.integers(1, 4, count)
    owner, _ = unroll(sizes)
    limit = random.lognormal(3.2, 0.8, len(owner))
    rate = random.lognormal(2.1, 0.9, len(owner))
    rising_limit = limit[np.lexsort((limit, owner))]
    falling_rate = rate[np.lexsort((-rate, owner))]
    return DemandColumns(
        np.full(count, TABLE), np.ones(count), np.ones(count), offsets(sizes), rising_limit, falling_rate
    )


def daily_profile(slots_per_day: int) -> Floats:
    """Return each slot's share of a day's requests: a sine wave, seven times higher at noon than at midnight."""
    level = 4 - 3 * np.cos(2 * np.pi * (np.arange(slots_per_day) + 0.5) / slots_per_day)
    return level / level.sum()


def journeys(random: np.random.Generator, topology: Topology, count: int) -> tuple[Ints, Ints]:
    """Draw pairs of different sites that a route joins."""
    src, dst = np.zeros((2, count), dtype=np.int64)
    joined = np.array([[a != b and b in topology.tree(a) for b in topology.sites] for a in topology.sites])
    while not joined[src, dst].all():
        again = np.flatnonzero(~joined[src, dst])
        src[again], dst[again] = random.integers(len(topology.sites), size=(2, len(again)))
    return src, dst


def book(random: np.random.Generator, topology: Topology, count: int, demand: str, slots: int = 1) -> Book:
    """Draw requests whose ``demand`` is uniform, pareto or bids.

    Over several slots, starts follow the daily profile and a request lasts one to three slots.
    """
    src, dst = journeys(random, topology, count)
    start = random.choice(slots, count, p=daily_profile(slots))
    end = np.minimum(start + random.integers(3, size=count), slots - 1)
    demands = bids(random, count) if demand == "bids" else utilities(random, count, demand)
    return Book(range(count), Shapes.fixed(src, dst, start, end), demands)


def days(
    random: np.random.Generator, topology: Topology, count: int, per_day: int, slot_seconds: float, flexible: float
) -> list[Request | Transfer]:
    """Draw some days of step bids that follow the daily profile and last one to three slots.

    A bid's limits grow in proportion to its length. A ``flexible`` share may take three routes and
    wait up to half a day. A fifth of those are transfers: a bid's first step, as a volume with the
    budget that the step would have paid.
    """
    day = max(1, round(86400 / slot_seconds))
    total = count * per_day
    src, dst = journeys(random, topology, total)
    midnights = day * random.integers(count, size=total)
    starts = np.sort(midnights + random.choice(day, total, p=daily_profile(day))).tolist()
    lengths = random.integers(1, 4, total).tolist()
    waits = random.integers(1, min(day // 2, 300) + 2, total).tolist()
    kinds = random.random(total)
    demands = bids(random, total)
    drawn: list[Request | Transfer] = []
    for n, (start, length) in enumerate(zip(starts, lengths)):
        steps = slice(demands.step_at[n], demands.step_at[n + 1])
        table = Table(zip((length * demands.step_price[steps]).tolist(), demands.step_rate[steps].tolist()))
        names = f"r{n}", topology.sites[src[n]], topology.sites[dst[n]]
        end = start + length - 1
        deadline = end + waits[n]
        if kinds[n] < flexible / 5:
            limit, rate = table.steps[0]
            gigabytes = rate * length * slot_seconds / 8000
            drawn.append(Transfer(*names, gigabytes, deadline, limit * rate, start=start, max_rate=rate, routes=3))
        elif kinds[n] < flexible:
            drawn.append(Request(*names, table, start, end, routes=3, deadline=deadline))
        else:
            drawn.append(Request(*names, table, start, end))
    return drawn


def from_first_day(workload: list[Any], clock: Clock, dated_from: float) -> tuple[list[Any], int]:
    """Return requests that have dates with their slots counted from their first midnight, and that midnight's slot."""
    first = min(asked.start if asked.arrives is None else asked.arrives for asked in workload)
    if clock.begins(first) < dated_from:
        return workload, 0
    midnight = first - first % clock.slots_a_day
    return [_earlier(asked, midnight) for asked in workload], midnight


def _earlier(asked: Any, slots: int) -> Any:
    moved = {}
    for field in ("start", "end", "deadline", "arrives"):
        slot = getattr(asked, field, None)
        if slot is not None:
            moved[field] = slot - slots
    return replace(asked, **moved)
