"""Kinds of customers: eight named ones, and any number drawn at random. Slots are hours."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

import networkx as nx
import numpy as np

from idc_pricing_app import Request, Table, Topology, b4
from idc_pricing_app.model.arrays import Flags, Floats, Ints

DAYS = 28
FIRST_START = 24
LAST_WEEK = FIRST_START + 24 * (DAYS - 7)
WAIT_SLOTS = 6

Spread = Callable[[np.random.Generator, int], Floats]

SPREADS: dict[str, Spread] = {
    "log-normal": lambda random, count: random.lognormal(0, 0.5, count),
    "narrow": lambda random, count: random.lognormal(0, 0.15, count),
    "wide": lambda random, count: random.lognormal(0, 1.0, count),
    "uniform": lambda random, count: random.uniform(0, 2, count),
    "exponential": lambda random, count: random.exponential(1, count),
    "Pareto": lambda random, count: 1 + random.pareto(1.7, count),
    "two classes": lambda random, count: random.choice([0.5, 4], count, p=[0.7, 0.3]) * random.lognormal(0, 0.2, count),
    "few rich": lambda random, count: random.choice([1, 5], count, p=[0.93, 0.07]) * random.lognormal(0, 0.2, count),
    "three classes": lambda random, count: (
        random.choice([0.3, 1, 3], count, p=[0.45, 0.45, 0.1]) * random.lognormal(0, 0.2, count)
    ),
}
"""Each draws limits, as multiples of what is usual for customers who look alike."""


class Kind(NamedTuple):
    sites: int = 12
    """12 is B4. Any other number is a random network."""
    per_day: int = 500
    capacity: float = 2000
    level: float = 5.0
    """The usual limit for one link and slot."""
    spread: str = "log-normal"
    distance: float = 0.8
    """Limits grow with the hops to this power."""
    duration: float = 1.0
    """Limits grow with the slots to this power."""
    urgency: float = 1.0
    """What those who book late would pay, over those who plan ahead."""
    rate_spread: float = 0.6
    """The deviation of the logarithms of rates. Over 1, a few customers are most of the demand."""
    day_spread: float = 0.0
    """The deviation of the logarithm of each day's number of customers."""
    pairs: int | None = None
    """Only so many pairs of sites have customers."""
    flexible: float = 0.0
    """The share that may start up to WAIT_SLOTS later."""
    patient: float = 0.0
    """The share that looks for a bargain in every slot, and pays up to its limit at the last moment."""
    bargain: float = 0.5
    elastic: bool = False
    """Whether a customer buys twice its rate at half its limit, and half its rate at one and a half times."""


NAMED = {
    "blind": Kind(distance=0),
    "classes": Kind(spread="two classes"),
    "flexible": Kind(flexible=0.7),
    "patient": Kind(patient=1),
    "urgent": Kind(urgency=2.5, duration=0.7),
    "crowded": Kind(capacity=40, distance=0, urgency=2, flexible=0.3),
    "small": Kind(per_day=30, capacity=30, urgency=2),
    "few": Kind(per_day=100, capacity=60, pairs=4, distance=0),
}


def random_kind(seed: int) -> Kind:
    random = np.random.default_rng([seed, 1])
    per_day = int(random.choice([100, 250, 500]))
    return Kind(
        sites=int(random.choice([5, 8, 12, 20])),
        per_day=per_day,
        capacity=float(random.choice([2000, 2000, 30 + per_day / 5])),
        level=round(float(np.exp(random.uniform(np.log(1.5), np.log(60)))), 1),
        spread=str(random.choice(list(SPREADS))),
        distance=float(random.choice([0, 0.5, 1])),
        duration=float(random.choice([1, 1, 0.7])),
        urgency=float(random.choice([1, 1, 2, 0.7])),
        rate_spread=float(random.choice([0.3, 0.6, 1.3])),
        day_spread=float(random.choice([0, 0.15])),
        flexible=float(random.choice([0, 0, 0.5])),
        patient=float(random.choice([0, 0, 0.5])),
        bargain=float(random.choice([0.5, 0.8])),
        elastic=bool(random.random() < 0.2),
    )


