"""The rates that each pair's customers buy. Nobody is rationed, so they decide how much demand fits in some room."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints

_QUANTILES = (np.arange(32) + 0.5) / 32
_LEAST_VARIANCE = 0.02  # of the logarithms of one pair's rates


class Rates(NamedTuple):
    usual_mbps: Floats
    """By pair."""
    multiples: Floats
    """Of the usual rate, rising. Each stands for an equal share of the volume."""

    @classmethod
    def of(cls, pair: Ints, rate_mbps: Floats, weights: Floats, pairs: int) -> Rates:
        """A pair's usual rate leans towards everyone's, by as much as pairs are alike and its sales are few."""
        log_rates = np.log(rate_mbps.astype(float))
        overall = log_rates.mean()
        sales = np.bincount(pair, minlength=pairs)
        own = np.bincount(pair, log_rates - overall, pairs) / np.maximum(sales, 1)
        repeats = len(pair) - np.count_nonzero(sales)
        squares_within = ((log_rates - overall - own[pair]) ** 2).sum()
        within = max((squares_within + log_rates.var()) / (repeats + 1), _LEAST_VARIANCE)
        between = max(log_rates.var() - within, 0)
        log_usual = overall + own * sales * between / (sales * between + within)
        multiples = np.exp(log_rates - log_usual[pair])
        order = np.argsort(multiples)
        places = np.searchsorted(np.cumsum(weights[order]), _QUANTILES * weights.sum())
        return cls(np.exp(log_usual), multiples[order][places])

    def share_fitting(self, room_mbps: Floats, pair: Ints | slice = slice(None)) -> Floats:
        return self._fitting(room_mbps, pair) / len(self.multiples)

    def lump_mbps(self, room_mbps: Floats) -> Floats:
        """Return the rate of the sale that a usual Mbit/s is part of, among those that fit. The last axis is pairs."""
        means = np.cumsum(self.multiples) / np.arange(1, len(self.multiples) + 1)
        return self.usual_mbps * means[np.maximum(self._fitting(room_mbps, slice(None)) - 1, 0)]

    def _fitting(self, room_mbps: Floats, pair: Ints | slice) -> Ints:
        return np.searchsorted(self.multiples, room_mbps / self.usual_mbps[pair] * (1 + 1e-6), "right")
