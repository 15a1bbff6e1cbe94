"""Link or route prices by mixed-integer programming, for markets small enough.

Each bundle's price range is cut into pieces. On a piece, revenue is replaced by a line above it and load by
a line below it; both are exact for step bids. So HiGHS's bound holds for all prices, on the ladder or off it.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...model.arrays import Flags, Floats, Ints
from ...model.demand import STEP_SLACK
from ...model.demand_columns import TABLE
from ...model.market import Market
from ..curves import Curves
from ..linear_program import Program, Rows, fairness
from ..offer import Misfit
from .containment import nested, sums_of_two

MAX_BUNDLES = 600
_SHARED_CUTS = np.linspace(0.15, 0.97, 8)  # quantiles of the limits, at which every bundle's range is cut too


def require_small(market: Market, scheme: str) -> None:
    if market.book.flexible.any() or market.book.demands.private:
        raise Misfit(f"exact takes fixed requests with known demand curves only; use {scheme} without it")
    if len(market.bundles) > MAX_BUNDLES:
        raise Misfit(
            f"exact takes up to {MAX_BUNDLES} distinct routes and intervals, and this market has "
            f"{len(market.bundles):,}; use {scheme} without it"
        )


class _Pieces(NamedTuple):
    """One bundle's posted price, cut up. Revenue and load have a row for each end of the pieces."""

    cuts: Floats
    bends: Flags
    """Whether revenue or load jumps or bends where a piece begins."""
    revenue: Floats
    load: Floats


def _pieces(market: Market, curves: Curves, bundle: int, shared: Floats, top: float) -> _Pieces:
    rules, demands = market.rules, market.book.demands
    steps = slice(curves.step_at[bundle], curves.step_at[bundle + 1])
    limits, rates = curves.step_price[steps], np.append(curves.step_rate[steps], 0)
    rows = np.flatnonzero((market.bundles.of_request == bundle) & (demands.kind < TABLE))
    own = np.concatenate([[0, rules.min_price, rules.max_price], rules.clip(limits), rules.ladder if len(rows) else []])
    cuts = np.unique(np.concatenate([own, shared]))
    cuts = np.append(cuts[cuts < top], top)
    low, high = rules.clip(cuts[:-1]), rules.clip(cuts[1:])
    stepped = rates[np.searchsorted(limits * STEP_SLACK, high)]
    at_low, at_high = demands.total(low, rows), demands.total(high, rows)
    tangent = (at_high - demands.total(high * (1 + 1e-6), rows)) / (high * 1e-6)
    bulge = (at_low - at_high) * (high - low) / 4
    revenue = np.array([low * (at_low + stepped), high * (at_high + stepped)]) + bulge
    load = np.array([at_high + tangent * (high - low), at_high]) + stepped
    return _Pieces(cuts, np.isin(cuts[:-1], own) | bool(len(rows)), revenue, load)


class _Model:
    """After the prices, each piece has two variables: whether it is entered, and how far it is crossed."""

    def __init__(self, pieces: list[_Pieces], prices: int) -> None:
        self.pieces, self.prices = pieces, prices
        self.begins = prices + np.cumsum([0] + [2 * len(own.bends) for own in pieces])
        self.count = int(self.begins[-1])
        self.pick = sparse.identity(self.count, format="csr")

    def along(self, ends: list[Floats]) -> sparse.csr_matrix:
        """Return each bundle's quantity as a row, from its values at the ends of the pieces."""
        changes = np.concatenate([np.diff(values.T.ravel(), prepend=0) for values in ends])
        columns, at = np.arange(self.prices, self.count), self.begins - self.prices
        return sparse.csr_matrix((changes, columns, at), (len(self.pieces), self.count))

    def posted(self, cap: float = np.inf) -> sparse.csr_matrix:
        """Return each bundle's price, held to a cap that is one of the shared cuts."""
        return self.along([np.minimum([own.cuts[:-1], own.cuts[1:]], cap) for own in self.pieces])

    def in_order(self, part: int, whole: int) -> tuple[Ints, Ints]:
        """Pair variables of a part with those of its whole that are no smaller, since its price is no lower."""
        inner, outer = self.pieces[part].cuts[:-1], self.pieces[whole].cuts[:-1]
        below = np.searchsorted(outer, inner, side="right") - 1
        first = np.flatnonzero(np.diff(below, prepend=0))
        return self.begins[part] + 2 * first, self.begins[whole] + 2 * below[first]

    def values(self, x: Floats, posted: Floats) -> Floats:
        found = [x]
        for own, price in zip(self.pieces, posted):
            entered = np.append(True, price > own.cuts[1:-1] * STEP_SLACK)
            found.append(
                np.array([entered, entered * np.clip((price - own.cuts[:-1]) / np.diff(own.cuts), 0, 1)]).T.ravel()
            )
        return np.concatenate(found)


