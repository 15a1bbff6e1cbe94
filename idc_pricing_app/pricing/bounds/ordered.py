"""A tighter bound for step bids, from the rule that a part costs no more than its whole.

Prices are grouped into levels, and each bundle is worth the most that it could earn in its level. Every
nested pair then borrows some of its two bundles' worth, and keeps their levels in order. However the worth is
shared out, the best of each pair and of what each bundle has left add up to a bound (dual decomposition).
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints, unroll
from ...model.demand import STEP_SLACK
from ...model.market import Market
from ..curves import Curves
from .containment import nested

_LEVELS = 32
_MOST_OVERLAPS = 2e7  # pairs of bundles in one cell, summed over the cells
_MOST_WORK = 1.2e7  # pairs × levels × rounds
_FEWEST_ROUNDS = 2
_MOST_ROUNDS = 30
_ROUNDING = 1e-9  # the share of revenue that is held back from the saving


def saving(market: Market, curves: Curves, tolls: Floats) -> float:
    """Return how much the order takes off the sum of the bundles' best revenues, net of some tolls."""
    bundles = market.bundles
    fixed = np.flatnonzero(np.diff(bundles.option_at) == 1)
    if curves.has_smooth or not curves.has_steps or len(fixed) < 2:
        return 0.0
    cells = bundles.cells[bundles.option_at[fixed]]
    bundles_in_cell = cells.getnnz(axis=0).astype(float)
    if (bundles_in_cell**2).sum() > _MOST_OVERLAPS:
        return 0.0
    part, whole = nested(cells)
    if not len(part):
        return 0.0
    rounds = min(_MOST_ROUNDS, int(_MOST_WORK / _LEVELS / len(part)))
    if rounds < _FEWEST_ROUNDS:
        return 0.0
    bundle_tolls = bundles.cells[bundles.option_at[:-1]] @ tolls
    worth = _worth(market, curves, bundle_tolls)[fixed]
    unordered_bound = worth.max(axis=1).sum() * (1 - _ROUNDING)
    return max(float(unordered_bound - _ordered_bound(worth, part, whole, rounds)), 0.0)


def _ordered_bound(worth: Floats, part: Ints, whole: Ints, rounds: int) -> float:
    """Share the worth out among the pairs, and add up. The tables have a row for each end of a pair, parts first."""
    ends = np.append(part, whole)
    ones = np.ones(len(ends), np.float32)
    ends_of_bundle = sparse.csr_matrix((ones, (ends, np.arange(len(ends)))), shape=(len(worth), len(ends)))
    pairs_of_bundle = np.maximum(ends_of_bundle.getnnz(axis=1), 1).astype(np.float32)[:, None]

    # Any sharing is valid, so it is sought in single precision, and only summed in double.
    unit = worth.max() or 1.0
    unshared = (worth / unit).astype(np.float32)
    held = np.zeros((len(ends), _LEVELS), np.float32)
    for _ in range(rounds):
        held += (unshared / pairs_of_bundle)[ends]
        of_part, of_whole = np.split(held, 2)
        best_by_level_of_part = of_part + _best_at_or_above(of_whole)
        best_by_level_of_whole = of_whole + _best_at_or_below(of_part)
        given_back = np.concatenate([best_by_level_of_part, best_by_level_of_whole]) / 2
        held -= given_back
        unshared = ends_of_bundle @ given_back

    borrowed = held.astype(float) * unit
    of_part, of_whole = np.split(borrowed, 2)
    best_of_bundles = (worth - ends_of_bundle @ borrowed).max(axis=1).sum()
    best_of_pairs = (of_whole + _best_at_or_below(of_part)).max(axis=1).sum()
    return best_of_bundles + best_of_pairs


def _best_at_or_below(by_level: np.ndarray) -> np.ndarray:
    return np.maximum.accumulate(by_level, axis=1)


def _best_at_or_above(by_level: np.ndarray) -> np.ndarray:
    return _best_at_or_below(by_level[:, ::-1])[:, ::-1]


def _worth(market: Market, curves: Curves, tolls: Floats) -> Floats:
    """Return the most that each bundle could earn in each level, net of its toll. Selling nothing earns 0."""
    rules = market.rules
    bundle, _ = unroll(np.diff(curves.step_at))
    limit = np.minimum(curves.step_price * STEP_SLACK, rules.max_price)
    quantiles = np.quantile(rules.clip(limit), np.arange(1, _LEVELS) / _LEVELS)
    level_tops = np.append(quantiles, rules.max_price)
    sells = limit >= rules.min_price
    bundle = bundle[sells]
    limit = limit[sells]
    rate = curves.step_rate[sells]

    # The best price in a level is a limit within it, or else its top.
    at_limits = np.zeros((len(tolls), _LEVELS))
    np.maximum.at(at_limits, (bundle, np.searchsorted(level_tops, limit)), (limit - tolls[bundle]) * rate)
    last_top_reached = np.searchsorted(level_tops, limit, side="right") - 1
    reaches = last_top_reached >= 0
    rates = np.zeros((len(tolls), _LEVELS))
    np.maximum.at(rates, (bundle[reaches], last_top_reached[reaches]), rate[reaches])
    at_tops = (level_tops - tolls[:, None]) * _best_at_or_above(rates)
    return np.maximum(at_limits, at_tops)
