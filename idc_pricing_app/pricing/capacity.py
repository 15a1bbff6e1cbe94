"""Whether prices fit the links, and rationing for when none do."""

from __future__ import annotations

import bisect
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

    class Fits:
        def __getitem__(self, candidate: int) -> bool:
            return not overloaded(market, unit_prices(candidate)).any()

        def __len__(self) -> int:
            return count - 1

    return bisect.bisect_left(Fits(), True)


def ration(market: Market, options: Ints, rates: Floats) -> Floats:
    """Return the factor that scales each rate so that every cell fits.

    Rates in an overfull cell shrink in proportion, the fullest cell first. What that frees
    elsewhere is counted before the next cell is judged, so nobody is cut more than is needed.
    """
    cells, room = market.bundles.cells, market.room.copy()
    waiting = np.bincount(options, rates, minlength=cells.shape[0]).astype(float)
    scale = np.ones(len(waiting))
    while True:
        load = cells.T @ waiting
        over = np.flatnonzero(load > room + market.room * (SLACK - 1))
        if not len(over):
            return np.where(rates > 0, scale[options], 1.0)
        factor = room[over] / load[over]
        option, cell = cells[:, over].nonzero()
        option, cell = option[waiting[option] > 0], cell[waiting[option] > 0]
        tightest = np.ones(len(waiting))
        np.minimum.at(tightest, option, factor[cell])
        # A cell waits for a later round if one of its options is squeezed harder elsewhere.
        postponed = np.bincount(cell, tightest[option] < factor[cell], len(over)) > 0
        now = np.unique(option[~postponed[cell]])
        scale[now] = tightest[now]
        room = np.maximum(room - cells[now].T @ (waiting[now] * scale[now]), 0)
        waiting[now] = 0
