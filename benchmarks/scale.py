"""Large markets with binding capacities: python -m benchmarks.scale [day|bids|growth|sites|options]..."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from idc_pricing_app import Market, Plan, Request, Topology, audit, b4, solve
from idc_pricing_app.market.selling.clearing.way import Clearing
from idc_pricing_app.model.demand import AlphaFair, Exponential, Table
from idc_pricing_app.model.demand_columns import ALPHA_FAIR, TABLE
from idc_pricing_app.model.load import Load
from idc_pricing_app.model.requests import Book
from idc_pricing_app.simulation import workloads

from .measure import peak_megabytes, timed

SLOTS = 288


def draw(topology: Topology, count: int, demand: str = "uniform", seed: int = 0) -> Book:
    return workloads.book(np.random.default_rng(seed), topology, count, demand, SLOTS)


def listed(topology: Topology, book: Book, prefix: str = "") -> list[Request]:
    d = book.demands
    found = []
    for n, (src, dst, start, end) in enumerate(zip(*(column.tolist() for column in book.shapes[:4]))):
        steps = slice(d.step_at[n], d.step_at[n + 1])
        kind = AlphaFair if d.kind[n] == ALPHA_FAIR else Exponential
        demand = (
            Table(zip(d.step_price[steps], d.step_rate[steps])) if d.kind[n] == TABLE else kind(d.weight[n], d.alpha[n])
        )
        found.append(Request(f"{prefix}{n}", topology.sites[src], topology.sites[dst], demand, start, end))
    return found


def clear(
    label: str, topology: Topology, requests: Any, scheme: str = "item", sold: Load | None = None, **options: Any
) -> tuple[Plan, float]:
    plan, seconds = timed(lambda: solve(Market(topology, requests, sold=sold), scheme, **options))
    assert not audit(plan)
    full = (plan.load.rates > 0.98 * topology.capacities).mean()
    print(
        f"{label}: {seconds:.1f} s, revenue {plan.revenue:,.0f} ({plan.revenue / plan.upper_bound:.1%} of the bound), "
        f"{full:.0%} of cells full, {plan.rationed.sum()} rationed, peak {peak_megabytes()} MB",
        flush=True,
    )
    return plan, seconds


def day(demand: str = "uniform", capacity: float = 300) -> None:
    network = b4(capacity)
    requests = listed(network, draw(network, 100_000, demand))
    flat, _ = clear(f"100,000 requests ({demand}), uniform", network, requests, "uniform")
    cold, cold_seconds = clear("  item", network, requests)
    # One slot on: those that started are contracts, and a slot's worth of new requests has come.
    sold = Load.empty(network, 1, SLOTS)
    for sale in cold.starting(0):
        sold.add(sale.paths, sale.start, sale.end, sale.rate)
    arrivals = listed(network, draw(network, 100_000 // SLOTS, demand, seed=1), "new")
    arrivals = [replace(r, start=r.start + 1, end=r.last + 1) for r in arrivals] + [
        replace(r, id=f"tail{r.id}", start=SLOTS, end=SLOTS) for r in arrivals[:80]
    ]
    later = [r for r in requests if r.start > 0] + arrivals
    warm, warm_seconds = clear("  next slot, warm", network, later, sold=sold, previous=cold.tariff)
    again, _ = clear("  next slot, cold", network, later, sold=sold)
    print(
        f"  item earns {cold.revenue / flat.revenue:.3f} times uniform; "
        f"warm takes {warm_seconds / cold_seconds:.0%} of the time and earns {warm.revenue / again.revenue:.2%}"
    )
    if demand == "uniform":
        clear("  route", network, requests, "route")


def growth() -> None:
    times = [
        clear(f"{count:,} requests", b4(count * 0.003), draw(b4(), count))[1] for count in (10_000, 100_000, 1_000_000)
    ]
    print(f"  ten times the requests take {times[1] / times[0]:.1f} and {times[2] / times[1]:.1f} times the time")


def sites() -> None:
    graph = nx.connected_watts_strogatz_graph(200, 4, 0.15, seed=0)
    network = Topology(map(str, graph), [(str(a), str(b), 20) for a, b in graph.edges])
    for scheme in ("uniform", "item"):
        clear(f"200 sites, 20,000 requests, {scheme}", network, draw(network, 20_000), scheme)


def options() -> None:
    for demand, capacity in (("uniform", 50), ("bids", 80)):
        network = b4(capacity)
        fixed = listed(network, draw(network, 20_000, demand))
        clear(f"20,000 requests ({demand}), first option only", network, fixed)
        clear("  12 options each", network, [replace(r, routes=3, deadline=r.last + 3) for r in fixed])


if __name__ == "__main__":
    Clearing.warm_up()
    cases: dict[str, Any] = {
        "day": day,
        "bids": lambda: day("bids", 400),
        "growth": growth,
        "sites": sites,
        "options": options,
    }
    for name in sys.argv[1:] or cases:
        cases[name]()
