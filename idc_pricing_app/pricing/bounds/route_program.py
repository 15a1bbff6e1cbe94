"""Route prices by mixed-integer programming, for markets small enough.

Each bundle's price range is cut at the ladder and at its bids' limits. On a piece, revenue is
replaced by a line above it and load by a line below it; both are exact for step bids. So HiGHS's
bound holds for all route tariffs, on the ladder or off it.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ...model.arrays import Floats, Ints
from ...model.demand import STEP_SLACK
from ...model.demand_columns import TABLE
from ...model.market import Market
from ..curves import Curves
from ..offer import Misfit
from ..search.route_parts import RouteParts

MAX_BUNDLES = 600


def require_small(market: Market) -> None:
    if market.book.flexible.any() or market.book.demands.private:
        raise Misfit("exact takes fixed requests with known demand curves only; use route without it")
    if len(market.bundles) > MAX_BUNDLES:
        raise Misfit(
            f"exact takes up to {MAX_BUNDLES} distinct routes and intervals, and this market has "
            f"{len(market.bundles):,}; use route without it"
        )


def _pieces(market: Market, curves: Curves, bundle: int) -> tuple[Floats, Floats, Floats]:
    """Return the cuts of a bundle's posted price, and revenue and load at both ends of each piece."""
    rules, demands = market.rules, market.book.demands
    steps = slice(curves.step_at[bundle], curves.step_at[bundle + 1])
    limits, rates = curves.step_price[steps], np.append(curves.step_rate[steps], 0)
    top = rules.max_price * market.bundles.option_length[bundle]
    inner = np.unique(np.concatenate([rules.ladder, rules.clip(limits), [rules.max_price]]))
    cuts = np.concatenate([[0], inner, [top]])
    low, high = rules.clip(cuts[:-1]), rules.clip(cuts[1:])
    stepped = rates[np.searchsorted(limits * STEP_SLACK, high)]
    rows = np.flatnonzero((market.bundles.of_request == bundle) & (demands.kind < TABLE))
    at_low, at_high = demands.total(low, rows), demands.total(high, rows)
    tangent = (at_high - demands.total(high * (1 + 1e-6), rows)) / (high * 1e-6)
    bulge = (at_low - at_high) * (high - low) / 4
    revenue = np.array([low * (at_low + stepped), high * (at_high + stepped)]) + bulge
    return cuts, revenue, np.array([at_high + tangent * (high - low), at_high]) + stepped


def solve(market: Market, curves: Curves, parts: RouteParts, seconds: float) -> tuple[Floats | None, float]:
    """Return the best route prices that HiGHS found in time, if any, and its bound on revenue."""
    bundles, prices = market.bundles, parts.sums.shape[1]
    pieces = [_pieces(market, curves, bundle) for bundle in range(len(bundles))]
    # After the prices, each piece has two variables: whether it is entered, and how far it is crossed.
    begins = prices + np.cumsum([0] + [2 * (len(cuts) - 1) for cuts, _, _ in pieces])
    count = int(begins[-1])

    def along(ends: list[Floats]) -> sparse.csr_matrix:
        """Return each bundle's quantity as a row, from its values at the ends of the pieces."""
        changes = np.concatenate([np.diff(values.T.ravel(), prepend=0) for values in ends])
        return sparse.csr_matrix((changes, np.arange(prices, count), begins - prices), (len(bundles), count))

    def at_most(smaller: Ints, *larger: Ints) -> LinearConstraint:
        pick = sparse.identity(count, format="csr")
        return LinearConstraint(pick[smaller] - sum(pick[column] for column in larger), -np.inf, 0)

    posted = along([np.array([cuts[:-1], cuts[1:]]) for cuts, _, _ in pieces])
    later = np.setdiff1d(np.arange(prices, count), begins)
    whole, left, right = parts.splits.T
    constraints = [
        LinearConstraint(posted - sparse.hstack([parts.sums, sparse.csr_matrix((len(bundles), count - prices))]), 0, 0),
        at_most(later, later - 1),
        at_most(left, whole),
        at_most(right, whole),
        at_most(whole, left, right),
        at_most(*_dominance(market, [cuts for cuts, _, _ in pieces], begins)),
    ]
    if market.limited:
        limited = np.isfinite(market.room)
        load = bundles.cells[:, limited].T @ along([load for _, _, load in pieces])
        constraints.append(LinearConstraint(load, -np.inf, market.room[limited]))
    lower, upper, whole_numbers = np.zeros(count), np.ones(count), np.zeros(count)
    lower[begins[:-1]], upper[:prices], whole_numbers[prices::2] = 1, market.rules.max_price, 1
    revenue = np.asarray(along([revenue for _, revenue, _ in pieces]).sum(axis=0)).ravel()
    result = milp(
        -revenue,
        constraints=constraints,
        integrality=whole_numbers,
        bounds=Bounds(lower, upper),
        options={"time_limit": seconds, "mip_rel_gap": 1e-5},
    )
    if result.x is None:
        return None, np.inf
    return np.maximum(result.x[:prices], 0), abs(result.mip_dual_bound) * (1 + 1e-6)


def _dominance(market: Market, cuts: list[Floats], begins: Ints) -> tuple[Ints, Ints]:
    """Pair the variables that say a bundle passes a rung with those of each bundle that contains it.

    These follow from the other constraints, but make the linear relaxation much tighter.
    """
    cells, rungs = market.bundles.cells, market.rules.ladder[:-1]
    passes = [begin + 2 * (np.searchsorted(own[1:], rungs) + 1) for begin, own in zip(begins, cuts)]
    shared, sizes = (cells @ cells.T).toarray(), cells.getnnz(axis=1)
    inside = (shared == sizes[:, None]) & (sizes[:, None] < sizes)
    pairs = np.argwhere(inside & ~(inside @ inside))
    smaller, larger = ([*itertools.chain(*(passes[b] for b in side))] for side in pairs.T)
    return np.array(smaller, dtype=int), np.array(larger, dtype=int)
