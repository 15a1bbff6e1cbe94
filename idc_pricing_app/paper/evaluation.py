"""The numbers behind the paper's Table I and Figures 2 and 3."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, Callable

import numpy as np
from joblib import Parallel, delayed

from ..model.demand import AlphaFair, Demand, Exponential
from ..model.market import Market
from ..model.price_rules import Rules
from ..model.topology import b4
from ..pricing import solve
from ..simulation import workloads

BOUND = "upper-bound"
PAPERS = ("uniform", "flat-link", "random-uniform", "random-flat-link")
OURS = ("item", "route")
WEIGHTS = ("uniform", "pareto")
STEPS = range(20, 201, 20)
CORNERS = ((200, 20), (200, 100), (200, 200), (20, 200), (100, 200))
FIGURE2: dict[str, Demand] = {
    "α-fair, α = 0.7, w = 50": AlphaFair(50, 0.7),
    "α-fair, α = 1.3, w = 100": AlphaFair(100, 1.3),
    "exponential, α = 1.2, w = 200": Exponential(200, 1.2),
}
_BATCH = 250

Point = tuple[str, int, int]


def table1() -> dict[str, int]:
    """Return K by approximation ratio, for a ceiling of 100."""
    return {f"{1 + epsilon:g}": Rules(max_price=100, epsilon=epsilon).rungs for epsilon in (0.1, 0.2, 0.5, 1, 2)}


def figure2() -> dict[str, list[float]]:
    """Return the three revenue curves and their sum, over prices 1 to 300."""
    prices = np.arange(1.0, 301).tolist()
    curves = {name: [price * demand(price) for price in prices] for name, demand in FIGURE2.items()}
    return {"price": prices, **curves, "all three": np.sum(list(curves.values()), axis=0).tolist()}


def revenues(point: Point, runs: range, our_runs: int, seed: int) -> dict[str, list[float]]:
    """Price some of a point's markets. Each has a seed of its own, so batching changes nothing."""
    weights, users, max_price = point
    topology, found = b4(), defaultdict(list)
    papers, ours = Rules(max_price=max_price, try_ceiling=False), Rules(max_price=max_price)
    for run in runs:
        random = np.random.default_rng([seed, WEIGHTS.index(weights), users, max_price, run])
        book, draw = workloads.book(random, topology, users, weights), int(random.integers(2**62))
        found[BOUND].append(float(book.demands.best_revenue(papers).sum()))
        for schemes, rules in ((PAPERS, papers), (OURS if run < our_runs else (), ours)):
            market = Market(topology, book, rules)
            for scheme in schemes:
                found[scheme].append(solve(market, scheme, seed=draw).revenue)
    return found


def figure3(
    runs: int = 1000, our_runs: int = 10, seed: int = 0, jobs: int = -1, progress: Callable[[float], None] | None = None
) -> list[dict[str, Any]]:
    """Return the points of all four panels. The work goes to joblib's active backend, which may be Dask."""
    sizes = sorted({(200, step) for step in STEPS} | {(step, 200) for step in STEPS})
    points = [(weights, *size) for weights in WEIGHTS for size in sizes]
    batches = [(point, range(begin, min(begin + _BATCH, runs))) for point in points for begin in range(0, runs, _BATCH)]
    if our_runs:
        revenues(points[0], range(1), 1, seed)  # compile the search once here, not once in every worker
    results = Parallel(jobs, return_as="generator")(delayed(revenues)(*batch, our_runs, seed) for batch in batches)
    samples: dict[Point, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for done, ((point, _), found) in enumerate(zip(batches, results), 1):
        for scheme, values in found.items():
            samples[point][scheme] += values
        if progress:
            progress(done / len(batches))
    return [summarize(point, samples[point]) for point in points]


def summarize(point: Point, samples: dict[str, list[float]]) -> dict[str, Any]:
    """Return means with the half-widths of their 95% confidence intervals.

    A share of the bound is the mean of each market's own share. Unlike mean revenue it is not
    ruled by the one largest market, so schemes with fewer runs can be compared by it.
    """
    from scipy.stats import t

    def margin(values: Any) -> float:
        return (
            float(t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / len(values) ** 0.5)
            if len(values) > 1
            else 0.0
        )

    shares = {s: np.divide(values, samples[BOUND][: len(values)]) for s, values in samples.items() if s != BOUND}
    return {
        **dict(zip(("weights", "users", "max_price"), point)),
        "revenue": {scheme: float(np.mean(values)) for scheme, values in samples.items()},
        "revenue_margin": {scheme: margin(values) for scheme, values in samples.items()},
        "median": {scheme: float(np.median(values)) for scheme, values in samples.items()},
        "share_of_bound": {scheme: float(values.mean()) for scheme, values in shares.items()},
        "share_margin": {scheme: margin(values) for scheme, values in shares.items()},
        "runs": {scheme: len(values) for scheme, values in samples.items()},
    }
