"""item against SLSQP on smooth demand, and route against HiGHS: python -m benchmarks.quality [SEED]"""

from __future__ import annotations

import sys
from functools import partial

import numpy as np

from idc_pricing_app import Market, b4, solve
from idc_pricing_app.cli.terminal import print_table
from idc_pricing_app.market.selling.clearing.way import Clearing
from idc_pricing_app.model.requests import Book
from idc_pricing_app.simulation import workloads

from . import peers
from .measure import timed


def revenue(book: Book, scheme: str) -> float:
    return solve(Market(b4(), book), scheme).revenue


def main(seed: int) -> None:
    Clearing.warm_up()
    random = np.random.default_rng(seed)
    rows = []
    for demand in ("uniform", "uniform", "pareto", "pareto", "bids", "bids"):
        book = workloads.book(random, b4(), 200, demand)
        market = Market(b4(), book)
        flat = revenue(book, "uniform")
        contests = [("route", "HiGHS", partial(peers.highs, market))]
        if demand != "bids":
            contests.append(("item", "SLSQP", partial(peers.slsqp, market)))
            contests.append(("item", "SLSQP, gradient", partial(peers.slsqp, market, gradient=True)))
        for scheme, name, peer in contests:
            ours, seconds = timed(partial(revenue, book, scheme))
            theirs, their_seconds = timed(peer)
            rows.append(
                [
                    demand,
                    scheme,
                    name,
                    ours / flat,
                    f"{ours / theirs:.2%}",
                    seconds,
                    their_seconds,
                    f"{seconds / their_seconds:.1%}",
                ]
            )
    header = ["market", "ours", "peer", "over uniform", "revenue of peer's", "seconds", "peer's", "time of peer's"]
    print_table(header, sorted(rows, key=lambda row: row[1:3]))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 0)
