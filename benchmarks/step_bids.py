"""item against HiGHS and CP-SAT on 200 step bids: python -m benchmarks.step_bids [SECONDS [PLOT]]"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from idc_pricing_app import Market, b4, read_requests, solve
from idc_pricing_app.cli.terminal import print_table
from idc_pricing_app.files import plots
from idc_pricing_app.model.arrays import Floats, unroll
from idc_pricing_app.pricing.curves import tabulate
from idc_pricing_app.pricing.linear_program import Program, Rows
from idc_pricing_app.pricing.search.threads import cores, side_by_side

from . import markets
from .measure import timed

Trace = list[tuple[float, Any]]
"""The seconds at which each better solution came, with its link prices."""


def _steps(market: Market) -> tuple[Any, Floats, Floats]:
    """Return each step's bundle, its limit, and the rate that is lost above that."""
    curves = tabulate(market, generous=False)
    bundle, _ = unroll(np.diff(curves.step_at))
    following = np.append(np.where(bundle[1:] == bundle[:-1], curves.step_rate[1:], 0), 0)
    return bundle, curves.step_price, curves.step_rate - following


def highs(market: Market, seconds: float) -> Trace:
    """Continuous link prices, and for each step whether it buys and what it pays. One run a core, with its own seed."""
    bundle, limit, rate = _steps(market)
    ceiling = market.rules.max_price
    began = time.monotonic()
    posted = market.bundles.cells[bundle]
    one = sparse.identity(len(bundle))
    links = len(market.topology.links)
    most = ceiling * posted.getnnz(axis=1)
    capped = np.minimum(limit, ceiling)
    over = np.where(limit < ceiling, most - limit, 0)
    rising = (one.tocsr()[:-1] - one.tocsr()[1:])[bundle[1:] == bundle[:-1]]
    blocks = [
        [-posted, None, one],
        [None, -sparse.diags(capped), one],
        [posted, sparse.diags(over), None],
        [None, rising, None],
    ]
    high = np.concatenate([np.zeros(2 * len(bundle)), most, np.zeros(rising.shape[0])])
    gain = np.concatenate([np.zeros(links + len(bundle)), rate])
    trace: list[Any] = []
    tops = np.concatenate([np.full(links, ceiling), np.ones(len(bundle)), capped])

    def run(seed: int) -> None:
        program = Program(gain, 0 * tops, tops, [Rows(sparse.bmat(blocks), high=high)], random_seed=seed)
        program.highs.cbMipImprovingSolution.subscribe(
            lambda event: trace.append((time.monotonic() - began, np.array(event.data_out.mip_solution[:links])))
        )
        program.solve_in_integers(links + np.arange(len(bundle)), 0 * tops, seconds)

    side_by_side(run, range(cores()))
    return trace


def cp_sat(market: Market, seconds: float) -> Trace:
    bundle, limit, rate = _steps(market)
    cells = market.bundles.cells
    steps = np.column_stack([limit, rate])
    bundles = [(cells[n].indices.tolist(), steps[bundle == n].tolist()) for n in range(cells.shape[0])]
    asked = json.dumps([cells.shape[1], bundles, market.rules.max_price, seconds])
    run = subprocess.run(
        [sys.executable, "-m", "benchmarks.cp_sat"], input=asked, stdout=subprocess.PIPE, text=True, check=True
    )
    return [json.loads(line) for line in run.stdout.splitlines()]


def revenues(market: Market, trace: Trace) -> tuple[Floats, Floats]:
    """Return the times and the best revenue by then. Prices are shaded, so that no bid is lost to a tolerance."""
    times, found = zip(*sorted(trace, key=lambda entry: entry[0]))
    sums = market.bundles.cells[market.bundles.first_options]
    paid = [market.rules.clip(sums @ np.array(prices) * (1 - 1e-7)) for prices in found]
    return np.array(times), np.maximum.accumulate([prices @ market.book.demands.at(prices) for prices in paid])


def main(seconds: float, plot: Path) -> None:
    names = ["small-1", "small-2", "small-3"]
    rows = []
    picture, panels = plots.figure(1, len(names), (11, 3.4), sharey=True)
    for name, panel in zip(names, panels):
        with tempfile.TemporaryDirectory() as folder:
            bids: Any = read_requests(markets.write(name, Path(folder)), b4())
        market = Market(b4(), bids)
        ours = {effort: timed(partial(solve, market, effort=effort), 2) for effort in (0.01, 0.1, 1, 10)}
        curves = {peer: revenues(market, run(market, seconds)) for peer, run in (("HiGHS", highs), ("CP-SAT", cp_sat))}
        curves["item"] = (
            np.array([took for _, took in ours.values()]),
            np.array([plan.revenue for plan, _ in ours.values()]),
        )
        markets.gap(name, max(found.max() for _, found in curves.values()))
        for label, (times, found) in curves.items():
            gaps = [100 * markets.gap(name, revenue) for revenue in found]
            if label == "item":
                panel.plot(times, gaps, "o-", label="item, effort 0.01 to 10")
            else:
                panel.step([*times, seconds], [*gaps, gaps[-1]], where="post", label=label)
        panel.set(xscale="log", xlabel="seconds", title=name, ylim=(12, -0.4), xlim=(0.03, seconds))
        panel.set_xticks([0.1, 1, 10], ["0.1", "1", "10"])
        plan, took = ours[1]
        proven = solve(market, exact=True, time_limit=seconds / 2)
        behind = (
            markets.gap(name, revenue) for revenue in (plan.revenue, curves["HiGHS"][1][-1], curves["CP-SAT"][1][-1])
        )
        shares = *behind, plan.revenue / plan.upper_bound, proven.revenue / proven.scheme_bound
        rows.append([name, took, f"1/{seconds / took:.0f}", *(f"{share:.2%}" for share in shares)])
    panels[0].set_ylabel("% below the best known")
    panels[0].legend(loc="center left")
    plots.save(picture, plot)
    print_table(["market", "seconds", "of theirs", "our gap", "HiGHS's", "CP-SAT's", "of the bound", "proven"], rows)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 60, Path(sys.argv[2] if sys.argv[2:] else "step-bids.png"))
