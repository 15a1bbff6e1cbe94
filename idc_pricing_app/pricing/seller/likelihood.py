"""How well some effects explain which rows are sales, and which are offers of the sample.

Customers come at random, so an offer sells volume × share(price / value) on average. The odds that a row is a sale are
that amount over the sample's density. So fitting is a logistic regression.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit

from ...model.arrays import Floats
from . import curve
from .effects import DAYS_IN_RING, NOTICE_BAND_HOURS, ROOM_EDGES, Effects, Table
from .observations import STANDINGS
from .pairs import Pairs
from .shapes import shape_of
from .timing import HOURS_A_DAY, Timing

_LEAST_SHARE_FITTING = 0.03  # a detour or a small rate may sell where the usual ones do not fit
_ROWS_IN_INFORMATION = 40_000  # of more rows, an even sample is taken
_ROWS_IN_DOUBT = 6000
_VOLUME_TABLES = Table.PAIR_VALUE.value


class Prediction(NamedTuple):
    """By row."""

    relative_price: Floats
    """The logarithm of the price over the usual value."""
    elasticity: Floats
    log_odds: Floats


class Likelihood:
    """``counts`` is the effective sales of each row, and 0 for an offer. ``reference`` is a log price by pair."""

    def __init__(
        self,
        effects: Effects,
        pairs: Pairs,
        timing: Timing,
        reference: Floats,
        rows: np.ndarray,
        counts: Floats,
        slot: int,
    ) -> None:
        self.effects = effects
        self.is_sale = rows["sale"] > 0
        self.counts = counts
        self.pair = pairs.with_keys(rows["pair"])
        self._weights = np.where(self.is_sale, counts, rows["stands_for"])
        self._log_price = rows["log_price"] - reference[self.pair]
        self._offset = np.log(np.maximum(rows["share_fitting"], _LEAST_SHARE_FITTING) / rows["density"])
        start = rows["slot"] + rows["notice"]
        shape = shape_of(rows)
        hour = pairs.src[self.pair] * HOURS_A_DAY + timing.hour_of_day(start)
        ages = effects.level_spans[Table.AGE_VALUE]
        age = np.clip(timing.period(slot) - timing.period(rows["slot"]), 0, ages.stop - ages.start - 1)
        band = np.searchsorted(NOTICE_BAND_HOURS, timing.hour(rows["notice"]), "right")
        self.standing = band * STANDINGS + rows["standing"]
        level_in = {
            Table.PAIR_VOLUME: self.pair,
            Table.SHAPE_VOLUME: shape,
            Table.HOUR_VOLUME: hour,
            Table.DAY_VOLUME: timing.day(start) % DAYS_IN_RING,
            Table.AGE_VOLUME: age,
            Table.BUYING_VOLUME: timing.hour_of_day(rows["slot"]),
            Table.STANDING_VOLUME: self.standing,
            Table.ROOM_VOLUME: np.searchsorted(ROOM_EDGES, rows["share_fitting"]),
            Table.MARKUP_VOLUME: np.zeros_like(age),
            Table.PAIR_VALUE: self.pair,
            Table.SHAPE_VALUE: shape,
            Table.HOUR_VALUE: hour,
            Table.AGE_VALUE: age,
        }
        self._levels = np.column_stack([level_in[t].astype(np.int32) + effects.level_spans[t].start for t in Table])
        self._entries = np.ones(self._levels.shape)
        self._entries[:, Table.MARKUP_VOLUME.value] = rows["markup"]
        width = effects.matrix.shape[0]
        self.volume_design = _rows_of(self._levels[:, :_VOLUME_TABLES], self._entries[:, :_VOLUME_TABLES], width)
        self.value_design = _rows_of(self._levels[:, _VOLUME_TABLES:], self._entries[:, _VOLUME_TABLES:], width)

    def predict(self, values: Floats) -> Prediction:
        levels = self.effects.levels(values)
        relative_price = self._log_price - self.value_design @ levels
        log_share, elasticity = self.effects.curve(values).at(relative_price)
        return Prediction(relative_price, elasticity, self.volume_design @ levels + log_share + self._offset)

    def log_likelihood(self, prediction: Prediction) -> float:
        log_odds = prediction.log_odds
        log_total = np.maximum(log_odds, 0) + np.log1p(np.exp(-np.abs(log_odds)))
        return float(self.counts @ log_odds - self._weights @ log_total)

    def residuals(self, prediction: Prediction) -> Floats:
        return self.counts - self._weights * expit(prediction.log_odds)

    def variances(self, prediction: Prediction) -> Floats:
        chance = expit(prediction.log_odds)
        return self._weights * chance * (1 - chance)

    def gradient(self, values: Floats, prediction: Prediction) -> Floats:
        residuals = self.residuals(prediction)
        by_level = self.volume_design.T @ residuals + self.value_design.T @ (residuals * prediction.elasticity)
        interval, part = curve.locate(prediction.relative_price)
        by_point = np.bincount(interval, residuals * (1 - part), len(curve.GRID))
        by_point += np.bincount(interval + 1, residuals * part, len(curve.GRID))
        return np.append(self.effects.matrix.T @ by_level, by_point @ self.effects.curve(values).slopes())

    def information(self, values: Floats, prediction: Prediction, free: np.ndarray) -> Floats:
        """Return Fisher's information about the effects that are free."""
        stride = len(self.counts) // _ROWS_IN_INFORMATION + 1
        rows = slice(None, None, stride)
        width = self.effects.matrix.shape[0]
        interval, part = curve.locate(prediction.relative_price[rows])
        columns = np.column_stack([self._levels[rows], width + interval, width + interval + 1])
        entries = np.column_stack([self._entries[rows], 1 - part, part])
        entries[:, _VOLUME_TABLES : len(Table)] = prediction.elasticity[rows, None]
        entries *= np.sqrt(stride * self.variances(prediction)[rows])[:, None]
        slopes = _rows_of(columns, entries, width + len(curve.GRID))
        to_levels = sparse.block_diag([self.effects.matrix, self.effects.curve(values).slopes()], format="csc")[:, free]
        by_level = slopes.T.tocsr() @ slopes
        return (to_levels.T @ (by_level @ to_levels.tocsr())).toarray()

    def doubt_gradient(self, values: Floats, prediction: Prediction, errors: Floats) -> Floats:
        """Return the gradient that doubt about the values adds, given draws of the effects' errors as columns.

        A steep curve lets small effects on value explain any difference in sales, chance included. The likeliest
        effects alone would therefore make it too steep. This is the slope of Laplace's correction for that.
        """
        stride = len(self.counts) // _ROWS_IN_DOUBT + 1
        rows = slice(None, None, stride)
        level_errors = self.effects.matrix @ errors[: self.effects.curve_span.start]
        value_errors = self.value_design[rows] @ level_errors
        demand = self.effects.curve(values)
        share_errors = demand.slopes() @ errors[self.effects.curve_span]
        interval, part = curve.locate(prediction.relative_price[rows])
        odds_errors = self.volume_design[rows] @ level_errors + prediction.elasticity[rows, None] * value_errors
        odds_errors += share_errors[interval] + part[:, None] * np.diff(share_errors, axis=0)[interval]
        value_errors -= self.variances(prediction)[rows] @ value_errors / self.variances(prediction)[rows].sum()
        covariances = (odds_errors * value_errors).mean(axis=1)
        by_row = -stride * (self.variances(prediction) * prediction.elasticity)[rows] * covariances
        steepness = np.gradient(np.log(demand.elasticities), curve.STEP)[interval]
        by_level = self.value_design[rows].T @ (-by_row * steepness)
        by_weight = np.bincount(interval, by_row, len(curve.BASIS)) @ curve.BASIS
        return np.append(self.effects.matrix.T @ by_level, by_weight)


def _rows_of(columns: np.ndarray, entries: Floats, width: int) -> sparse.csr_matrix:
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    return sparse.csr_matrix((entries.ravel(), columns.ravel(), starts), (len(columns), width))
