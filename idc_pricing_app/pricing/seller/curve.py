"""The shape of demand: the share of customers who buy, against the logarithm of the price over their usual value.

No family of shapes is assumed. The logarithm of the elasticity is a first guess plus smooth bumps, wide and narrow, so
the share never rises with the price, and may have several steps, a long tail or a cliff.
"""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from ...model.arrays import Floats, Ints

STEP = 0.05
GRID = STEP * np.arange(-120, 121)
"""The logarithms of relative prices at which curves are kept. Past its ends, a curve is level."""
_CENTRE = len(GRID) // 2
_MIDDLES = GRID[:-1] + STEP / 2
_MOST_LOG_ELASTICITY = 4.0


def _bumps(width: float, reach: float) -> Floats:
    """Return bell curves, a width apart, whose squares sum to 1."""
    centres = np.arange(-reach, reach + width / 2, width)
    return np.exp(-(((_MIDDLES[:, None] - centres) / width) ** 2)) / (np.pi / 2) ** 0.25


_FIRST_GUESS = np.log(0.02 + 4 * expit(3 * _MIDDLES - np.log(3)))  # its best price is at 0
STEEPNESS = 2 * np.tanh(_MIDDLES)[:, None]
WIDE_BUMPS = _bumps(1.0, 5)
NARROW_BUMPS = _bumps(0.3, 4)
BASIS = np.hstack([STEEPNESS, WIDE_BUMPS, NARROW_BUMPS])
"""By interval of the grid and weight."""


def log_elasticities(weights: Floats) -> Floats:
    """Return them by interval of the grid. Weights may have a leading axis of draws."""
    return _FIRST_GUESS + weights @ BASIS.T


class Curve:
    def __init__(self, log_elasticity: Floats) -> None:
        self.elasticities = np.exp(np.minimum(log_elasticity, _MOST_LOG_ELASTICITY))
        self.log_shares = _from_centre(-STEP * self.elasticities)

    def at(self, log_price: Floats) -> tuple[Floats, Floats]:
        """Return the logarithm of the share that buys, over that at 0, and the elasticity."""
        interval, part = locate(log_price)
        elasticity = self.elasticities[..., interval]
        return self.log_shares[..., interval] - STEP * part * elasticity, elasticity

    def slopes(self) -> Floats:
        """Return how ``log_shares`` moves with each weight, by point of the grid and weight."""
        return _from_centre(-STEP * self.elasticities * BASIS.T).T


def locate(log_price: Floats) -> tuple[Ints, Floats]:
    """Return the interval of the grid that holds each price, and how far along it the price lies."""
    place = np.clip((log_price - GRID[0]) / STEP, 0, len(GRID) - 1 - 1e-9)
    interval = place.astype(np.int64)
    return interval, place - interval


def _from_centre(changes: Floats) -> Floats:
    totals = np.zeros((*changes.shape[:-1], len(GRID)))
    np.cumsum(changes, axis=-1, out=totals[..., 1:])
    return totals - totals[..., _CENTRE, None]
