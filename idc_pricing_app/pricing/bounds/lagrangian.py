"""An upper bound on the revenue of any fair tariff, and the shadow price of capacity.

Requests in a bundle pay one price, so revenue is at most the sum of each bundle's best. With
capacities, charge every cell a toll λ ≥ 0 per Mbit/s and refund λ × room: a plan that fits loses
nothing by that, so any tolls give a valid bound (Lagrangian relaxation). Subgradient steps look
for the tolls with the least bound, and those are the shadow prices.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints
from ...model.demand import STEP_SLACK
from ...model.market import Market
from ..capacity import SLACK
from ..curves import Curves, tabulate
from ..kernel import calls
from ..kernel.library import struct
from ..kernel.structs import DemandTables, indexes
from ..offer import Certificate
from .ordered import saving

_WORK = 4e7
_FEWEST_STEPS, _MOST_STEPS, _STEPS_A_TOLL = 120, 1500, 40

Hulls = tuple[Ints, Floats, Floats]


def certify(market: Market, curves: Curves | None = None) -> Certificate:
    """Return the bound. ``curves`` must be generous, and saves tabulating them again."""
    rules, tolls = market.rules, np.zeros(market.slots * len(market.topology.links))
    if not len(market.book):
        return Certificate(0.0, tolls)
    curves = curves or tabulate(market, generous=True)
    at, _, revenues = hulls = _hulls(curves, float(rules.min_price), float(rules.max_price))
    own_prices = np.bincount(market.bundles.of_request, market.book.demands.best_revenue(rules))
    summed = float(revenues[at[1:] - 1].sum())
    bound = float(np.minimum(revenues[at[1:] - 1], own_prices).sum())
    if market.limited:
        limited = np.flatnonzero(np.isfinite(market.room))
        dual, found = _descend(market, market.bundles.cells[:, limited], market.room[limited] * SLACK, hulls)
        if dual < bound:
            summed, tolls[limited] = dual, found
    return Certificate(min(bound, summed - saving(market, curves, tolls)) * STEP_SLACK, tolls)


def _hulls(curves: Curves, floor: float, ceiling: float) -> Hulls:
    """Return each bundle's concave envelope of (rate, revenue), from selling nothing up to its best."""
    demand = DemandTables.of(curves)
    at, size = np.zeros(demand.rows + 1, np.int64), demand.rows * (demand.knot_count + 3) + len(curves.step_price)
    rates, revenues = np.empty(size), np.empty(size)
    calls.hulls(struct(demand), floor, ceiling, len(curves.knots), at, rates, revenues)
    return at, rates, revenues


def _descend(market: Market, cells: sparse.csr_matrix, room: Floats, hulls: Hulls) -> tuple[float, Floats]:
    """Return the least bound found, and its tolls."""
    steps = int(np.clip(min(_WORK / max(cells.nnz, 1), _STEPS_A_TOLL * len(room)), _FEWEST_STEPS, _MOST_STEPS))
    ceiling = market.rules.max_price
    options = [indexes(part) for part in (market.bundles.option_at, cells.indptr, cells.indices)]
    tolls, vertex, best = np.zeros(len(room)), hulls[0][1:] - 1, (np.inf, np.zeros(len(room)))
    for step in range(steps):
        load = np.zeros(len(room))
        bound = calls.net_revenue(len(vertex), *options, tolls, *hulls, vertex, load) + float((tolls * room).sum())
        best = min(best, (bound, tolls), key=lambda found: found[0])
        excess, stride = (load - room) / (np.maximum(load, room) + 1e-300), ceiling * 0.5 * 0.002 ** (step / steps)
        if (excess <= 0).all() and not tolls @ excess:  # all fits, and only full cells have tolls: none is better
            break
        # Steps in proportion to the toll find small and large tolls to the same relative precision.
        tolls = np.maximum(tolls + stride * excess * np.sqrt(0.03 + tolls / ceiling), 0)
    return best
