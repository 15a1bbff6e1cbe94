"""How well some effects explain which rows are sales, and which are offers of the sample.

Customers come at random, so an offer sells volume × share(price / value) on average. The odds that a row is a sale are
that amount over the sample's density. This is logistic regression for a point process, as in Baddeley, Coeurjolly, Rubak
and Waagepetersen, "Logistic regression for spatial Gibbs point processes".
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit

from ...model.arrays import Floats
from . import curve
from .effects import DAYS_IN_RING, ROOM_EDGES, Effects, Table
from .pairs import Pairs
from .timing import HOURS_A_DAY, Timing

_LEAST_SHARE_FITTING = 0.03  # a detour or a small rate may sell where the usual ones do not fit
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
        self._weights = np.where(self.is_sale, counts, 1.0)
        self._log_price = rows["log_price"] - reference[self.pair]
        self._offset = np.log(np.maximum(rows["share_fitting"], _LEAST_SHARE_FITTING) / rows["density"])
        start = rows["slot"] + rows["notice"]
        middle = start + (rows["length"] - 1) // 2
        notice = timing.notice_class(rows["slot"], start)
        hour = pairs.src[self.pair] * HOURS_A_DAY + timing.hour_of_day(middle)
        ages = effects.level_spans[Table.AGE_VALUE]
        age = np.clip(timing.period(slot) - timing.period(rows["slot"]), 0, ages.stop - ages.start - 1)
        level_in = {
            Table.PAIR_VOLUME: self.pair,
            Table.NOTICE_VOLUME: notice,
            Table.HOUR_VOLUME: hour,
            Table.DAY_VOLUME: timing.day(middle) % DAYS_IN_RING,
            Table.AGE_VOLUME: age,
            Table.STANDING_VOLUME: rows["standing"],
            Table.ROOM_VOLUME: np.searchsorted(ROOM_EDGES, rows["share_fitting"]),
            Table.MARKUP_VOLUME: np.zeros_like(age),
            Table.PAIR_VALUE: self.pair,
            Table.NOTICE_VALUE: notice,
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
        width = self.effects.matrix.shape[0]
        interval, part = curve.locate(prediction.relative_price)
        columns = np.column_stack([self._levels, width + interval, width + interval + 1])
        entries = np.column_stack([self._entries, 1 - part, part])
        entries[:, _VOLUME_TABLES : len(Table)] = prediction.elasticity[:, None]
        entries *= np.sqrt(self.variances(prediction))[:, None]
        slopes = _rows_of(columns, entries, width + len(curve.GRID))
        to_levels = sparse.block_diag([self.effects.matrix, self.effects.curve(values).slopes()], format="csc")[:, free]
        by_level = slopes.T.tocsr() @ slopes
        return (to_levels.T @ (by_level @ to_levels.tocsr())).toarray()


def _rows_of(columns: np.ndarray, entries: Floats, width: int) -> sparse.csr_matrix:
    starts = np.arange(len(columns) + 1) * columns.shape[1]
    return sparse.csr_matrix((entries.ravel(), columns.ravel(), starts), (len(columns), width))
