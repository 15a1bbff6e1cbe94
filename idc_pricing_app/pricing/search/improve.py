"""Run a schedule's rounds of coolings, and share the time limit and the cores among them."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Callable

import numpy as np

from ...model.arrays import Floats
from .anneal import cool
from .ascent import ascend
from .polish import polish
from .retry import retry
from .schedules import Cooling, Round, schedule
from .search import Search
from .threads import cores, side_by_side
from .windows import SHIFTS


def improve(search: Search, start: Floats, previous: Floats | None, span: tuple[float, float] = (0.0, 1.0)) -> None:
    """Search from ``start``, or from the last clearing's prices (NaN where it had none).

    ``span`` is this search's part of the whole job's time limit and progress.
    """
    options = search.options
    rounds = schedule(search, start, previous)
    if previous is not None:
        search.start(np.where(np.isnan(previous), start, previous))  # so that no search ends below it
    span_start, span_end = span
    round_moves = [_total_moves(search, coolings) for coolings in rounds]
    milestones = span_start + (span_end - span_start) * np.cumsum([0, *round_moves]) / sum(round_moves)
    for number, coolings in enumerate(rounds):
        is_first = number == 0
        now = time.monotonic()
        if not is_first and (now > options.deadline or search.optimal):
            break

        round_start = milestones[number]
        round_end = milestones[number + 1]
        time_share = (round_end - round_start) / (1 - round_start)
        share_to_span_end = (span_end - round_start) / (1 - round_start)
        if coolings[0].retry:  # it cannot shrink, so it may use the time of the rounds after it
            time_share = share_to_span_end
        elif is_first:
            least_share = min(search.parameters.time.first_round_share, share_to_span_end)
            time_share = max(time_share, least_share)
        until = now + (options.deadline - now) * time_share

        report = partial(_report, search, round_start, round_end)
        if len(coolings) == 1:
            _run(search, coolings[0], until, report, SHIFTS[number % len(SHIFTS)])
        else:
            _run_side_by_side(search, coolings, until, is_first_round=is_first)
            report(1.0)


def _total_moves(search: Search, coolings: Round) -> float:
    def price_count(cooling: Cooling) -> int:
        return len(search.used if cooling.prices is None else cooling.prices)

    return sum(cooling.moves * price_count(cooling) for cooling in coolings)


def _report(search: Search, round_start: float, round_end: float, done: float) -> None:
    if search.options.progress:
        search.options.progress(round_start + done * (round_end - round_start))


def _run_side_by_side(search: Search, coolings: Round, until: float, *, is_first_round: bool) -> None:
    """Leave the coolings that still wait for a core their share of the time. Only the very first must run."""
    forks = [search.fork() for _ in coolings]

    def run_in_turn(number: int) -> None:
        now = time.monotonic()
        must_run = is_first_round and number == 0
        if now < until or must_run:
            turns_left = math.ceil((len(coolings) - number) / cores())
            own_until = now + (until - now) / turns_left
            _run(forks[number], coolings[number], own_until, report=lambda done: None, shift=0.0)

    side_by_side(run_in_turn, range(len(coolings)))
    for fork in forks:
        search.join(fork)


def _run(search: Search, cooling: Cooling, until: float, report: Callable[[float], None], shift: float) -> None:
    parameters = search.parameters
    effort = search.options.effort
    moves = cooling.moves * effort
    if cooling.start is None:
        search.start(search.best_prices, search.best_choice)
    else:
        search.start(cooling.start)

    if cooling.retry:
        retry(search, moves, cooling.first_temperature, until)
        report(1.0)
        return
    if cooling.ascent_steps is not None:
        steps = np.clip(cooling.ascent_steps * effort, parameters.ascent.fewest_steps, parameters.ascent.most_steps)
        ascend(search, int(steps), _part_way(until, parameters.time.ascent_share))
    temperatures = (cooling.first_temperature, _last_temperature(search, cooling))
    time_share = 1.0 if search.curves.has_smooth else parameters.time.share_before_polish
    cool(search, moves, temperatures, _part_way(until, time_share), report, cooling.prices)
    if cooling.prices is None:
        polish(search, shift)


def _last_temperature(search: Search, cooling: Cooling) -> float:
    tuning = search.parameters.cooling
    if cooling.last_temperature is not None:
        return cooling.last_temperature
    if search.curves.has_smooth:
        return min(tuning.unpolished_last_temperature, cooling.first_temperature / tuning.unpolished_least_fall)
    # A linear program follows, and does the work of the coldest stages.
    return min(tuning.polished_last_temperature, cooling.first_temperature / tuning.polished_least_fall)


def _part_way(until: float, share: float) -> float:
    """Return the time at which a share of the time from now to ``until`` has passed."""
    now = time.monotonic()
    return now + (until - now) * share
