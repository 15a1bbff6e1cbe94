"""One cooling: move prices at falling temperatures, and fine the links that overfill until they fit."""

from __future__ import annotations

import time
from typing import Callable

import numpy as np

from ...model.arrays import Ints
from .search import Search
from .threads import side_by_side
from .windows import Phase

_STAGES, _STAGES_WITH_FINES = 24, 60
_FINED = 0.8  # of the stages: those in which links may overfill, for a fine
_LAST_WORK = 1.5e6  # table look-ups, about 10 ms, that a cooling gets even when its time is up
_MOVES_A_CALL = 100_000  # between looks at the clock


def cool(
    search: Search,
    moves: float,
    temperatures: tuple[float, float],
    until: float,
    report: Callable[[float], None],
    prices: Ints | None = None,
) -> None:
    """Anneal from the search's state with so many moves a price, over all prices or some.

    The first and last temperature are shares of a typical buyer's revenue. Where the work would pass
    the time ``until``, the stages shrink, so that the cooling still ends cold.
    """
    layouts = search.layouts if prices is None else [[Phase([prices])]]
    fine, strict = search.state.fine, not search.problem.cell_count
    stages = int(np.clip(moves * min(1 / 4, len(search.used) / 400), 6, _STAGES if strict else _STAGES_WITH_FINES))
    fined = min(stages * _FINED, stages - 2)
    planned, done, began = max(1, round(moves / stages)), 0, time.monotonic()
    fine[:] = search.shadow + _least_fine(search, 0)
    for stage, temperature in enumerate([*np.geomspace(*temperatures, stages - 2).tolist(), 0.0, 0.0]):
        rounds, now = planned, time.monotonic()
        if until < np.inf:
            affordable = 0.9 * (until - now) / (stages - stage) * done / (now - began + 1e-9)
            rounds = int(np.clip(affordable, 1, planned))
        if not strict and stage >= fined:
            _squeeze(search, rounds, temperature, until)
            search.repair()
            strict = True
        for phase in layouts[stage % len(layouts)]:
            sweep(search, phase, rounds, temperature, strict, until)
        if time.monotonic() > until:
            finish(search, int(min(moves, _LAST_WORK / search.cost)))
            return
        done += rounds
        search.keep()
        if not strict:
            np.maximum(fine * np.where(search.overfull(), 1.15, 0.93), _least_fine(search, stage / fined), out=fine)
        report((stage + 1) / stages)


def finish(search: Search, moves: int) -> None:
    """Make the state fit, try so many cold moves a price, and keep the result if it is the best."""
    search.repair()
    search.kernel.sweep(search.kernel.seed(), search.used, None, moves, 0.0, True)
    search.keep()


def _least_fine(search: Search, done: float) -> float:
    """It keeps buyers from moving their overload to a cell that has none yet.

    Steps need a high one from the start, since whole bids must give way and the last to do so cost the most.
    """
    return search.typical * (0.7 + done if len(search.curves.step_price) else 0.02 + done**2)


def sweep(search: Search, phase: Phase, rounds: int, temperature: float, strict: bool, until: float) -> None:
    """Try so many moves on each price of a phase. Under ``strict``, no cell may overfill."""
    size = 64 * (1 + _MOVES_A_CALL // rounds // 64)

    def move(job: tuple[Ints, int]) -> None:
        prices, seed = job
        for n, first in enumerate(range(0, len(prices), size)):
            if time.monotonic() < until:
                own_seed, batch = seed * (2 * n + 1) % 2**64, prices[first : first + size]
                search.kernel.sweep(own_seed, batch, phase.tasks, rounds, temperature, strict)

    side_by_side(move, [(prices, search.kernel.seed()) for prices in phase.sets])


def _squeeze(search: Search, rounds: int, temperature: float, until: float) -> None:
    """Double the fines of overfull cells, and move the prices that their buyers pay, until they fit."""
    state = search.state
    for _ in range(12):
        search.refresh()
        if not (over := search.overfull()).any():
            return
        state.fine[:] = np.where(over, 2 * state.fine, np.maximum(state.fine, 2 * search.typical))
        crowding = state.choice[(state.rate > 0) & (search.cells @ over > 0)[state.choice]]
        sweep(search, Phase([np.unique(search.sums[crowding].indices)]), rounds, temperature, False, until)
