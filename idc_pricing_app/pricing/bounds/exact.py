"""Link or route prices by mixed-integer programming, for markets small enough.

Each bundle's price range is cut into pieces. On a piece, revenue is replaced by a line above it and load by
a line below it; both are exact for step bids. So HiGHS's bound holds for all prices, on the ladder or off it.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...model.arrays import Flags, Floats, Ints, offsets
from ...model.demand import STEP_SLACK
from ...model.demand_columns import TABLE
from ...model.market import Market
from ..curves import Curves
from ..linear_program import Program, Rows, fairness
from ..offer import Misfit
from .containment import nested, sums_of_two

MAX_BUNDLES = 600
_SHARED_CUTS = np.linspace(0.15, 0.97, 8)  # quantiles of the limits, at which every bundle's range is cut too
_TANGENT_STEP = 1e-6  # the share of a price over which the slope of demand is measured
_ABOVE_A_LIMIT = 1.001  # times a limit: a price that keeps its step out
_LEAST_CROSSING = 1e-4  # of a piece that is entered, for the price to be truly past its cut
_CORRECTION_SECONDS = 1.0

# HiGHS's tolerances are absolute, so prices and gains are scaled to a usual size.
_MEDIAN_PRICE = 30
_LARGEST_GAIN = 1e3
_RELATIVE_GAP = 1e-5
_BOUND_MARGIN = 1 + 1e-6  # covers those tolerances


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


def _pieces(market: Market, curves: Curves, bundle: int, shared_cuts: Floats, top: float) -> _Pieces:
    rules = market.rules
    demands = market.book.demands
    steps = slice(curves.step_at[bundle], curves.step_at[bundle + 1])
    limits = curves.step_price[steps]
    rates = np.append(curves.step_rate[steps], 0)
    smooth_rows = np.flatnonzero((market.bundles.of_request == bundle) & (demands.kind < TABLE))
    has_smooth = len(smooth_rows) > 0

    own_cuts = np.concatenate([[0, rules.min_price, rules.max_price], rules.clip(limits)])
    if has_smooth:
        own_cuts = np.concatenate([own_cuts, rules.ladder])
    cuts = np.unique(np.concatenate([own_cuts, shared_cuts]))
    cuts = np.append(cuts[cuts < top], top)
    bends = np.isin(cuts[:-1], own_cuts) | has_smooth

    low = rules.clip(cuts[:-1])
    high = rules.clip(cuts[1:])
    step_mbps = rates[np.searchsorted(limits * STEP_SLACK, high)]
    smooth_at_low = demands.total(low, smooth_rows)
    smooth_at_high = demands.total(high, smooth_rows)

    # Smooth demand is convex: below its chord, whose revenue bulges by so much, and above its tangent.
    bulge = (smooth_at_low - smooth_at_high) * (high - low) / 4
    revenue = np.array([low * (smooth_at_low + step_mbps), high * (smooth_at_high + step_mbps)]) + bulge
    smooth_past_high = demands.total(high * (1 + _TANGENT_STEP), smooth_rows)
    fall_per_price = (smooth_at_high - smooth_past_high) / (high * _TANGENT_STEP)
    tangent_at_low = smooth_at_high + fall_per_price * (high - low)
    load = np.array([tangent_at_low, smooth_at_high]) + step_mbps
    return _Pieces(cuts, bends, revenue, load)


class _Variables:
    """After the prices, each piece has two variables: whether it is entered, and how far it is crossed."""

    def __init__(self, pieces: list[_Pieces], price_count: int) -> None:
        self.pieces = pieces
        self.price_count = price_count
        self.begins = price_count + offsets([2 * len(own.bends) for own in pieces])
        """Each bundle's first variable, and then the number of all variables."""
        self.count = int(self.begins[-1])
        self.pick = sparse.identity(self.count, format="csr")

    def along(self, ends: list[Floats]) -> sparse.csr_matrix:
        """Return each bundle's quantity as a row, from its values at the ends of the pieces."""
        changes = np.concatenate([np.diff(values.T.ravel(), prepend=0) for values in ends])
        columns = np.arange(self.price_count, self.count)
        row_at = self.begins - self.price_count
        return sparse.csr_matrix((changes, columns, row_at), shape=(len(self.pieces), self.count))

    def posted(self, cap: float = np.inf) -> sparse.csr_matrix:
        """Return each bundle's price, held to a cap that is one of the shared cuts."""
        return self.along([np.minimum([own.cuts[:-1], own.cuts[1:]], cap) for own in self.pieces])

    def binary(self) -> Ints:
        """Return the variables that must be 0 or 1: whether a piece that begins with a bend is entered."""
        bends = np.concatenate([own.bends for own in self.pieces])
        return self.price_count + 2 * np.flatnonzero(bends)

    def in_order(self, part: int, whole: int) -> tuple[Ints, Ints]:
        """Pair variables of a part with those of its whole that are no smaller, since its price is no lower."""
        part_cuts = self.pieces[part].cuts[:-1]
        whole_cuts = self.pieces[whole].cuts[:-1]
        piece_of_whole = np.searchsorted(whole_cuts, part_cuts, side="right") - 1
        first = np.flatnonzero(np.diff(piece_of_whole, prepend=0))
        return self.begins[part] + 2 * first, self.begins[whole] + 2 * piece_of_whole[first]

    def values(self, scaled_prices: Floats, posted: Floats) -> Floats:
        """Return the value of every variable, given the prices and each bundle's sum of them."""
        values = [scaled_prices]
        for own, price in zip(self.pieces, posted):
            entered = np.append(True, price > own.cuts[1:-1] * STEP_SLACK)
            crossed = entered * np.clip((price - own.cuts[:-1]) / np.diff(own.cuts), 0, 1)
            values.append(np.column_stack([entered, crossed]).ravel())
        return np.concatenate(values)


