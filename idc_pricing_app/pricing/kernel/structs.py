"""The data that the kernel works on. Each has a twin in ``kernel.h``, with the same fields in the same order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model.arrays import Flags, Floats, unroll
from ...model.demand import STEP_SLACK
from ..curves import Curves

Indexes = NDArray[np.uint32]


def indexes(values: ArrayLike) -> Indexes:
    return np.ascontiguousarray(values, dtype=np.uint32)


class Demand(NamedTuple):
    """The bundles' curves. ``knot_count`` is 0 if no demand is smooth."""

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
    def of(cls, curves: Curves) -> Demand:
        steps = indexes(curves.step_at), curves.step_price.astype(float), curves.step_rate
        (rows, knots), sizes = curves.smooth.shape, np.diff(curves.step_at)
        row, place = unroll(np.minimum(sizes, 4))
        brief, step = np.tile(np.repeat([np.inf, 0], 4), (rows, 1)), curves.step_at[row] + place
        brief[row, place], brief[row, 4 + place] = curves.step_price[step] * STEP_SLACK, curves.step_rate[step]
        brief[sizes > 4, 0] = -1
        return cls(rows, knots, curves.shift, STEP_SLACK, curves.knots, curves.smooth, *steps, brief)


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
