"""A tighter bound for step bids, from the rule that a part costs no more than its whole.

Prices are grouped into levels, and each bundle is worth the most that it could earn in its level. Every
nested pair then borrows some of its two bundles' worth, and keeps their levels in order. However the worth is
shared out, the best of each pair and of what each bundle has left add up to a bound (dual decomposition).
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, unroll
from ...model.demand import STEP_SLACK
from ...model.market import Market
from ..curves import Curves
from .containment import nested

_LEVELS = 32
_MOST_OVERLAPS = 2e7  # pairs of bundles in one cell, summed over the cells
_WORK, _ROUNDS = 1.2e7, 30  # pairs × levels × rounds


def saving(market: Market, curves: Curves, tolls: Floats) -> float:
    """Return how much the order takes off the sum of the bundles' best revenues, net of some tolls."""
    bundles = market.bundles
    fixed = np.flatnonzero(np.diff(bundles.option_at) == 1)
    if curves.smooth.shape[1] or not len(curves.step_price) or len(fixed) < 2:
        return 0.0
    cells = bundles.cells[bundles.option_at[fixed]]
    if (cells.getnnz(axis=0).astype(float) ** 2).sum() > _MOST_OVERLAPS:
        return 0.0
    part, whole = nested(cells)
    if (rounds := min(_ROUNDS, int(_WORK / _LEVELS / max(len(part), 1)))) < 2 or not len(part):
        return 0.0
    worth, ends = _worth(market, curves, bundles.cells[bundles.option_at[:-1]] @ tolls)[fixed], np.append(part, whole)
    gather = sparse.csr_matrix((np.ones(len(ends), np.float32), (ends, np.arange(len(ends)))), (len(fixed), len(ends)))
    # Any sharing is valid, so it is sought in single precision, and only summed in double.
    unit, pairs = worth.max() or 1.0, np.maximum(gather.getnnz(axis=1), 1).astype(np.float32)[:, None]
    left, held = (worth / unit).astype(np.float32), np.zeros((len(ends), _LEVELS), np.float32)
    for _ in range(rounds):
        held += (left / pairs)[ends]
        low, high = np.split(held, 2)
        given_back = np.concatenate([low + _best_so_far(high[:, ::-1])[:, ::-1], high + _best_so_far(low)]) / 2
        held -= given_back
        left = gather @ given_back
    borrowed = held.astype(float) * unit
    low, high = np.split(borrowed, 2)
    bound = (worth - gather @ borrowed).max(axis=1).sum() + (high + _best_so_far(low)).max(axis=1).sum()
    return max(float(worth.max(axis=1).sum() * (1 - 1e-9) - bound), 0.0)


def _best_so_far(values: np.ndarray) -> np.ndarray:
    return np.maximum.accumulate(values, axis=1)


def _worth(market: Market, curves: Curves, tolls: Floats) -> Floats:
    """Return the most that each bundle could earn in each level, net of its toll. Selling nothing earns 0."""
    rules, (bundle, _) = market.rules, unroll(np.diff(curves.step_at))
    limit = np.minimum(curves.step_price * STEP_SLACK, rules.max_price)
    tops = np.append(np.quantile(rules.clip(limit), np.arange(1, _LEVELS) / _LEVELS), rules.max_price)
    sells = limit >= rules.min_price
    bundle, rate, limit = bundle[sells], curves.step_rate[sells], limit[sells]
    worth, rates = np.zeros((2, len(tolls), _LEVELS))
    np.maximum.at(worth, (bundle, np.searchsorted(tops, limit)), (limit - tolls[bundle]) * rate)
    reached = np.searchsorted(tops, limit, side="right")
    np.maximum.at(rates, (bundle[reached > 0], reached[reached > 0] - 1), rate[reached > 0])
    return np.maximum(worth, (tops - tolls[:, None]) * _best_so_far(rates[:, ::-1])[:, ::-1])
