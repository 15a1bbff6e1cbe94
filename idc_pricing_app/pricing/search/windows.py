"""Windows of slots whose prices can be moved at the same time, since no buyer, cell or split is in two of them.

A split is within one slot, and so within one window.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Flags, Ints
from ..kernel.structs import Indexes, Problem

_COUNTS = (32, 16, 8, 4)  # of windows. Every other one moves at a time, so the first can fill 16 cores
_LEAST_ENTRIES = 3000  # in a window, for it to be worth a thread


class Phase(NamedTuple):
    """Sets of prices to move side by side. ``tasks`` numbers each price's set, and is None if there is one set."""

    sets: list[Ints]
    tasks: np.ndarray | None = None


def window_of(problem: Problem, slots: Ints, count: int, shift: float) -> Ints:
    """Return each price's window: whole slots, with about the same work in each. A ``shift`` wraps round."""
    work = np.bincount(slots, np.diff(problem.options_at) + 3.0)
    return (((np.cumsum(work) - work / 2) / work.sum() * count + shift).astype(np.int64) % count)[slots]


def layouts(problem: Problem, slots: Ints, used: Ints) -> list[list[Phase]]:
    """Return ways to move all used prices in a few phases. They are taken in turn, so that no seam stays."""
    for count in _COUNTS:
        if len(problem.options) + len(problem.tied) >= count * _LEAST_ENTRIES:
            found = [phases(problem, slots, used, count, shift) for shift in (0, 0.5)]
            alone = max(len(own[-1].sets[0]) for own in found) / len(used)
            if alone < (0.6 if count == _COUNTS[-1] else 0.03) and all(len(phase.sets) > 1 for phase in found[0][:2]):
                return found
    return [[Phase([used])]]


def phases(problem: Problem, slots: Ints, used: Ints, count: int, shift: float) -> list[Phase]:
    """Return the even windows, the odd ones, and then the prices that are shared with another window of their phase."""
    window = window_of(problem, slots, count, shift)
    shared = np.zeros(len(window), dtype=bool)
    for parity in (0, 1):
        shared |= _shared(problem, window, window % 2 == parity)
    tasks = np.where(shared, -1, window).astype(np.int32)
    sets = [used[tasks[used] == number] for number in range(window.max() + 1)]
    return [*(Phase([s for s in sets[parity::2] if len(s)], tasks) for parity in (0, 1)), Phase([used[shared[used]]])]


def _shared(problem: Problem, window: Ints, moving: Flags) -> Flags:
    """Follow the lowest and the highest window from prices to all that they touch, and back."""
    p = problem
    ends = np.where(moving, [window, -window], len(window) + window.max() + 1)
    buyers = _least(_least(ends, p.prices, p.prices_at), np.arange(p.option_count), p.option_at)
    if p.cell_count:
        cells = np.full((2, p.cell_count), ends.max() + 1)
        for own, found in zip(cells, buyers):
            np.minimum.at(own, p.cells, np.repeat(found[p.buyer], np.diff(p.cells_at)))
        buyers = np.minimum(buyers, _least(_least(cells, p.cells, p.cells_at), np.arange(p.option_count), p.option_at))
    reached = _least(buyers[:, p.buyer], p.options, p.options_at)
    return moving & (reached[0] < -reached[1])


def _least(values: Ints, columns: Indexes | Ints, at: Indexes) -> Ints:
    """Return the least of both rows of values, over each row of a ragged table. An empty one has none."""
    filled, found = np.diff(at) > 0, np.full((2, len(at) - 1), np.iinfo(np.int32).max)
    for own, given in zip(found, values):
        own[filled] = np.minimum.reduceat(given[columns], at[:-1][filled].astype(np.int64)) if len(columns) else 0
    return found
