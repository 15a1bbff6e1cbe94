"""An upper bound on the revenue of any fair tariff, and the shadow price of capacity.

Requests in a bundle pay one price, so revenue is at most the sum of each bundle's best. With
capacities, charge every cell a toll λ ≥ 0 per Mbit/s and refund λ × room: a plan that fits loses
nothing by that, so any tolls give a valid bound (Lagrangian relaxation). Subgradient steps look
for the tolls with the least bound, and those are the shadow prices.
"""

from __future__ import annotations

from typing import NamedTuple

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

# The descent takes as many steps as its work and its tolls call for, within a range.
_MOST_LOOKUPS = 4e7
_STEPS_PER_TOLL = 40
_FEWEST_STEPS = 120
_MOST_STEPS = 1500

_FIRST_STRIDE = 0.5  # of the ceiling
_STRIDE_FALL = 0.002  # the last stride over the first
_BASE_TOLL = 0.03  # of the ceiling; it lets a toll of 0 rise
_TINY = 1e-300  # keeps a divisor from being 0
_EXTRA_VERTICES = 3  # the room that a hull needs besides a vertex for each knot and step


class _Hulls(NamedTuple):
    """Each bundle's concave envelope of (rate, revenue), from selling nothing up to its best. A ragged table."""

    vertex_at: Ints
    rates: Floats
    revenues: Floats

    def best_vertices(self) -> Ints:
        return self.vertex_at[1:] - 1


def certify(market: Market, curves: Curves | None = None) -> Certificate:
    """Return the bound. ``curves`` must be generous, and saves tabulating them again."""
    rules = market.rules
    tolls = np.zeros(market.slots * len(market.topology.links))
    if not len(market.book):
        return Certificate(0.0, tolls)
    curves = curves or tabulate(market, generous=True)
    hulls = _hulls(curves, float(rules.min_price), float(rules.max_price))
    at_one_price = hulls.revenues[hulls.best_vertices()]
    at_own_prices = np.bincount(market.bundles.of_request, market.book.demands.best_revenue(rules))
    untolled_bound = float(np.minimum(at_one_price, at_own_prices).sum())

    hull_bound = float(at_one_price.sum())
    if market.limited:
        limited = np.flatnonzero(np.isfinite(market.room))
        tolled_bound, found = _descend(market, market.bundles.cells[:, limited], market.room[limited] * SLACK, hulls)
        if tolled_bound < untolled_bound:
            hull_bound = tolled_bound
            tolls[limited] = found
    ordered_bound = hull_bound - saving(market, curves, tolls)
    return Certificate(min(untolled_bound, ordered_bound) * STEP_SLACK, tolls)


def _hulls(curves: Curves, floor: float, ceiling: float) -> _Hulls:
    demand = DemandTables.of(curves)
    most_vertices = demand.rows * (demand.knot_count + _EXTRA_VERTICES) + len(curves.step_price)
    hulls = _Hulls(np.zeros(demand.rows + 1, np.int64), np.empty(most_vertices), np.empty(most_vertices))
    calls.hulls(struct(demand), floor, ceiling, len(curves.knots), *hulls)
    return hulls


def _descend(market: Market, cells: sparse.csr_matrix, room: Floats, hulls: _Hulls) -> tuple[float, Floats]:
    """Return the least bound found, and its tolls."""
    affordable_steps = _MOST_LOOKUPS / max(cells.nnz, 1)
    steps = int(np.clip(min(affordable_steps, _STEPS_PER_TOLL * len(room)), _FEWEST_STEPS, _MOST_STEPS))
    ceiling = market.rules.max_price
    options = [indexes(part) for part in (market.bundles.option_at, cells.indptr, cells.indices)]
    vertices = hulls.best_vertices()  # the kernel moves each on from where the last step left it
    tolls = np.zeros(len(room))
    best_bound = np.inf
    best_tolls = tolls
    for step in range(steps):
        load = np.zeros(len(room))
        net_revenue = calls.net_revenue(len(vertices), *options, tolls, *hulls, vertices, load)
        bound = net_revenue + float((tolls * room).sum())
        if bound < best_bound:
            best_bound = bound
            best_tolls = tolls
        excess = (load - room) / (np.maximum(load, room) + _TINY)
        if (excess <= 0).all() and not tolls @ excess:  # all fits, and only full cells have tolls: none is better
            break
        stride = ceiling * _FIRST_STRIDE * _STRIDE_FALL ** (step / steps)
        # Steps in proportion to the toll find small and large tolls to the same relative precision.
        toll_scale = np.sqrt(_BASE_TOLL + tolls / ceiling)
        tolls = np.maximum(tolls + stride * excess * toll_scale, 0)
    return best_bound, best_tolls
