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
from .parameters import SplitParameters


def lay_out(
    market: Market, curves: Curves, sums: sparse.csr_matrix, splits: Ints, tuning: SplitParameters
) -> tuple[Problem, Ints]:
    """Return the problem, and for each of its options the market's.

    ``sums`` has a 1 for each of the market's options and each price that it pays.
    """
    bundles = market.bundles
    rules = market.rules
    ideal_price, ideal_revenue = _alone(curves, rules.min_price, rules.max_price)
    parts = _part_counts(market, ideal_revenue / ideal_price, tuning)
    curve, _ = unroll(parts)
    option_counts = np.diff(bundles.option_at)[curve]
    buyer, place = unroll(option_counts)
    market_option = bundles.option_at[curve][buyer] + place

    sums = sums[market_option]
    options_of_price = sums.T.tocsr()
    limited = np.flatnonzero(np.isfinite(market.room))
    cells = bundles.cells[market_option][:, limited]
    split_entries_by_price = np.argsort(splits.ravel(), kind="stable")
    # The square of the mean root is a typical revenue that one giant bid does not sway much.
    root_revenue = np.sqrt(ideal_revenue[curve] / parts[curve])[buyer]
    mean_root_revenue = options_of_price @ root_revenue / np.maximum(np.diff(options_of_price.indptr), 1)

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
        share=1.0 / parts[curve],
        pinned=np.zeros(len(curve), dtype=bool),
        ideal=ideal_price[curve],
        option_at=indexes(offsets(option_counts)),
        buyer=indexes(buyer),
        prices_at=indexes(sums.indptr),
        prices=indexes(sums.indices),
        options_at=indexes(options_of_price.indptr),
        options=indexes(options_of_price.indices),
        cells_at=indexes(cells.indptr),
        cells=indexes(cells.indices),
        room=market.room[limited],
        splits=indexes(splits),
        tied_at=indexes(offsets(np.bincount(splits.ravel(), minlength=sums.shape[1]))),
        tied=indexes(split_entries_by_price // 3),  # a split has three entries
        heat=mean_root_revenue**2,
    )
    return problem, market_option


def _part_counts(market: Market, ideal_mbps: Floats, tuning: SplitParameters) -> Ints:
    """Return how many equal buyers each bundle is searched as."""
    is_large = ideal_mbps >= tuning.least_capacity_share * market.topology.capacities.min()
    parts = SPLIT_PARTS if len(market.bundles) <= tuning.most_bundles_for_fine_parts else tuning.coarse_parts
    return np.where(market.bundles.splittable & is_large, parts, 1)


def _alone(curves: Curves, floor: float, ceiling: float) -> tuple[Floats, Floats]:
    """Return roughly the best price of each bundle, were it alone, and its revenue there."""
    count = len(curves.smooth)
    price = np.full(count, float(ceiling))
    revenue = np.zeros(count)
    if curves.has_smooth:
        knot_prices = np.clip(curves.knots[:-1], floor, ceiling)
        best_knot = (curves.smooth[:, :-1] * knot_prices).argmax(axis=1)
        price = knot_prices[best_knot]
        revenue = price * curves.smooth[np.arange(count), best_knot]
    bundle, _ = unroll(np.diff(curves.step_at))
    limit = np.minimum(curves.step_price, ceiling)
    earned = np.where(limit >= floor, limit * curves.step_rate, 0)
    np.maximum.at(revenue, bundle, earned)
    best = (earned == revenue[bundle]) & (earned > 0)
    price[bundle[best]] = limit[best]
    return price, revenue
