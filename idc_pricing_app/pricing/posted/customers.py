"""A weighted sample of the customers who are expected, and what each would do at its own best price."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...model.arrays import Floats
from .likelihood import hazard
from .offers import Cells

_POINTS = 256


class BestPrice:
    """The price with the most margin over a cost, both as multiples of the median value."""

    def __init__(self, spread: float) -> None:
        self.spread, z = spread, np.linspace(-8, 8, 801)
        cost = np.exp(spread * z) * (1 - spread / hazard(z))
        rising = slice(max(int((cost <= 0).sum()) - 1, 0), None)
        self._top = np.log1p(np.exp(4 * spread))  # even steps in log(1 + cost) make a look-up one multiplication
        costs = np.expm1(np.linspace(0, self._top, _POINTS + 1))
        best = np.interp(costs, cost[rising], z[rising])
        self._margin, self._buys = np.maximum(np.exp(spread * best) - costs, 0.01 * costs), ndtr(-best)
        self._slope = -np.gradient(self._buys, costs)

    def at(self, cost: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the margin, the share that buys, and how fast that share falls with the cost."""
        place = np.minimum(np.log1p(cost) * (_POINTS / self._top), _POINTS - 1e-6)
        low = place.astype(np.int64)
        place -= low
        margin, buys = (table[low] + place * np.diff(table)[low] for table in (self._margin, self._buys))
        return margin, buys, self._slope[low]


class Customers(NamedTuple):
    cells: Cells
    volume: Floats
    """The Mbit/s that each stands for, at no price."""
    value: Floats
    """Its median value of the cells that are inside the table."""
    best: BestPrice

    def at(self, tolls: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each one's margin, the Mbit/s that it buys, and how fast those fall with its tolls."""
        margin, buys, slope = self.best.at(np.maximum(self.cells.sums(tolls), 0) / self.value)
        return margin * self.value, buys * self.volume, slope * self.volume / self.value