def solve(
    market: Market, curves: Curves, sums: sparse.csr_matrix, splits: Ints, start: Floats, deadline: float
) -> tuple[Floats | None, float]:
    """Return the best prices that HiGHS found in time from a start, if any, and its bound on revenue."""
    highest = _highest(market, curves, sums, splits)
    price_count = len(highest)
    shared_cuts = _shared_cuts(market, curves)
    tops = np.maximum(sums @ highest, market.rules.min_price)
    pieces = [_pieces(market, curves, bundle, shared_cuts, top) for bundle, top in enumerate(tops)]
    variables = _Variables(pieces, price_count)

    price_unit = float(np.median(shared_cuts)) / _MEDIAN_PRICE
    rows = _needed_rows(market, variables, sums, splits, price_unit)
    rows += _tightening_rows(market, variables, shared_cuts, price_unit)
    low = np.zeros(variables.count)
    low[variables.begins[:-1]] = 1  # a bundle's first piece is always entered
    high = np.append(highest / price_unit, np.ones(variables.count - price_count))
    revenue_by_bundle = variables.along([own.revenue for own in pieces])
    revenue = np.asarray(revenue_by_bundle.sum(axis=0)).ravel()
    revenue_unit = np.abs(revenue).max() / _LARGEST_GAIN or 1.0
    gain = revenue / revenue_unit
    program = Program(gain, low, high, rows, mip_rel_gap=_RELATIVE_GAP)

    binary = variables.binary()
    start = np.minimum(start, highest)
    start_values = variables.values(start / price_unit, sums @ start)
    found, scaled_bound = program.solve_in_integers(binary, start_values, deadline - time.monotonic())
    bound = scaled_bound * revenue_unit * _BOUND_MARGIN
    if found is not None and market.limited:
        # The program may keep a step out at exactly its limit. True prices must be a little above that.
        low[binary] = np.round(found[binary])
        high[binary] = low[binary]
        entered = np.setdiff1d(binary[low[binary] == 1], variables.begins)
        low[entered + 1] = _LEAST_CROSSING
        found = Program(gain, low, high, rows).solve(_CORRECTION_SECONDS)
    if found is None:
        return None, bound
    return np.maximum(found[:price_count], 0) * price_unit, bound


def _shared_cuts(market: Market, curves: Curves) -> Floats:
    rules = market.rules
    if not curves.has_steps:
        return np.array([float(rules.max_price)])
    quantiles = np.quantile(rules.clip(curves.step_price), _SHARED_CUTS)
    return np.unique(np.append(quantiles, rules.max_price))


def _needed_rows(
    market: Market, variables: _Variables, sums: sparse.csr_matrix, splits: Ints, price_unit: float
) -> list[Rows]:
    """A bundle pays the sum of its prices and crosses its pieces in order. The prices are fair, and the load fits."""
    pick = variables.pick
    after_another = np.setdiff1d(np.arange(variables.price_count, variables.count), variables.begins)
    rows = [
        Rows(variables.posted() / price_unit - sums @ pick[: variables.price_count], low=0, high=0),
        Rows(pick[after_another] - pick[after_another - 1]),
        *fairness(splits, variables.price_count),
    ]
    if market.limited:
        has_capacity = np.isfinite(market.room)
        bundle_mbps = variables.along([own.load for own in variables.pieces])
        rows.append(Rows(market.bundles.cells[:, has_capacity].T @ bundle_mbps, high=market.room[has_capacity]))
    return rows


def _tightening_rows(market: Market, variables: _Variables, shared_cuts: Floats, price_unit: float) -> list[Rows]:
    """Return rows that follow from the needed ones, but make the linear relaxation much tighter.

    A part passes no cut that its whole does not, and under any cap a whole costs at most its two parts.
    """
    cells = market.bundles.cells
    rows = []
    pairs = [variables.in_order(part, whole) for part, whole in zip(*nested(cells))]
    if pairs:
        smaller = np.concatenate([of_part for of_part, _ in pairs])
        larger = np.concatenate([of_whole for _, of_whole in pairs])
        rows.append(Rows(variables.pick[smaller] - variables.pick[larger]))
    whole, left, right = sums_of_two(cells).T
    for cap in shared_cuts:
        capped = variables.posted(cap)
        rows.append(Rows((capped[whole] - capped[left] - capped[right]) / price_unit))
    return rows


def _highest(market: Market, curves: Curves, sums: sparse.csr_matrix, splits: Ints) -> Floats:
    """Return what no price need pass. A link's need only keep out the highest bid that pays it."""
    ceilings = np.full(sums.shape[1], float(market.rules.max_price))
    if len(splits) or curves.has_smooth:
        return ceilings
    has_steps = np.diff(curves.step_at) > 0
    last_limit = np.append(0, curves.step_price)[curves.step_at[1:]]
    limit_of_bundle = last_limit * has_steps
    limit_of_price = sums.multiply(limit_of_bundle[:, None]).max(axis=0).toarray().ravel()
    return np.minimum(ceilings, limit_of_price * _ABOVE_A_LIMIT)
