"""The cooling schedules, and which market gets which. Work is counted in moves, so a seed fixes the result."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from .anneal import Search

_MOST_WORK = 1.2e9  # table look-ups: about 20 s
_REFINING_WORK = 1 / 3  # of that, for route prices, which start from link prices that are good already
_WORTH_SAVING = 3e8  # a warm search that would cost less in full is not cut down
_FEW_PRICES = 160  # so few move as one system, and restarts beat one long cooling


class Restarts(NamedTuple):
    """For a small market: coolings from the start, and then from the best plan so far. ``moves`` is for each price."""

    moves: int
    coolings: int
    hot: float
    reheats: int = 0
    warm: float = 0.0


# Smooth revenue has few peaks, so a few short coolings find the best.
_SMOOTH = Restarts(moves=900, coolings=3, hot=1.0)
# Each route price moves its neighbours, so it takes longer to settle.
_SMOOTH_ROUTES = _SMOOTH._replace(moves=1500)
# Capacities add peaks: one for each choice of who gives way.
_SMOOTH_LIMITED = Restarts(moves=1500, coolings=5, hot=1.0)
# Step bids and options make revenue jump. Many coolings find a good region, and reheats finish it.
_JUMPY = Restarts(moves=3000, coolings=14, hot=0.7, reheats=7, warm=0.2)
# Less heat keeps what the link prices have found.
_JUMPY_ROUTES = Restarts(moves=2000, coolings=4, hot=0.3, reheats=3, warm=0.1)

# A large market gets one cooling, of at most so many moves a price.
_SMOOTH_MOVES, _JUMPY_MOVES = 6000, 15_000
_HOT = 0.5
_HOT_WITH_OPTIONS = 0.07  # buyers with options flock to any price that heat has lowered

# A warm start begins at the last clearing's prices.
_MOSTLY_NEW = 0.3  # with this share of prices new, it is no better than a cold start
_MANY_OPTIONS = 1.5  # options a buyer: one search leaves such a market far from its best, so the next gets full work
_REHEAT = 0.3  # of the cold start's temperature, when all prices are searched again
_POLISH_HEAT, _POLISH_DIVISOR = 0.01, 20  # when the old prices are only polished, with a twentieth of the moves
_CATCH_UP_WORK = 0.02  # of a cold start's work, at most, for the prices of the new slots


class Cooling(NamedTuple):
    """With no ``start`` it reheats the best plan so far. With ``prices`` it moves only those."""

    moves: float
    hot: float
    start: Floats | None = None
    prices: Ints | None = None


def improve(search: Search, start: Floats, previous: Floats | None, span: tuple[float, float] = (0.0, 1.0)) -> None:
    """Search from ``start``, or from the last clearing's prices (NaN where it had none).

    ``span`` is this search's part of the whole job's time limit and progress.
    """
    options, runs = search.options, _schedule(search, start, previous)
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


def _schedule(search: Search, start: Floats, previous: Floats | None) -> list[Cooling]:
    jumpy = search.choosy or len(search.curves.step_price) > 0
    routes = len(search.problem.splits) > 0
    affordable = _MOST_WORK / search.cost / (1 / _REFINING_WORK if routes else 1)
    if len(search.used) <= _FEW_PRICES and affordable > _JUMPY_MOVES:
        if jumpy:
            plan = _JUMPY_ROUTES if routes else _JUMPY
        else:
            plan = _SMOOTH_LIMITED if search.market.limited else _SMOOTH_ROUTES if routes else _SMOOTH
        return [Cooling(plan.moves, plan.hot, start)] * plan.coolings + [Cooling(plan.moves, plan.warm)] * plan.reheats
    moves = min(_JUMPY_MOVES if jumpy else _SMOOTH_MOVES, affordable)
    cold = Cooling(moves, _HOT_WITH_OPTIONS if search.choosy else _HOT, start)
    return [cold] if previous is None else _warm_schedule(search, cold, previous)


def _warm_schedule(search: Search, cold: Cooling, previous: Floats) -> list[Cooling]:
    new = search.used[np.isnan(previous[search.used])]
    if len(new) > _MOSTLY_NEW * len(search.used):
        return [cold]
    start = np.where(np.isnan(previous), cold.start, previous)  # type: ignore[arg-type]
    many_options = len(search.problem.buyer) > _MANY_OPTIONS * len(search.problem.curve)
    if many_options or cold.moves * search.options.effort * search.cost < _WORTH_SAVING:
        return [Cooling(cold.moves, cold.hot * _REHEAT, start)]
    polish = Cooling(cold.moves / _POLISH_DIVISOR, cold.hot * _POLISH_HEAT)
    if not len(new):
        return [polish._replace(start=start)]
    return [Cooling(cold.moves * min(1, _CATCH_UP_WORK * len(search.used) / len(new)), cold.hot, start, new), polish]
