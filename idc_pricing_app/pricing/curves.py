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
_MOST_OCTAVE_BITS = 4  # 16 knots an octave
_FEW_REQUESTS = 2000
_EXTRA_BITS_FOR_FEW = 2  # so few requests get four times as many knots
_MANTISSA_BITS = 52  # of a double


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

    @property
    def has_smooth(self) -> bool:
        return self.smooth.shape[1] > 0

    @property
    def has_steps(self) -> bool:
        return len(self.step_price) > 0


def tabulate(market: Market, *, generous: bool) -> Curves:
    """Return the curves of a market's bundles. See ``DemandColumns.steps`` for ``generous``."""
    demands = market.book.demands
    bundle_of = market.bundles.of_request
    count = len(market.bundles)
    knots, shift = _knots(market)

    smooth_rows = np.flatnonzero(demands.kind < TABLE)
    smooth = np.zeros((count, len(knots) if len(smooth_rows) else 0))
    for block, rates in demands.answers(knots, smooth_rows):
        bundles, place = np.unique(bundle_of[block], return_inverse=True)
        members = sparse.csr_matrix((np.ones(len(block)), (place, np.arange(len(block)))))
        smooth[bundles] += members @ rates

    owner, limit, rate = demands.steps(market.rules, generous=generous)
    next_rate = np.zeros(len(rate))
    next_rate[:-1] = np.where(owner[1:] == owner[:-1], rate[1:], 0)
    drop = rate - next_rate
    drops = drop > 0
    bundle = bundle_of[owner][drops]
    limit = limit[drops]
    order = np.lexsort((limit, bundle))
    sizes = np.bincount(bundle, minlength=count)
    return Curves(knots, shift, smooth, offsets(sizes), limit[order], _suffix_sums(drop[drops][order], sizes))


def _knots(market: Market) -> tuple[Floats, int]:
    """Return the knots from the floor to just past the ceiling, and their shift."""
    rules = market.rules
    octaves = max(math.log2(rules.max_price / rules.min_price), 1)
    octave_bits = min(_MOST_OCTAVE_BITS, int(math.log2(_MOST_KNOTS / octaves)))
    if len(market.book) <= _FEW_REQUESTS:
        octave_bits += _EXTRA_BITS_FOR_FEW
    shift = _MANTISSA_BITS - octave_bits
    floor_knot, ceiling_knot = np.array([rules.min_price / rules.max_price, 1.0]).view(np.int64) >> shift
    shares_of_ceiling = (np.arange(floor_knot, ceiling_knot + 2) << shift).view(np.float64)
    return shares_of_ceiling * rules.max_price, shift


def _suffix_sums(values: Floats, sizes: Ints) -> Floats:
    """Sum from each entry to its row's end, by doubling, so that a huge row cannot blur a small one."""
    row, place = unroll(sizes)
    following = sizes[row] - 1 - place
    most_following = following.max(initial=0)
    sums = values.astype(float)
    reach = 1
    while reach <= most_following:
        at = np.flatnonzero(following >= reach)
        sums[at] += sums[at + reach]
        reach *= 2
    return sums
