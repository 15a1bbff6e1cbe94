"""The cooling schedules, and which market gets which. Work is counted in moves, so a seed fixes the result."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from .retry import window_count
from .search import Search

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
_HOT = 0.5  # from flat prices, where there is nothing to lose
_WARM = 0.12  # from an ascent's or the last clearing's prices, which more heat would undo
_HOT_WITH_OPTIONS = 0.05  # buyers with options flock to any price that heat has lowered
_ASCENT_WORK = 0.5  # of the most work, as a step costs about a third of a move on every price
ASCENT_STEPS = 30, 3000  # the fewest and the most
_SETTLING_HEAT, _SETTLING_DIVISOR = 0.02, 12  # a last short cooling, from the polished prices
_SHORT_COOLINGS = 12  # smooth demand in few slots does better with so many than with two long ones

# Where windows of slots can be retried, most of the work goes to that, in rounds that grow colder.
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


def schedule(search: Search, start: Floats, previous: Floats | None) -> list[Round]:
    """``previous`` holds the last clearing's prices, with NaN where it had none."""
    affordable = _MOST_WORK / search.cost * (_REFINING_WORK if search.problem.split_count else 1)
    affordable *= _UNPOLISHED_WORK if search.curves.smooth.shape[1] else 1
    if len(search.used) <= _FEW_PRICES and affordable > _JUMPY_MOVES / 2:
        return _small_market(search, start)
    moves = min(_JUMPY_MOVES if _is_jumpy(search) else _SMOOTH_MOVES, affordable)
    if previous is not None:
        new = search.used[np.isnan(previous[search.used])]
        if len(new) <= _MOSTLY_NEW * len(search.used):
            return _warm_start(search, moves, np.where(np.isnan(previous), start, previous), new)
    return _cold_start(search, moves, start)


def _is_jumpy(search: Search) -> bool:
    return search.choosy or len(search.curves.step_price) > 0


def _heats(search: Search) -> tuple[float, float]:
    """Return the first temperature from flat prices, and from good ones."""
    return (_HOT_WITH_OPTIONS, _HOT_WITH_OPTIONS) if search.choosy else (_HOT, _WARM)


def _settling(search: Search, moves: float) -> Cooling:
    return Cooling(moves / _SETTLING_DIVISOR, _SETTLING_HEAT if _is_jumpy(search) else _SETTLING_HEAT / 5)


def _small_market(search: Search, start: Floats) -> list[Round]:
    jumpy, routes = _is_jumpy(search), search.problem.split_count > 0
    if jumpy:
        plan = _JUMPY_ROUTES if routes else _JUMPY
    else:
        plan = _SMOOTH_LIMITED if search.market.limited else _SMOOTH_ROUTES if routes else _SMOOTH
    repeats = max(int(search.options.effort), 1)  # longer coolings would only settle on the same broad peak
    fresh, last = Cooling(plan.moves / repeats, plan.hot, start), plan.warm / (2 if jumpy else 200)
    reheats = [[Cooling(plan.moves, heat)] * plan.reheats for heat in (plan.warm, last)]
    return [[fresh] * 2, *[[fresh] * (plan.coolings - 2)] * repeats, *reheats]  # the first two may reach the bound


def _warm_start(search: Search, moves: float, start: Floats, new: Ints) -> list[Round]:
    (hot, warm), settling = _heats(search), _settling(search, moves)
    if moves * search.options.effort * search.cost < _WORTH_SAVING:
        return [[Cooling(moves, warm, start)], [settling]]
    if not len(new):
        return [[settling._replace(start=start)]]
    return [[Cooling(moves * min(1, _CATCH_UP_WORK * len(search.used) / len(new)), hot, start, new)], [settling]]


def _cold_start(search: Search, moves: float, start: Floats) -> list[Round]:
    (hot, warm), jumpy, effort = _heats(search), _is_jumpy(search), search.options.effort
    plain, settling = Cooling(moves, hot, start), _settling(search, moves)
    if not (jumpy or search.market.limited):  # which peak it climbs is decided while it is warm
        plain, settling = Cooling(moves, hot / 2, start, cold=hot / 80), Cooling(moves / 4, hot / 100, cold=1e-5)
    first = plain
    if jumpy and not search.problem.split_count:
        steps = _ASCENT_WORK * _MOST_WORK / (search.cost + len(search.curves.step_price))
        first = Cooling(moves, warm, start, ascent=min(steps, ASCENT_STEPS[1]))
    retries = min(int(_RETRY_SHARE * moves * effort / _RETRY_MOVES), _MOST_RETRIES)
    if retries and window_count(search):
        return _with_retries(first, retries)
    if len(search.layouts) > 1:  # its slots are searched side by side
        return [[first], [settling]]
    if not jumpy and moves * effort >= _SMOOTH_MOVES / 2:
        return [[plain._replace(moves=2 * moves / _SHORT_COOLINGS)] * _SHORT_COOLINGS, [settling]]
    return [[first, plain], [settling]]


def _with_retries(first: Cooling, count: int) -> list[Round]:
    heats = np.geomspace(*_RETRY_HEATS[::-1], count)[::-1]  # a lone retry gets the coldest
    retries = [[Cooling(first.moves * _RETRY_SHARE / count, heat, retry=True)] for heat in heats.tolist()]
    return [[first._replace(moves=first.moves * (1 - _RETRY_SHARE))], *retries, [Cooling(first.moves / 50, 1e-3)]]
