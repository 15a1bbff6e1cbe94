"""Lay a market out as the arrays that the kernel searches."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints, offsets, unroll
from ...model.load import SPLIT_PARTS
from ...model.market import Market
from ..cheapest_option import TIE
from ..curves import Curves
from ..kernel.structs import Problem, indexes

_LUMPY = 0.1  # of the smallest capacity: a request this large that may be split is searched as equal parts


def lay_out(market: Market, curves: Curves, sums: sparse.csr_matrix, splits: Ints) -> tuple[Problem, Ints]:
    """Return the problem, and for each of its options the market's.

    ``sums`` has a 1 for each of the market's options and each price that it pays.
    """
    bundles, rules = market.bundles, market.rules
    ideal, revenue = _alone(curves, rules.min_price, rules.max_price)
    lumpy = revenue / ideal >= _LUMPY * market.topology.capacities.min()
    shares = np.where(bundles.splittable & lumpy, SPLIT_PARTS if len(bundles) <= 30 else 4, 1)
    curve, _ = unroll(shares)
    sizes = np.diff(bundles.option_at)[curve]
    buyer, place = unroll(sizes)
    origin = bundles.option_at[curve][buyer] + place

    sums = sums[origin]
    users = sums.T.tocsr()
    limited = np.flatnonzero(np.isfinite(market.room))
    cells = bundles.cells[origin][:, limited]
    tied = np.argsort(splits.ravel(), kind="stable")
    # The square of the mean root is a typical revenue that one giant bid does not sway much.
    root = np.sqrt(revenue[curve] / shares[curve])[buyer]
    heat = (users @ root / np.maximum(np.diff(users.indptr), 1)) ** 2

    problem = Problem(
        price_count=sums.shape[1],
        option_count=len(buyer),
        buyer_count=len(curve),
        cell_count=len(limited),
        split_count=len(splits),
        floor=float(rules.min_price),
        ceiling=float(rules.max_price),
        tie=TIE,
        curve=indexes(curve),
        share=1.0 / shares[curve],
        pinned=np.zeros(len(curve), dtype=bool),
        ideal=ideal[curve],
        option_at=indexes(offsets(sizes)),
        buyer=indexes(buyer),
        prices_at=indexes(sums.indptr),
        prices=indexes(sums.indices),
        options_at=indexes(users.indptr),
        options=indexes(users.indices),
        cells_at=indexes(cells.indptr),
        cells=indexes(cells.indices),
        room=market.room[limited],
        splits=indexes(splits),
        tied_at=indexes(offsets(np.bincount(splits.ravel(), minlength=sums.shape[1]))),
        tied=indexes(tied // 3),
        heat=heat,
    )
    return problem, origin


def _alone(curves: Curves, floor: float, ceiling: float) -> tuple[Floats, Floats]:
    """Return roughly the best price of each bundle, were it alone, and its revenue there."""
    count, knots = curves.smooth.shape
    price, revenue = np.full(count, float(ceiling)), np.zeros(count)
    if knots:
        prices = np.clip(curves.knots[:-1], floor, ceiling)
        best = (curves.smooth[:, :-1] * prices).argmax(axis=1)
        price, revenue = prices[best], prices[best] * curves.smooth[np.arange(count), best]
    bundle, _ = unroll(np.diff(curves.step_at))
    limit = np.minimum(curves.step_price, ceiling)
    earned = np.where(limit >= floor, limit * curves.step_rate, 0)
    np.maximum.at(revenue, bundle, earned)
    best = (earned == revenue[bundle]) & (earned > 0)
    price[bundle[best]] = limit[best]
    return price, revenue