class Season(NamedTuple):
    """Four weeks of customers, in order of arrival."""

    kind: Kind
    network: Topology
    pairs: list[tuple[str, str]]
    pair: Ints
    arrives: Ints
    start: Ints
    length: Ints
    wait: Ints
    patient: Flags
    rate: Floats
    limit: Floats

    def demand(self, customer: int, share_of_limit: float = 1.0) -> Table:
        steps = [(0.5, 2.0), (1.0, 1.0), (1.5, 0.5)] if self.kind.elastic else [(1.0, 1.0)]
        limit = share_of_limit * self.limit[customer]
        return Table((price * limit, rate * self.rate[customer]) for price, rate in steps)

    def attempts(self, patiently: bool = True) -> list[Request]:
        """Return each customer's requests, under its number. Once one has bought, the rest are skipped."""
        found = []
        for customer, pair in enumerate(self.pair):
            src, dst = self.pairs[pair]
            start = int(self.start[customer])
            end = start + int(self.length[customer]) - 1
            deadline = end + int(self.wait[customer])
            slots = [int(self.arrives[customer])]
            if patiently and self.patient[customer]:
                slots = list(range(slots[0], start))
            demands = [self.demand(customer, self.kind.bargain)] * (len(slots) - 1) + [self.demand(customer)]
            for slot, demand in zip(slots, demands):
                found.append(Request(str(customer), src, dst, demand, start, end, deadline=deadline, arrives=slot))
        return found


def _network(random: np.random.Generator, kind: Kind) -> Topology:
    if kind.sites == 12:
        return b4(kind.capacity)
    graph = nx.cycle_graph(kind.sites)
    graph.add_edges_from(random.choice(kind.sites, 2, replace=False).tolist() for _ in range(kind.sites // 2))
    return Topology(map(str, graph), [(str(a), str(b), kind.capacity) for a, b in graph.edges])


def draw(kind: Kind, seed: int) -> Season:
    random = np.random.default_rng(seed)
    network = _network(random, kind)
    count = kind.per_day * DAYS
    pairs = [(src, dst) for src in network.sites for dst in network.sites if src != dst]
    pairs = [pairs[number] for number in random.permutation(len(pairs))[: kind.pairs]]
    popularity = random.lognormal(0, 0.8, len(pairs))
    pair = random.choice(len(pairs), count, p=popularity / popularity.sum())
    hops = np.array([len(network.route(*ends)) - 1 for ends in pairs])[pair]

    hour = np.arange(24 * DAYS)
    busy = 1 - 0.6 * np.cos(2 * np.pi * (hour + random.integers(24)) / 24)
    busy *= np.where(hour // 24 % 7 > 4, 0.6, 1) * np.repeat(random.lognormal(0, kind.day_spread, DAYS), 24)
    start = FIRST_START + random.choice(hour, count, p=busy / busy.sum())
    late = random.random(count) < 0.5
    arrives = start - np.where(late, random.integers(1, 3, count), random.integers(6, 25, count))
    length = random.integers(1, 7, count)
    usual = kind.level * hops**kind.distance * length**kind.duration * np.where(late, kind.urgency, 1)
    limit = usual * SPREADS[kind.spread](random, count)
    wait = WAIT_SLOTS * (random.random(count) < kind.flexible)
    patient = random.random(count) < kind.patient
    rate = np.minimum(random.lognormal(1.8, kind.rate_spread, count), kind.capacity / 2)
    order = np.argsort(arrives, kind="stable")
    columns: tuple[Any, ...] = (pair, arrives, start, length, wait, patient, rate, limit)
    return Season(kind, network, pairs, *(column[order] for column in columns))
