"""One revision of the posted tariff, with 288 slots ahead, as history grows: python -m benchmarks.revision"""

from __future__ import annotations

import time

import networkx as nx
import numpy as np

from idc_pricing_app import Topology, b4
from idc_pricing_app.pricing.posted import observations
from idc_pricing_app.pricing.posted.effects import DAYS_REMEMBERED, Effects
from idc_pricing_app.pricing.posted.offers import Offers, Routes
from idc_pricing_app.pricing.posted.revision import revise
from idc_pricing_app.pricing.posted.tariff import Limits

from .measure import peak_megabytes

DAY = 288


def measure(name: str, network: Topology, sales_a_slot: int) -> None:
    """The history is all that is ever kept: 28 days, with purchases that reach to the end of the horizon."""
    random, routes = np.random.default_rng(0), Routes(network)
    effects, limits = Effects(routes, DAY), Limits(np.full(len(network.links), 0.01), 1000, 3.0, 0.3)
    room, rows, count = np.full((DAY, len(network.links)), 1000.0), [], 2 * sales_a_slot
    for slot in range(DAYS_REMEMBERED * DAY):
        price, length = random.uniform(2, 4), random.integers(1, 25, count)
        wanted = Offers(random.integers(len(routes), size=count), random.integers(1, DAY + 2 - length), length)
        buys = np.flatnonzero(price < random.lognormal(1.1, 0.5, count))
        sold = observations.Sales(wanted.part(buys), buys + 1, random.lognormal(2, 0.5, len(buys)))
        rows.append(observations.observe(random, routes, slot, DAY, room * 0 + price, [room, room], None, sold))
    history, last, seconds = np.concatenate(rows), None, []
    for slot in np.cumsum([len(rows), DAY // 4, 1]).tolist():
        began = time.perf_counter()
        _, last = revise(random, effects, limits, slot, room, last, history.copy)
        seconds.append(time.perf_counter() - began)
    print(
        f"{name}, {np.count_nonzero(history['contract']):,} sales: {seconds[2]:.1f} s; with a fit {seconds[1]:.1f} s, "
        f"{seconds[1] / seconds[2]:.1f} times that; with a fit from nothing {seconds[0]:.1f} s; {peak_megabytes()} MB"
    )


if __name__ == "__main__":
    measure("B4", b4(1000), 30)
    graph = nx.connected_watts_strogatz_graph(50, 4, 0.15, seed=0)
    measure("50 sites", Topology(map(str, graph), [(str(a), str(b), 1000) for a, b in graph.edges]), 30)