def solve(
    market: Market, curves: Curves, sums: sparse.csr_matrix, splits: Ints, start: Floats, deadline: float
) -> tuple[Floats | None, float]:
    """Return the best prices that HiGHS found in time from a start, if any, and its bound on revenue."""
    rules, cells, highest = market.rules, market.bundles.cells, _highest(market, curves, sums, splits)
    shared = np.quantile(rules.clip(curves.step_price), _SHARED_CUTS) if len(curves.step_price) else []
    shared = np.unique(np.append(shared, rules.max_price))
    tops = np.maximum(sums @ highest, rules.min_price)
    pieces = [_pieces(market, curves, bundle, shared, top) for bundle, top in enumerate(tops)]
    model, prices = _Model(pieces, len(highest)), len(highest)
    pick, later = model.pick, np.setdiff1d(np.arange(prices, model.count), model.begins)
    unit = float(np.median(shared)) / 30  # HiGHS's tolerances are absolute, so prices are scaled to a usual size
    rows = [
        Rows(model.posted() / unit - sums @ pick[:prices], 0, 0),
        Rows(pick[later] - pick[later - 1]),
        *fairness(splits, prices),
    ]
    if market.limited:
        limited = np.isfinite(market.room)
        rows.append(Rows(cells[:, limited].T @ model.along([own.load for own in pieces]), high=market.room[limited]))

    # These follow from the others, but make the linear relaxation much tighter: a part passes no cut that its whole
    # does not, and under any cap a whole costs at most its two parts.
    if pairs := list(map(model.in_order, *nested(cells))):
        smaller, larger = map(np.concatenate, zip(*pairs))
        rows.append(Rows(pick[smaller] - pick[larger]))
    whole, left, right = sums_of_two(cells).T
    rows += [Rows((capped[whole] - capped[left] - capped[right]) / unit) for capped in map(model.posted, shared)]

    low, high = np.zeros(model.count), np.append(highest / unit, np.ones(model.count - prices))
    low[model.begins[:-1]] = 1
    revenue = np.asarray(model.along([own.revenue for own in pieces]).sum(axis=0)).ravel()
    money = np.abs(revenue).max() / 1e3 or 1.0
    program = Program(revenue / money, low, high, rows, mip_rel_gap=1e-5)
    binary = prices + 2 * np.flatnonzero(np.concatenate([own.bends for own in pieces]))
    start = np.minimum(start, highest)
    values = model.values(start / unit, sums @ start)
    found, bound = program.solve_in_integers(binary, values, deadline - time.monotonic())
    if found is not None and market.limited:
        # The program may keep a step out at exactly its limit. True prices must be a little above that.
        low[binary] = high[binary] = np.round(found[binary])
        entered = np.setdiff1d(binary[low[binary] == 1], model.begins)
        low[entered + 1] = 1e-4
        found = Program(revenue / money, low, high, rows).solve(1.0)
    return None if found is None else np.maximum(found[:prices], 0) * unit, bound * money * (1 + 1e-6)


def _highest(market: Market, curves: Curves, sums: sparse.csr_matrix, splits: Ints) -> Floats:
    """Return what no price need pass. A link's need only keep out the highest bid that pays it."""
    highest = np.full(sums.shape[1], float(market.rules.max_price))
    if len(splits) or curves.smooth.shape[1]:
        return highest
    limits = np.append(0, curves.step_price)[curves.step_at[1:]] * (np.diff(curves.step_at) > 0)
    return np.minimum(highest, sums.multiply(limits[:, None]).max(axis=0).toarray().ravel() * 1.001)
