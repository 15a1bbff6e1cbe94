"""Whether prices fit the links, and rationing for when none do."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.market import Market

SLACK = 1 + 1e-9
"""A load within this factor of the room fits: sums of rates carry rounding."""

STEERED = "a more profitable candidate overloads a link, so this is the best of those that fit"


def overloaded(market: Market, unit_prices: Floats) -> Flags:
    """Return which cells fixed requests overfill at some unit prices."""
    load = market.bundles.load(market.bundles.first_options, market.book.demands.at(unit_prices))
    return load > market.room * SLACK


def first_that_fits(market: Market, count: int, unit_prices: Callable[[int], Floats]) -> int:
    """Return the first of ``count`` ever dearer candidates that fits, or the last if none does."""
    if not market.limited:
        return 0
    low = 0
    high = count - 1
    while low < high:
        middle = (low + high) // 2
        if overloaded(market, unit_prices(middle)).any():
            low = middle + 1
        else:
            high = middle
    return low


def ration(market: Market, options: Ints, rates: Floats) -> Floats:
    """Return the factor that scales each rate so that every cell fits.

    Rates in an overfull cell shrink in proportion, the fullest cell first. What that frees
    elsewhere is counted before the next cell is judged, so nobody is cut more than is needed.
    """
    cells = market.bundles.cells
    room = market.room.copy()
    waiting_mbps = np.bincount(options, rates, minlength=cells.shape[0]).astype(float)
    scale = np.ones(len(waiting_mbps))
    while True:
        load = cells.T @ waiting_mbps
        overfull = np.flatnonzero(load > room + market.room * (SLACK - 1))
        if not len(overfull):
            return np.where(rates > 0, scale[options], 1.0)
        factor = room[overfull] / load[overfull]
        option, cell = cells[:, overfull].nonzero()
        unsettled = waiting_mbps[option] > 0
        option = option[unsettled]
        cell = cell[unsettled]
        tightest = np.ones(len(waiting_mbps))
        np.minimum.at(tightest, option, factor[cell])
        # A cell waits for a later round if one of its options is squeezed harder elsewhere.
        postponed = np.bincount(cell, tightest[option] < factor[cell], len(overfull)) > 0
        settled = np.unique(option[~postponed[cell]])
        scale[settled] = tightest[settled]
        room = np.maximum(room - cells[settled].T @ (waiting_mbps[settled] * scale[settled]), 0)
        waiting_mbps[settled] = 0
