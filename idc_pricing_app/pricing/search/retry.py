"""Searching windows of slots again, each by itself. A window keeps its new prices only if they earn more.

One long cooling is lucky in some windows and not in others. This collects the luck of many short ones.
"""

from __future__ import annotations

import time

import numpy as np

from . import windows
from .anneal import sweep
from .polish import optimal_prices
from .search import Search

_OUTSIDE = 0  # the number of the prices and buyers in no window of a phase; it is below the windows' own


def retries_pay(search: Search) -> bool:
    """Return whether there are enough windows, and a linear program can finish each."""
    if _annealed_windows(search) < search.parameters.retry.fewest_windows:
        return False
    return not (search.has_options or search.problem.split_count or search.curves.has_smooth)


def _annealed_windows(search: Search) -> int:
    even_and_odd = search.layouts[0][:2]
    return sum(len(phase.sets) for phase in even_and_odd)


def retry(search: Search, moves: float, first_temperature: float, until: float) -> None:
    """Go once over the state's prices, cut into windows at a random place. The state must fit, and retries pay."""
    shift = search.kernel.random.random()
    count = 2 * (_annealed_windows(search) // 4)  # half as many, and an even number
    phases = windows.phases(search.problem, search.slots, search.used, count, shift, search.parameters.windows)
    for phase in (phases.even, phases.odd):
        if time.monotonic() > until:
            break
        _retry_phase(search, phase, moves, first_temperature, until)
    search.keep()


def _retry_phase(search: Search, phase: windows.Phase, moves: float, first_temperature: float, until: float) -> None:
    problem = search.problem
    state = search.state
    tuning = search.parameters.retry
    window_of_price = np.full(problem.price_count, _OUTSIDE, dtype=np.int64)
    for number, prices in enumerate(phase.sets, start=_OUTSIDE + 1):
        window_of_price[prices] = number
    # Each buyer has one option, so the options' rows are the buyers'.
    window_of_buyer = np.maximum.reduceat(window_of_price[problem.prices], problem.prices_at[:-1].astype(np.int64))

    search.refresh()
    prices_before = state.x.copy()
    revenue_before = np.bincount(window_of_buyer, state.price * state.rate)

    stage_moves = max(round(moves / tuning.stages), 1)
    temperatures = first_temperature * np.geomspace(1, 1 / tuning.temperature_fall, tuning.stages)
    for temperature in temperatures.tolist():
        sweep(search, phase, stage_moves, temperature, until, strict=True)
    search.refresh()
    for prices, values in zip(phase.sets, optimal_prices(search, phase.sets)):
        if values is not None:
            state.x[prices] = values

    search.refresh()
    revenue_after = np.bincount(window_of_buyer, state.price * state.rate)
    rejected = revenue_after <= revenue_before
    loads_overfull_cell = search.cells @ search.overfull() > 0
    rejected[window_of_buyer[loads_overfull_cell]] = True
    np.copyto(state.x, prices_before, where=rejected[window_of_price])
