"""Each bundle's total demand, tabulated once, so that later work costs the same for any number of users."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Ints, offsets, unroll
from ..model.demand_columns import TABLE
from ..model.market import Market

_MOST_KNOTS = 260
_FEW_REQUESTS = 2000  # so few get four times as many knots


class Curves(NamedTuple):
    """Smooth demand at ``knots`` (no columns if there is none), plus exact steps in rising order.

    Both utilities give convex demand, so a straight line between knots never understates a
    rate: prices that fit on these curves fit on the true ones. The knots are the ceiling times
    the doubles whose low ``shift`` bits are zero, so a bit shift finds a price's knot.
    """

    knots: Floats
    shift: int
    smooth: Floats
    step_at: Ints
    step_price: Floats
    step_rate: Floats


def tabulate(market: Market, *, generous: bool) -> Curves:
    """Return the curves of a market's bundles. See ``DemandColumns.steps`` for ``generous``."""
    rules, demands, bundle_of = market.rules, market.book.demands, market.bundles.of_request
    count = len(market.bundles)
    octaves = max(math.log2(rules.max_price / rules.min_price), 1)
    shift = 52 - min(4, int(math.log2(_MOST_KNOTS / octaves))) - 2 * (len(market.book) <= _FEW_REQUESTS)
    low, high = np.array([rules.min_price / rules.max_price, 1.0]).view(np.int64) >> shift
    knots = (np.arange(low, high + 2) << shift).view(np.float64) * rules.max_price

    rows = np.flatnonzero(demands.kind < TABLE)
    smooth = np.zeros((count, len(knots) if len(rows) else 0))
    for block, rates in demands.answers(knots, rows):
        bundles, place = np.unique(bundle_of[block], return_inverse=True)
        smooth[bundles] += sparse.csr_matrix((np.ones(len(block)), (place, np.arange(len(block))))) @ rates

    owner, limit, rate = demands.steps(rules, generous=generous)
    drop = rate - np.append(np.where(owner[1:] == owner[:-1], rate[1:], 0), 0)[: len(rate)]
    bundle, limit, drop = bundle_of[owner][drop > 0], limit[drop > 0], drop[drop > 0]
    order = np.lexsort((limit, bundle))
    sizes = np.bincount(bundle, minlength=count)
    return Curves(knots, shift, smooth, offsets(sizes), limit[order], _suffix_sums(drop[order], sizes))


def _suffix_sums(values: Floats, sizes: Ints) -> Floats:
    """Sum from each entry to its row's end, by doubling, so that a huge row cannot blur a small one."""
    row, place = unroll(sizes)
    following, sums, reach = sizes[row] - 1 - place, values.astype(float), 1
    while len(at := np.flatnonzero(following >= reach)):
        sums[at] += sums[at + reach]
        reach *= 2
    return sums
