"""One cooling: move prices at falling temperatures, and fine the links that overfill until they fit."""

from __future__ import annotations

import time
from typing import Callable

import numpy as np

from ...model.arrays import Ints
from .repair import repair
from .search import Search
from .threads import side_by_side
from .windows import Phase

_COLD_STAGES = 2  # at the end, at temperature 0
_TINY_SECONDS = 1e-9  # keeps a divisor from being 0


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
    parameters = search.parameters
    layouts = search.layouts if prices is None else [[Phase([prices])]]
    stages = _stage_count(search, moves)
    warm_stages = stages - _COLD_STAGES
    fined_stages = min(stages * parameters.fines.fined_share, warm_stages)
    stage_temperatures = np.geomspace(*temperatures, warm_stages).tolist() + [0.0] * _COLD_STAGES
    planned_moves = max(1, round(moves / stages))

    strict = search.problem.cell_count == 0
    moves_done = 0
    began = time.monotonic()
    search.state.fine[:] = search.shadow_prices + _least_fine(search, 0)
    for stage, temperature in enumerate(stage_temperatures):
        stage_moves = planned_moves
        if until < np.inf:
            now = time.monotonic()
            stage_seconds = parameters.time.planned_share * (until - now) / (stages - stage)
            affordable_moves = stage_seconds * moves_done / (now - began + _TINY_SECONDS)
            stage_moves = int(np.clip(affordable_moves, 1, planned_moves))
        if not strict and stage >= fined_stages:
            _squeeze(search, stage_moves, temperature, until)
            repair(search)
            strict = True
        for phase in layouts[stage % len(layouts)]:
            sweep(search, phase, stage_moves, temperature, until, strict=strict)
        if time.monotonic() > until:
            overtime_moves = parameters.time.overtime_lookups / search.sweep_lookups
            finish(search, int(min(moves, overtime_moves)))
            return
        moves_done += stage_moves
        search.keep()
        if not strict:
            _adjust_fines(search, stage / fined_stages)
        report((stage + 1) / stages)


def finish(search: Search, moves: int) -> None:
    """Make the state fit, try so many cold moves a price, and keep the result if it is the best."""
    repair(search)
    search.kernel.sweep(search.kernel.seed(), search.used, tasks=None, rounds=moves, temperature=0.0, strict=True)
    search.keep()


def _stage_count(search: Search, moves: float) -> int:
    tuning = search.parameters.cooling
    stages_per_move = min(1 / tuning.least_stage_moves, len(search.used) / tuning.least_stage_total_moves)
    most = tuning.most_stages_with_fines if search.problem.cell_count else tuning.most_stages
    return int(np.clip(moves * stages_per_move, tuning.fewest_stages, most))


def _adjust_fines(search: Search, progress: float) -> None:
    tuning = search.parameters.fines
    fines = search.state.fine
    factors = np.where(search.overfull(), tuning.growth, tuning.decay)
    np.maximum(fines * factors, _least_fine(search, progress), out=fines)


def _least_fine(search: Search, progress: float) -> float:
    """It keeps buyers from moving their overload to a cell that has none yet."""
    tuning = search.parameters.fines
    if search.curves.has_steps:
        return search.typical_price * (tuning.least_with_steps + progress)
    return search.typical_price * (tuning.least_without_steps + progress**2)


def sweep(search: Search, phase: Phase, moves: int, temperature: float, until: float, *, strict: bool) -> None:
    """Try so many moves on each price of a phase. Under ``strict``, no cell may overfill."""
    tuning = search.parameters.time
    prices_between_checks = tuning.moves_between_checks // moves
    batch_size = tuning.batch_multiple * (1 + prices_between_checks // tuning.batch_multiple)

    def move(job: tuple[Ints, int]) -> None:
        prices, seed = job
        for number, first in enumerate(range(0, len(prices), batch_size)):
            if time.monotonic() < until:
                batch = prices[first : first + batch_size]
                batch_seed = seed * (2 * number + 1) % 2**64  # an odd factor loses none of the seed's bits
                search.kernel.sweep(batch_seed, batch, phase.tasks, moves, temperature, strict)

    side_by_side(move, [(prices, search.kernel.seed()) for prices in phase.sets])


def _squeeze(search: Search, moves: int, temperature: float, until: float) -> None:
    """Multiply the fines of overfull cells, and move the prices that their buyers pay, until they fit."""
    state = search.state
    tuning = search.parameters.fines
    least_fine = tuning.least_in_squeeze * search.typical_price
    for _ in range(tuning.squeezes):
        search.refresh()
        overfull = search.overfull()
        if not overfull.any():
            return
        state.fine[:] = np.where(overfull, tuning.squeeze_growth * state.fine, np.maximum(state.fine, least_fine))
        loads_overfull_cell = search.cells @ overfull > 0
        crowding_options = state.choice[(state.rate > 0) & loads_overfull_cell[state.choice]]
        prices = np.unique(search.sums[crowding_options].indices)
        sweep(search, Phase([prices]), moves, temperature, until, strict=False)
