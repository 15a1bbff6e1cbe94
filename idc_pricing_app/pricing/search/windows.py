"""Windows of slots whose prices can be moved at the same time, since no buyer, cell or split is in two of them.

A split is within one slot, and so within one window.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Flags, Ints
from ..kernel.structs import Indexes, Problem
from .parameters import WindowParameters

SHIFTS = (0.0, 0.5)
"""In windows. Taken in turn, each puts the seams in the middle of the other's windows."""

_NO_TASK = -1  # the kernel's number for a price that no thread may move


class Phase(NamedTuple):
    """Sets of prices to move side by side. ``tasks`` numbers each price's set, and is None if there is one set."""

    sets: list[Ints]
    tasks: np.ndarray | None = None


class Phases(NamedTuple):
    """The even windows, the odd ones, and then the prices that are shared with another window of their phase."""

    even: Phase
    odd: Phase
    shared: Phase


def window_of(problem: Problem, slots: Ints, count: int, shift: float, tuning: WindowParameters) -> Ints:
    """Return each price's window: whole slots, with about the same work in each. A ``shift`` wraps round."""
    slot_work = np.bincount(slots, np.diff(problem.options_at) + tuning.entries_per_price)
    work_to_middle = np.cumsum(slot_work) - slot_work / 2
    position = work_to_middle / slot_work.sum() * count + shift
    window_of_slot = position.astype(np.int64) % count
    return window_of_slot[slots]


def layouts(problem: Problem, slots: Ints, used: Ints, tuning: WindowParameters) -> list[list[Phase]]:
    """Return ways to move all used prices in a few phases. They are taken in turn, so that no seam stays."""
    entries = len(problem.options) + len(problem.tied)
    for count in tuning.counts:
        if entries < count * tuning.least_entries:
            continue
        candidates = [phases(problem, slots, used, count, shift, tuning) for shift in SHIFTS]
        shared_share = max(len(layout.shared.sets[0]) for layout in candidates) / len(used)
        most_shared = tuning.most_shared_at_last if count == tuning.counts[-1] else tuning.most_shared
        unshifted = candidates[0]
        if shared_share < most_shared and len(unshifted.even.sets) > 1 and len(unshifted.odd.sets) > 1:
            return [list(layout) for layout in candidates]
    return [[Phase([used])]]


def phases(problem: Problem, slots: Ints, used: Ints, count: int, shift: float, tuning: WindowParameters) -> Phases:
    """Cut the used prices into so many windows."""
    window = window_of(problem, slots, count, shift, tuning)
    is_even = window % 2 == 0
    shared = _shared(problem, window, is_even) | _shared(problem, window, ~is_even)
    tasks = np.where(shared, _NO_TASK, window).astype(np.int32)
    sets = [used[tasks[used] == number] for number in range(window.max() + 1)]
    return Phases(
        even=Phase([prices for prices in sets[0::2] if len(prices)], tasks),
        odd=Phase([prices for prices in sets[1::2] if len(prices)], tasks),
        shared=Phase([used[shared[used]]]),
    )


def _shared(problem: Problem, window: Ints, moving: Flags) -> Flags:
    """Follow the lowest and the highest window from prices to all that they touch, and back.

    Each table has two rows: the lowest window, and minus the highest. So a minimum widens both.
    """
    all_options = np.arange(problem.option_count)
    beyond_all = len(window) + window.max() + 1
    of_price = np.where(moving, [window, -window], beyond_all)
    of_option = _least(of_price, problem.prices, problem.prices_at)
    of_buyer = _least(of_option, all_options, problem.option_at)
    if problem.cell_count:
        of_cell = np.full((2, problem.cell_count), of_price.max() + 1)
        for cell_row, buyer_row in zip(of_cell, of_buyer):
            of_entry = np.repeat(buyer_row[problem.buyer], np.diff(problem.cells_at))
            np.minimum.at(cell_row, problem.cells, of_entry)
        through_cells = _least(of_cell, problem.cells, problem.cells_at)
        of_buyer = np.minimum(of_buyer, _least(through_cells, all_options, problem.option_at))
    lowest, minus_highest = _least(of_buyer[:, problem.buyer], problem.options, problem.options_at)
    return moving & (lowest < -minus_highest)


def _least(values: Ints, columns: Indexes | Ints, at: Indexes) -> Ints:
    """Return the least of both rows of values, over each row of a ragged table. An empty one has none."""
    least = np.full((2, len(at) - 1), np.iinfo(np.int32).max)
    if not len(columns):
        return least
    filled = np.diff(at) > 0
    starts = at[:-1][filled].astype(np.int64)
    for least_row, value_row in zip(least, values):
        least_row[filled] = np.minimum.reduceat(value_row[columns], starts)
    return least
