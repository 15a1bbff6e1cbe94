"""The benchmark markets, all on B4, and the best revenue known for each."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from idc_pricing_app import b4
from idc_pricing_app.files.sheets import to_csv
from idc_pricing_app.simulation import workloads

_BEST_KNOWN = Path(__file__).with_name("best_known.json")


class Case(NamedTuple):
    """Step bids of one to three slots, with a daily peak."""

    bids: int
    slots: int
    capacity: float | None = None
    wait: int = 0
    routes: int = 1
    seed: int = 0


CASES = {
    "small-1": Case(200, 1, seed=1),
    "small-2": Case(200, 1, seed=2),
    "small-3": Case(200, 1, seed=3),
    "small-limited": Case(200, 1, 60, seed=4),
    "day": Case(20_000, 288),
    "day-limited": Case(20_000, 288, 80),
    "waiting": Case(3000, 48, wait=5),
    "waiting-limited": Case(3000, 48, 80, wait=5),
    "options": Case(3000, 48, wait=3, routes=3),
}


def write(name: str, folder: Path) -> Path:
    """Write a market as a file, which any release can read."""
    case = CASES[name]
    network = b4()
    book = workloads.book(np.random.default_rng(case.seed), network, case.bids, "bids", case.slots)
    steps = [f"{price:.2f}:{rate:.3f}" for price, rate in zip(book.demands.step_price, book.demands.step_rate)]
    at = book.demands.step_at
    rows = []
    for n, (src, dst, start, end) in enumerate(zip(*(column.tolist() for column in book.shapes[:4]))):
        # Two limits may round to the same price.
        table = " ".join({step.partition(":")[0]: step for step in steps[at[n] : at[n + 1]]}.values())
        deadline = end + case.wait if case.wait else None
        rows.append([f"r{n}", network.sites[src], network.sites[dst], start, end, deadline, case.routes, table])
    path = folder / f"{name}.csv"
    path.write_text(to_csv(["id", "src", "dst", "start", "end", "deadline", "routes", "demand"], rows))
    return path


def gap(name: str, revenue: float) -> float:
    """Return how far a revenue is below the best known. A better one takes its place."""
    known = json.loads(_BEST_KNOWN.read_text())
    if round(revenue, 2) > known.get(name, 0):
        known[name] = round(revenue, 2)
        _BEST_KNOWN.write_text(json.dumps(known, indent=2, sort_keys=True) + "\n")
    return max(1 - revenue / known[name], 0)
