"""The numbers behind the paper's Table I and Figures 2 and 3."""

from __future__ import annotations

import itertools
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
HELD_AT = 200
"""A panel of Figure 3 sweeps the users or the ceiling over ``STEPS``, and holds the other at this."""
CORNERS = ((200, 20), (200, 100), (200, 200), (20, 200), (100, 200))
FIGURE2: dict[str, Demand] = {
    "α-fair, α = 0.7, w = 50": AlphaFair(50, 0.7),
    "α-fair, α = 1.3, w = 100": AlphaFair(100, 1.3),
    "exponential, α = 1.2, w = 200": Exponential(200, 1.2),
}
_BATCH_RUNS = 250
_CONFIDENCE_QUANTILE = 0.975  # 95% on two sides

Point = tuple[str, int, int]
"""The law of the weights, the number of users, and the ceiling."""


def table1() -> dict[str, int]:
    """Return K by approximation ratio, for a ceiling of 100."""
    return {f"{1 + epsilon:g}": Rules(max_price=100, epsilon=epsilon).rungs for epsilon in (0.1, 0.2, 0.5, 1, 2)}


def figure2() -> dict[str, list[float]]:
    """Return the three revenue curves and their sum, over prices 1 to 300."""
    prices = np.arange(1.0, 301).tolist()
    curves = {}
    for name, demand in FIGURE2.items():
        curves[name] = [price * demand(price) for price in prices]
    total = np.sum(list(curves.values()), axis=0).tolist()
    return {"price": prices, **curves, "all three": total}


def revenues(point: Point, runs: range, our_runs: int, seed: int) -> dict[str, list[float]]:
    """Price some of a point's markets. Each has a seed of its own, so batching changes nothing."""
    weights, users, max_price = point
    topology = b4()
    papers_rules = Rules(max_price=max_price, try_ceiling=False)
    our_rules = Rules(max_price=max_price)
    found = defaultdict(list)
    for run in runs:
        random = np.random.default_rng([seed, WEIGHTS.index(weights), users, max_price, run])
        book = workloads.book(random, topology, users, weights)
        scheme_seed = int(random.integers(2**62))
        found[BOUND].append(float(book.demands.best_revenue(papers_rules).sum()))
        market = Market(topology, book, papers_rules)
        for scheme in PAPERS:
            found[scheme].append(solve(market, scheme, seed=scheme_seed).revenue)
        if run < our_runs:
            market = Market(topology, book, our_rules)
            for scheme in OURS:
                found[scheme].append(solve(market, scheme, seed=scheme_seed).revenue)
    return found


def figure3(
    runs: int = 1000, our_runs: int = 10, seed: int = 0, jobs: int = -1, progress: Callable[[float], None] | None = None
) -> list[dict[str, Any]]:
    """Return the points of all four panels. The work goes to joblib's active backend, which may be Dask."""
    sizes = sorted({(HELD_AT, step) for step in STEPS} | {(step, HELD_AT) for step in STEPS})
    points = [(weights, users, max_price) for weights in WEIGHTS for users, max_price in sizes]
    run_ranges = [range(begin, min(begin + _BATCH_RUNS, runs)) for begin in range(0, runs, _BATCH_RUNS)]
    batches = list(itertools.product(points, run_ranges))
    if our_runs:
        revenues(points[0], range(1), 1, seed)  # a search that cannot run fails here, and not in every worker
    tasks = (delayed(revenues)(point, batch_runs, our_runs, seed) for point, batch_runs in batches)
    results = Parallel(jobs, return_as="generator")(tasks)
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
    weights, users, max_price = point
    shares = {}
    for scheme, values in samples.items():
        if scheme != BOUND:
            shares[scheme] = np.divide(values, samples[BOUND][: len(values)])
    return {
        "weights": weights,
        "users": users,
        "max_price": max_price,
        "revenue": {scheme: float(np.mean(values)) for scheme, values in samples.items()},
        "revenue_margin": {scheme: _margin(values) for scheme, values in samples.items()},
        "median": {scheme: float(np.median(values)) for scheme, values in samples.items()},
        "share_of_bound": {scheme: float(values.mean()) for scheme, values in shares.items()},
        "share_margin": {scheme: _margin(values) for scheme, values in shares.items()},
        "runs": {scheme: len(values) for scheme, values in samples.items()},
    }


def _margin(values: Any) -> float:
    """Return the half-width of the confidence interval of a mean, by Student's t."""
    from scipy import stats  # slow to load

    if len(values) < 2:
        return 0.0
    quantile = stats.t.ppf(_CONFIDENCE_QUANTILE, len(values) - 1)
    return float(quantile * np.std(values, ddof=1) / len(values) ** 0.5)
