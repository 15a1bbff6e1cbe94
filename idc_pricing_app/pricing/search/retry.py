"""Searching windows of slots again, each by itself. A window keeps its new prices only if they earn more.

One long cooling is lucky in some windows and not in others. This collects the luck of many short ones.
"""

from __future__ import annotations

import time

import numpy as np

from . import windows
from .anneal import sweep
from .polish import best_prices
from .search import Search

_TEMPERATURES = np.geomspace(1, 1 / 7, 6)  # times the first


def window_count(search: Search) -> int:
    """Return how many windows to retry. It is 0 where that does not pay, or no linear program can finish a window."""
    count = sum(len(phase.sets) for phase in search.layouts[0][:2])
    plain = not (search.choosy or search.problem.split_count or search.curves.smooth.shape[1])
    return 2 * (count // 4) if plain and count >= 8 else 0


def retry(search: Search, moves: float, hot: float, until: float) -> None:
    """Go once over the state's prices, cut into windows at a random place. The state must fit."""
    problem, state, shift = search.problem, search.state, search.kernel.random.random()
    for phase in windows.phases(problem, search.slots, search.used, window_count(search), shift)[:2]:
        if time.monotonic() > until:
            break
        window = np.zeros(problem.price_count, dtype=np.int64)  # 0 is outside them all
        for number, prices in enumerate(phase.sets, 1):
            window[prices] = number
        of_buyer = np.maximum.reduceat(window[problem.prices], problem.prices_at[:-1].astype(np.int64))
        search.refresh()
        before, earned = state.x.copy(), np.bincount(of_buyer, state.price * state.rate)
        for temperature in (hot * _TEMPERATURES).tolist():
            sweep(search, phase, max(round(moves / len(_TEMPERATURES)), 1), temperature, True, until)
        search.refresh()
        for prices, values in zip(phase.sets, best_prices(search, phase.sets)):
            state.x[prices] = state.x[prices] if values is None else values
        search.refresh()
        worse = np.bincount(of_buyer, state.price * state.rate) <= earned
        worse[of_buyer[search.cells @ search.overfull() > 0]] = True
        np.copyto(state.x, before, where=worse[window])
    search.keep()
