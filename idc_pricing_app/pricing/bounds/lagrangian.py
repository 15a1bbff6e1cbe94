"""An upper bound on the revenue of any fair tariff, and the shadow price of capacity.

Requests in a bundle pay one price, so revenue is at most the sum of each bundle's best. With
capacities, charge every cell a toll λ ≥ 0 per Mbit/s and refund λ × room: a plan that fits loses
nothing by that, so any tolls give a valid bound (Lagrangian relaxation). Subgradient steps look
for the tolls with the least bound, and those are the shadow prices.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from ...model.demand import STEP_SLACK
from ...model.market import Market
from ..capacity import SLACK
from ..curves import Curves, tabulate
from ..offer import Certificate

_WORK = 4e7


def certify(market: Market, curves: Curves | None = None) -> Certificate:
    """Return the bound. ``curves`` must be generous, and saves tabulating them again."""
    rules, tolls = market.rules, np.zeros(market.slots * len(market.topology.links))
    if not len(market.book):
        return Certificate(0.0, tolls)
    curves = curves or tabulate(market, generous=True)
    at, rates, revenues = _hulls(curves, float(rules.min_price), float(rules.max_price))
    own_prices = np.bincount(market.bundles.of_request, market.book.demands.best_revenue(rules))
    bound = float(np.minimum(revenues[at[1:] - 1], own_prices).sum())
    if market.limited:
        limited = np.flatnonzero(np.isfinite(market.room))
        cells = market.bundles.cells[:, limited]
        steps = int(np.clip(_WORK / max(cells.nnz, 1), 120, 1500))
        dual, found = _descend(
            market.bundles.option_at, cells.indptr.astype(np.int64), cells.indices.astype(np.int64),
            market.room[limited] * SLACK, at, rates, revenues, float(rules.max_price), steps,
        )  # fmt: skip
        if dual < bound:
            bound, tolls[limited] = dual, found
    return Certificate(bound * STEP_SLACK, tolls)


@njit(cache=True)
def _hulls(curves: Curves, floor: float, ceiling: float) -> tuple[Ints, Floats, Floats]:
    """Return each bundle's concave envelope of (rate, revenue), from selling nothing up to its best."""
    count, knots = curves.smooth.shape
    at = np.zeros(count + 1, np.int64)
    rates = np.empty(count * (knots + 3) + len(curves.step_price))
    revenues = np.empty(len(rates))
    top = 0
    for bundle in range(count):
        rates[top] = revenues[top] = 0.0
        top += 1
        smooth, first, end = curves.smooth[bundle], curves.step_at[bundle], curves.step_at[bundle + 1]
        knot, step, price = len(curves.knots) - 2, end, ceiling
        while True:  # down through every price where the curve bends or jumps
            while step > first and curves.step_price[step - 1] * STEP_SLACK >= price:
                step -= 1
            while knot > 0 and curves.knots[knot] >= price:
                knot -= 1
            rate, bulge = (curves.step_rate[step] if step < end else 0.0), 0.0
            if knots:
                width, fall = curves.knots[knot + 1] - curves.knots[knot], smooth[knot] - smooth[knot + 1]
                rate += smooth[knot] - fall * (price - curves.knots[knot]) / width
                # Between knots revenue is a parabola, above its chord by at most a quarter of this.
                bulge = fall * width
                if knot + 2 < knots:
                    above = smooth[knot + 1] - smooth[knot + 2]
                    bulge = max(bulge, above * (curves.knots[knot + 2] - curves.knots[knot + 1]))
            revenue = price * rate + bulge / 4
            if revenue > revenues[top - 1]:
                while top - at[bundle] > 1 and (revenues[top - 1] - revenues[top - 2]) * (rate - rates[top - 1]) <= (
                    revenue - revenues[top - 1]
                ) * (rates[top - 1] - rates[top - 2]):
                    top -= 1
                rates[top], revenues[top] = rate, revenue
                top += 1
            if price <= floor:
                break
            price = max(floor, curves.knots[knot]) if knots else floor
            if step > first:
                price = max(price, curves.step_price[step - 1] * STEP_SLACK)
        at[bundle + 1] = top
    return at, rates[:top], revenues[:top]


@njit(cache=True)
def _descend(
    option_at: Ints, cell_at: Ints, cells: Ints, room: Floats,
    at: Ints, rates: Floats, revenues: Floats, ceiling: float, steps: int,
) -> tuple[float, Floats]:  # fmt: skip
    """Return the least bound found, and its tolls."""
    tolls, load, best_tolls = np.zeros(len(room)), np.zeros(len(room)), np.zeros(len(room))
    vertex, best = at[1:] - 1, np.inf
    for step in range(steps):
        bound = 0.0
        for bundle in range(len(vertex)):
            toll, taken = np.inf, 0
            for option in range(option_at[bundle], option_at[bundle + 1]):
                total = 0.0
                for entry in range(cell_at[option], cell_at[option + 1]):
                    total += tolls[cells[entry]]
                if total < toll:
                    toll, taken = total, option
            v = vertex[bundle]
            while v > at[bundle] and revenues[v] - revenues[v - 1] < toll * (rates[v] - rates[v - 1]):
                v -= 1
            while v + 1 < at[bundle + 1] and revenues[v + 1] - revenues[v] > toll * (rates[v + 1] - rates[v]):
                v += 1
            vertex[bundle] = v
            bound += revenues[v] - toll * rates[v]
            for entry in range(cell_at[taken], cell_at[taken + 1]):
                load[cells[entry]] += rates[v]
        for cell in range(len(room)):
            bound += tolls[cell] * room[cell]
        improved, stride = bound < best, ceiling * 0.5 * 0.002 ** (step / steps)
        best = min(best, bound)
        for cell in range(len(room)):
            if improved:
                best_tolls[cell] = tolls[cell]
            excess = (load[cell] - room[cell]) / max(load[cell], room[cell], 1e-300)
            # Steps in proportion to the toll find small and large tolls to the same relative precision.
            tolls[cell] = max(0.0, tolls[cell] + stride * excess * (0.03 + tolls[cell] / ceiling) ** 0.5)
            load[cell] = 0.0
    return best, best_tolls
