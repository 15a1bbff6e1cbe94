"""A start for the annealing: climb the slope of blurred revenue, and sharpen it little by little."""

from __future__ import annotations

import time

import numpy as np

from .search import Search

_BLURS = 0.5, 0.02  # of each limit, at first and at last
_SPREAD = 1.2  # times the blur: how much dearer than its cheapest an option may be and still draw a buyer
_STRIDE, _TOLL_STRIDE = 0.15, 0.02  # times the blur and a typical unit price


def ascend(search: Search, steps: int, until: float) -> None:
    """Move the state's prices by Adam's rule. Its fines act as tolls, which rise where the blurred load overfills."""
    problem, state, payers, users = search.problem, search.state, search.sums.T, search.cells.T
    slope, load = np.zeros((2, problem.option_count))
    mean, square = np.zeros((2, problem.price_count))
    state.fine[:], began = search.shadow, time.monotonic()
    for step in range(steps):
        if (done := max(step / steps, (time.monotonic() - began) / max(until - began, 1e-9))) >= 1:
            break
        blur = _BLURS[0] * (_BLURS[1] / _BLURS[0]) ** done
        search.kernel.slopes(blur, _SPREAD * blur, slope, load)
        gradient, scale = payers @ slope, blur * search.typical
        mean += 0.1 * (gradient - mean)
        square += max(0.01, 1 / (step + 1)) * (gradient**2 - square)
        np.clip(state.x + _STRIDE * scale * mean / (np.sqrt(square) + 1e-300), 0, problem.ceiling, out=state.x)
        if problem.cell_count:
            used = users @ load
            excess = (used - problem.room) / (np.maximum(used, problem.room) + 1e-300)
            np.maximum(state.fine + _TOLL_STRIDE * scale * excess, 0, out=state.fine)
    search.start(state.x)
