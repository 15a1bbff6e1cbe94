"""A start for the annealing: climb the slope of blurred revenue, and sharpen it little by little."""

from __future__ import annotations

import time

import numpy as np

from .search import Search

_TINY = 1e-300  # keeps a divisor from being 0
_TINY_SECONDS = 1e-9


def ascend(search: Search, steps: int, until: float) -> None:
    """Move the state's prices by Adam's rule. Its fines act as tolls, which rise where the blurred load overfills."""
    problem = search.problem
    state = search.state
    tuning = search.parameters.ascent
    options_of_price = search.sums.T
    options_of_cell = search.cells.T
    option_slope = np.zeros(problem.option_count)
    option_mbps = np.zeros(problem.option_count)
    mean_gradient = np.zeros(problem.price_count)
    mean_square = np.zeros(problem.price_count)
    state.fine[:] = search.shadow_prices
    began = time.monotonic()
    seconds_allowed = max(until - began, _TINY_SECONDS)
    for step in range(steps):
        progress = max(step / steps, (time.monotonic() - began) / seconds_allowed)
        if progress >= 1:
            break
        blur = tuning.first_blur * (tuning.last_blur / tuning.first_blur) ** progress
        price_scale = blur * search.typical_price
        search.kernel.slopes(blur, tuning.option_spread * blur, option_slope, option_mbps)

        gradient = options_of_price @ option_slope
        square_weight = max(tuning.square_weight, 1 / (step + 1))  # a plain mean, while there are few steps
        mean_gradient += tuning.mean_weight * (gradient - mean_gradient)
        mean_square += square_weight * (gradient**2 - mean_square)
        change = tuning.price_stride * price_scale * mean_gradient / (np.sqrt(mean_square) + _TINY)
        np.clip(state.x + change, 0, problem.ceiling, out=state.x)

        if problem.cell_count:
            load_mbps = options_of_cell @ option_mbps
            excess_share = (load_mbps - problem.room) / (np.maximum(load_mbps, problem.room) + _TINY)
            np.maximum(state.fine + tuning.toll_stride * price_scale * excess_share, 0, out=state.fine)
    search.start(state.x)
