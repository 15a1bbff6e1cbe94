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
from .schedules import ASCENT_STEPS, Cooling, schedule
from .search import Search
from .threads import cores, side_by_side


def improve(search: Search, start: Floats, previous: Floats | None, span: tuple[float, float] = (0.0, 1.0)) -> None:
    """Search from ``start``, or from the last clearing's prices (NaN where it had none).

    ``span`` is this search's part of the whole job's time limit and progress.
    """
    options, rounds = search.options, schedule(search, start, previous)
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
        ascend(search, int(np.clip(run.ascent * search.options.effort, *ASCENT_STEPS)), by_then(0.25))
    # Where a linear program follows, it does the work of the coldest stages.
    polished = not search.curves.smooth.shape[1]
    coldest = run.cold or (min(0.02, run.hot / 6) if polished else min(1e-3, run.hot / 30))
    moves = run.moves * search.options.effort
    cool(search, moves, (run.hot, coldest), by_then(0.85 if polished else 1), report, run.prices)
    if run.prices is None:
        polish(search, shift)
