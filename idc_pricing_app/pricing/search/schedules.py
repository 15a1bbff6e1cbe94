"""The cooling schedules, and which market gets which. Work is counted in moves, so a seed fixes the result."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from .anneal import cool
from .ascent import ascend
from .polish import polish
from .retry import retry, window_count
from .search import Search
from .threads import cores, side_by_side

_MOST_WORK = 7.5e8  # table look-ups: about 15 s of one core
_REFINING_WORK = 1 / 2  # of that, for route prices, which start from link prices that are good already
_UNPOLISHED_WORK = 2  # times that, for smooth demand, where annealing must do the last part by itself
_WORTH_SAVING = 2e8  # a warm search that would cost less in full is not cut down
_FEW_PRICES = 160  # so few move as one system, and restarts beat one long cooling


class Restarts(NamedTuple):
    """For a small market: coolings from the start, and then two rounds of reheats of the best plan so far."""

    moves: int
    coolings: int
    hot: float
    reheats: int
    warm: float


# Smooth revenue has few peaks, so a few short coolings find the best.
_SMOOTH = Restarts(moves=900, coolings=10, hot=1.0, reheats=2, warm=0.02)
# Each route price moves its neighbours, so it takes longer to settle.
_SMOOTH_ROUTES = Restarts(moves=3000, coolings=8, hot=1.0, reheats=2, warm=0.02)
# Capacities add peaks: one for each choice of who gives way.
_SMOOTH_LIMITED = Restarts(moves=1500, coolings=12, hot=1.0, reheats=2, warm=0.02)
# Step bids and options make revenue jump. Many coolings find a good region, and reheats finish it.
_JUMPY = Restarts(moves=1000, coolings=28, hot=0.4, reheats=4, warm=0.15)
# Less heat keeps what the link prices have found.
_JUMPY_ROUTES = Restarts(moves=2000, coolings=6, hot=0.3, reheats=4, warm=0.1)

# A large market gets one cooling, of at most so many moves a price.
_SMOOTH_MOVES, _JUMPY_MOVES = 12_000, 15_000
_HOT = 0.5
_HOT_AFTER_ASCENT = 0.12
_HOT_WITH_OPTIONS = 0.05  # buyers with options flock to any price that heat has lowered
_ASCENT_WORK, _ASCENT_STEPS = 0.5, (30, 3000)  # a step costs about a third of a move on every price
_SETTLING_HEAT, _SETTLING_DIVISOR = 0.02, 12  # a last short cooling, from the polished prices

# Where windows can be retried, most of the work goes to that.
_RETRY_SHARE, _RETRY_MOVES, _MOST_RETRIES, _RETRY_HEATS = 0.8, 330, 24, (0.22, 0.08)

# A warm start begins at the last clearing's prices.
_MOSTLY_NEW = 0.3  # with this share of prices new, it is no better than a cold start
_CATCH_UP_WORK = 0.02  # of a cold start's work, at most, for the prices of the new slots


class Cooling(NamedTuple):
    """With no ``start`` it reheats the best plan so far. With ``prices`` it moves only those.

    ``moves`` is for each price, and ``ascent`` counts the steps up the slope that come before it.
    With ``retry`` it goes window by window. ``cold`` is its last temperature, if not the usual one.
    """

    moves: float
    hot: float
    start: Floats | None = None
    prices: Ints | None = None
    ascent: float = 0
    retry: bool = False
    cold: float | None = None


Round = list[Cooling]
"""Coolings that know nothing of each other, and so run side by side."""


def improve(search: Search, start: Floats, previous: Floats | None, span: tuple[float, float] = (0.0, 1.0)) -> None:
    """Search from ``start``, or from the last clearing's prices (NaN where it had none).

    ``span`` is this search's part of the whole job's time limit and progress.
    """
    options, rounds = search.options, _schedule(search, start, previous)
    if previous is not None:
        search.start(np.where(np.isnan(previous), start, previous))  # so that no search ends below it
    sizes = [sum(run.moves * len(search.used if run.prices is None else run.prices) for run in runs) for runs in rounds]
    marks = span[0] + (span[1] - span[0]) * np.cumsum([0, *sizes]) / sum(sizes)
    for number, runs in enumerate(rounds):
        (low, high), now = marks[number : number + 2], time.monotonic()
        if number and (now > options.deadline or search.optimal):
            break
        # A round may take its share of the time left, and the first at least half of it.
        share = max((high - low) / (1 - low), min(1 / 2, (span[1] - low) / (1 - low)) * (number == 0))

        def report(done: float, low: float = low, high: float = high) -> None:
            if options.progress:
                options.progress(low + done * (high - low))

        if runs[0].retry:  # it cannot shrink, so it may use the time of the rounds after it
            share = (span[1] - low) / (1 - low)
        until = now + (options.deadline - now) * share
        if len(runs) == 1:
            _run(search, runs[0], until, report, number % 2 / 2)
            continue
        jobs = [(search.fork(), run, len(runs) - n) for n, run in enumerate(runs)]
        for other in side_by_side(partial(_run_in_turn, until, len(runs) * (number == 0)), jobs):
            search.join(other)
        report(1.0)


def _run_in_turn(until: float, first: int, job: tuple[Search, Cooling, int]) -> Search:
    """Leave the coolings that still wait for a core their share of the time. Only the very first must run."""
    (search, run, left), now = job, time.monotonic()
    if now < until or left == first:
        _run(search, run, now + (until - now) / math.ceil(left / cores()), lambda done: None, 0.0)
    return search


def _run(search: Search, run: Cooling, until: float, report: Callable[[float], None], shift: float) -> None:
    def by_then(share: float) -> float:
        return (now := time.monotonic()) + (until - now) * share

    search.start(*((search.x, search.choice) if run.start is None else (run.start,)))
    if run.retry:
        retry(search, run.moves * search.options.effort, run.hot, until)
        report(1.0)
        return
    if run.ascent:
        ascend(search, int(np.clip(run.ascent * search.options.effort, *_ASCENT_STEPS)), by_then(0.25))
    # Where a linear program follows, it does the work of the coldest stages.
    polished = not search.curves.smooth.shape[1]
    coldest = run.cold or (min(0.02, run.hot / 6) if polished else min(1e-3, run.hot / 30))
    moves = run.moves * search.options.effort
    cool(search, moves, (run.hot, coldest), by_then(0.85 if polished else 1), report, run.prices)
    if run.prices is None:
        polish(search, shift)


def _schedule(search: Search, start: Floats, previous: Floats | None) -> list[Round]:
    jumpy, routes = search.choosy or len(search.curves.step_price) > 0, search.problem.split_count > 0
    affordable = _MOST_WORK / search.cost * (_REFINING_WORK if routes else 1)
    affordable *= _UNPOLISHED_WORK if search.curves.smooth.shape[1] else 1
    if len(search.used) <= _FEW_PRICES and affordable > _JUMPY_MOVES / 2:
        if jumpy:
            plan = _JUMPY_ROUTES if routes else _JUMPY
        else:
            plan = _SMOOTH_LIMITED if search.market.limited else _SMOOTH_ROUTES if routes else _SMOOTH
        repeats = max(int(search.options.effort), 1)  # longer coolings would only settle on the same broad peak
        fresh, last = Cooling(plan.moves / repeats, plan.hot, start), plan.warm / (2 if jumpy else 200)
        reheats = [[Cooling(plan.moves, heat)] * plan.reheats for heat in (plan.warm, last)]
        return [[fresh] * 2, *[[fresh] * (plan.coolings - 2)] * repeats, *reheats]  # the first two may reach the bound

    moves = min(_JUMPY_MOVES if jumpy else _SMOOTH_MOVES, affordable)
    hot, warm = (_HOT_WITH_OPTIONS,) * 2 if search.choosy else (_HOT, _HOT_AFTER_ASCENT)
    settling = [Cooling(moves / _SETTLING_DIVISOR, _SETTLING_HEAT if jumpy else _SETTLING_HEAT / 5)]
    if previous is not None and len(new := search.used[np.isnan(previous[search.used])]) <= _MOSTLY_NEW * len(
        search.used
    ):
        start = np.where(np.isnan(previous), start, previous)
        if moves * search.options.effort * search.cost < _WORTH_SAVING:
            return [[Cooling(moves, warm, start)], settling]
        if not len(new):
            return [[settling[0]._replace(start=start)]]
        return [[Cooling(moves * min(1, _CATCH_UP_WORK * len(search.used) / len(new)), hot, start, new)], settling]
    cold = Cooling(moves, hot, start)
    if not (jumpy or search.market.limited):  # which peak it climbs is decided while it is warm
        cold = Cooling(moves, hot / 2, start, cold=hot / 80)
        settling = [Cooling(moves / 4, hot / 100, cold=1e-5)]
    steps = _ASCENT_WORK * _MOST_WORK / (search.cost + len(search.curves.step_price))
    climbed = Cooling(moves, warm, start, ascent=min(steps, _ASCENT_STEPS[1])) if jumpy and not routes else cold
    count = min(int(_RETRY_SHARE * moves * search.options.effort / _RETRY_MOVES), _MOST_RETRIES)
    if count and window_count(search):
        heats = np.geomspace(*_RETRY_HEATS[::-1], count)[::-1]
        retries = [[Cooling(moves * _RETRY_SHARE / count, heat, retry=True)] for heat in heats.tolist()]
        return [[climbed._replace(moves=moves * (1 - _RETRY_SHARE))], *retries, [Cooling(moves / 50, 1e-3)]]
    if len(search.layouts) > 1:
        return [[climbed], settling]
    # Where slots cannot be searched side by side, coolings can. Smooth demand does better with more and shorter ones.
    many = not jumpy and moves * search.options.effort >= _SMOOTH_MOVES / 2
    return [[cold._replace(moves=moves / 6)] * 12 if many else [climbed, cold], settling]
