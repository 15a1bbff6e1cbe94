"""A rate for every slot, in time and memory that grow with its changes and not with its slots."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import Callable, NamedTuple

import numpy as np

from .arrays import Floats, Ints

_BEFORE_ALL = -(2**62)
AFTER_ALL = 2**61
_DECIMALS = 9  # what a sum of many rates has beyond these is rounding


class Run(NamedTuple):
    """One rate in slots ``start`` to ``end``, both included."""

    start: int
    end: int
    mbps: float


class Steps:
    """``values[n]`` holds from slot ``starts[n]`` until the next. It is never changed, so threads can share it."""

    def __init__(self, starts: Ints, values: Floats) -> None:
        is_change = np.concatenate([[True], values[1:] != values[:-1]])
        self._starts = starts[is_change]
        self._values = values[is_change]

    @classmethod
    def of(cls, run: Run) -> Steps:
        if run.end < run.start:
            return NOTHING
        return cls(np.array([_BEFORE_ALL, run.start, run.end + 1]), np.array([0.0, run.mbps, 0.0]))

    def plus(self, runs: Iterable[Run]) -> Steps:
        """Return this with some runs added, to within a thousandth of a bit a second."""
        added = [run for run in runs if run.start <= run.end]
        if not added:
            return self
        if len(added) == 1:
            return self._plus_one(added[0])
        firsts, lasts, rates = map(np.array, zip(*added))
        stops = lasts + 1
        starts = np.union1d(self._starts, np.concatenate([firsts, stops]))
        gains = np.bincount(starts.searchsorted(firsts), rates, len(starts))
        gains -= np.bincount(starts.searchsorted(stops), rates, len(starts))
        values = self._at(starts) + gains.cumsum()
        return Steps(starts, values.round(_DECIMALS))

    def _plus_one(self, run: Run) -> Steps:
        """Each sale comes this way, and it takes a third of the time."""
        starts = self._starts
        values = self._values.copy()
        places = []
        for slot in (run.start, run.end + 1):
            place = bisect_right(starts.data, slot) - 1
            if starts[place] != slot:
                place += 1
                starts = np.concatenate([starts[:place], [slot], starts[place:]])
                values = np.concatenate([values[:place], values[place - 1 :]])
            places.append(place)
        raised = slice(*places)
        values[raised] = (values[raised] + run.mbps).round(_DECIMALS)
        return Steps(starts, values)

    def combined(self, other: Steps, how: Callable[[Floats, Floats], Floats]) -> Steps:
        """Return what a function such as ``np.minimum`` makes of the two rates in each slot."""
        starts = np.union1d(self._starts, other._starts)
        return Steps(starts, how(self._at(starts), other._at(starts)))

    def within(self, first: int, last: int) -> Steps:
        """Return this in some slots, and nothing in the others."""
        return self.combined(Steps.of(Run(first, last, 1.0)), np.multiply)

    def runs(self) -> Iterator[Run]:
        """Yield the stretches of one rate. Those of no rate are left out."""
        starts = self._starts.tolist()
        for start, stop, mbps in zip(starts, starts[1:], self._values.tolist()):
            if mbps > 0:
                yield Run(start, stop - 1, mbps)

    def most(self, first: int, last: int) -> float:
        return float(self._during(first, last).max())

    def least(self, first: int, last: int) -> float:
        return float(self._during(first, last).min())

    def first_reaching(self, mbps: float, first: int) -> int:
        """Return the first slot, from some slot on, that has a rate which it is known to reach."""
        index = int(self._starts.searchsorted(first, "right")) - 1
        index += int((self._values[index:] >= mbps).argmax())
        return max(int(self._starts[index]), first)

    def by_slot(self, first: int, slots: int) -> Floats:
        return self._at(np.arange(first, first + slots))

    def _at(self, slots: Ints) -> Floats:
        return self._values[self._starts.searchsorted(slots, "right") - 1]

    def _during(self, first: int, last: int) -> Floats:
        """This bisects in Python, since numpy would hand the interpreter to another thread meanwhile."""
        starts = self._starts.data
        return self._values[bisect_right(starts, first) - 1 : bisect_right(starts, max(first, last))]


NOTHING = Steps(np.array([_BEFORE_ALL]), np.zeros(1))
