"""How much to search, and from where. Work is counted in moves, so a seed fixes the result."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from .anneal import Search

_MOST_WORK = 1.2e9  # table look-ups: about 20 s
_WORTH_SAVING = 3e8  # a warm search that would cost less in full is not cut down
_FEW_PRICES = 160  # so few move as one system, and restarts beat one long cooling


class Run(NamedTuple):
    """One cooling. With no ``start`` it reheats the best plan so far."""

    moves: float
    hot: float
    start: Floats | None = None
    prices: Ints | None = None


def improve(search: Search, start: Floats, previous: Floats | None, span: tuple[float, float] = (0.0, 1.0)) -> None:
    """Search from ``start``, or from the last clearing's prices (NaN where it had none).

    ``span`` is this search's part of the whole job's time limit and progress.
    """
    options, runs = search.options, _runs(search, start, previous)
    if previous is not None:
        search.start(np.where(np.isnan(previous), start, previous))  # so that no search ends below it
    sizes = [run.moves * len(search.used if run.prices is None else run.prices) for run in runs]
    marks = span[0] + (span[1] - span[0]) * np.cumsum([0, *sizes]) / sum(sizes)
    for number, run in enumerate(runs):
        low, high = marks[number : number + 2]
        now = time.monotonic()
        if number and (now > options.deadline or search.optimal):
            break
        # A cooling may take its share of the time left, and the first few at least a third of it.
        share = max((high - low) / (1 - low), min(1 / 3, (span[1] - low) / (1 - low)))
        until = now + (options.deadline - now) * share

        def report(done: float, low: float = low, high: float = high) -> None:
            if options.progress:
                options.progress(low + done * (high - low))

        if run.start is None:
            search.start(search.x, search.choice)
        else:
            search.start(run.start)
        search.cool(run.moves * options.effort, run.hot, until, report, run.prices)


def _runs(search: Search, start: Floats, previous: Floats | None) -> list[Run]:
    # Step bids and choices among options make revenue jump, which takes far more moves to explore.
    rugged = search.choosy or len(search.curves.step_price) > 0
    refining = len(search.problem.splits) > 0  # route prices start from link prices that are good already
    affordable = _MOST_WORK / search.cost / (3 if refining else 1)
    if len(search.used) <= _FEW_PRICES and affordable > 15_000:
        if rugged and refining:
            return [Run(2000, 0.3, start)] * 4 + [Run(2000, 0.1)] * 3
        if rugged:
            return [Run(3000, 0.7, start)] * 14 + [Run(3000, 0.2)] * 7
        if search.market.limited:
            return [Run(1500, 1.0, start)] * 5
        return [Run(1500 if refining else 900, 1.0, start)] * 3
    # Buyers with options flock to any price that heat has lowered, so they bear much less of it.
    moves, hot = min(15_000 if rugged else 6000, affordable), 0.07 if search.choosy else 0.5
    fresh = search.used if previous is None else search.used[np.isnan(previous[search.used])]
    if previous is None or len(fresh) > 0.3 * len(search.used):
        return [Run(moves, hot, start)]
    warm = np.where(np.isnan(previous), start, previous)
    # A market of many options is still far from its best after one search, so the next gets the full work too.
    unsettled = len(search.problem.buyer) > 1.5 * len(search.problem.curve)
    if unsettled or moves * search.options.effort * search.cost < _WORTH_SAVING:
        return [Run(moves, hot * 0.3, warm)]
    if not len(fresh):
        return [Run(moves / 20, hot * 0.01, warm)]
    catching_up = moves * min(1, 0.02 * len(search.used) / len(fresh))
    return [Run(catching_up, hot, warm, fresh), Run(moves / 20, hot * 0.01)]
