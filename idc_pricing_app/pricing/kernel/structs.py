"""The data that the kernel works on. Each has a twin in ``kernel.h``, with the same fields in the same order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model.arrays import Flags, Floats, unroll
from ...model.demand import STEP_SLACK
from ..curves import Curves

Indexes = NDArray[np.uint32]

_BRIEF_STEPS = 4
_TOO_MANY_STEPS = -1


def indexes(values: ArrayLike) -> Indexes:
    return np.ascontiguousarray(values, dtype=np.uint32)


class DemandTables(NamedTuple):
    """The bundles' curves: ``Demand`` in ``kernel.h``. ``knot_count`` is 0 if no demand is smooth."""

    rows: int
    knot_count: int
    shift: int
    step_slack: float
    knots: Floats
    smooth: Floats
    step_at: Indexes
    step_price: Floats
    step_rate: Floats
    brief: Floats  # a row's four limits and their rates, which need no search; or -1 first, if it has more

    @classmethod
    def of(cls, curves: Curves) -> DemandTables:
        rows, knot_count = curves.smooth.shape
        return cls(
            rows=rows,
            knot_count=knot_count,
            shift=curves.shift,
            step_slack=STEP_SLACK,
            knots=curves.knots,
            smooth=curves.smooth,
            step_at=indexes(curves.step_at),
            step_price=curves.step_price.astype(float),
            step_rate=curves.step_rate,
            brief=_brief(curves),
        )


def _brief(curves: Curves) -> Floats:
    step_counts = np.diff(curves.step_at)
    row, place = unroll(np.minimum(step_counts, _BRIEF_STEPS))
    step = curves.step_at[row] + place
    limits = np.full((len(step_counts), _BRIEF_STEPS), np.inf)
    limits[row, place] = curves.step_price[step] * STEP_SLACK
    limits[step_counts > _BRIEF_STEPS, 0] = _TOO_MANY_STEPS
    rates = np.zeros((len(step_counts), _BRIEF_STEPS))
    rates[row, place] = curves.step_rate[step]
    return np.hstack([limits, rates])


class Problem(NamedTuple):
    """Prices (the variables) add up to options' prices; a buyer takes its cheapest option.

    A buyer is a bundle, or a share of one that may be split. ``x_at`` indexes a ragged table ``x``.
    """

    price_count: int
    option_count: int
    buyer_count: int
    cell_count: int
    split_count: int
    floor: float
    ceiling: float
    tie: float
    curve: Indexes  # buyer -> row of the curves
    share: Floats  # buyer -> part of that curve's demand
    pinned: Flags  # buyer -> rationed, so held at the ceiling and to its home option
    ideal: Floats  # buyer -> the price that it would get alone
    option_at: Indexes
    buyer: Indexes  # option -> buyer
    prices_at: Indexes
    prices: Indexes  # option -> the prices that it sums
    options_at: Indexes
    options: Indexes  # price -> the options that sum it
    cells_at: Indexes
    cells: Indexes  # option -> the limited cells that it loads
    room: Floats
    splits: Indexes  # rows of (whole, left, right): left, right <= whole <= left + right
    tied_at: Indexes
    tied: Indexes  # price -> the splits that it is in
    heat: Floats  # price -> the revenue of a typical buyer on it


class State(NamedTuple):
    x: Floats
    posted: Floats  # option -> sum of its prices
    choice: Indexes  # buyer -> option
    price: Floats
    rate: Floats
    load: Floats
    fine: Floats  # cell -> penalty per Mbit/s over its room
