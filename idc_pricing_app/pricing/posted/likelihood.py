"""How probable a demand model is, and one step of Fisher scoring towards a better one.

A model is judged by how well it tells the sales from the sample of offers. That is a logistic
regression, and it estimates the rate of sales with no sum over all that was on offer.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse
from scipy.special import log_ndtr

from ...model.arrays import Flags, Floats
from .effects import Effects

USUAL_SPREAD, _SPREAD_DOUBT = 0.6, 0.25  # of the logarithm of values, and the doubt about its own logarithm
_PROBES = 8
_COLUMNS = 64  # of the information are worked out at a time, so that what lies between fits the processor's cache


def hazard(z: Floats, log_buys: Floats | None = None) -> Floats:
    return np.exp(-0.5 * z * z - 0.5 * np.log(2 * np.pi) - (log_ndtr(-z) if log_buys is None else log_buys))


class Likelihood:
    """The first ``sales`` rows are sales, and the rest the sample of offers. Only the ``free`` effects move."""

    def __init__(
        self,
        effects: Effects,
        levels: sparse.csr_matrix,
        log_price: Floats,
        log_density: Floats,
        weight: Floats,
        sales: int,
        variances: Floats,
        free: Flags,
    ) -> None:
        self._effects, self._levels, self._variances, self._free = effects, levels, variances, free
        self._log_price, self._log_density, self._weight, self._sales = log_price, log_density, weight, sales
        self._matrix, self._offers = effects.matrix[:, free], levels[sales:]

    def _at(self, values: Floats, spread: float) -> tuple[float, Floats, Floats, Floats]:
        """Return the log posterior, and each row's expected weight as a sale, z, and log share that buys."""
        volume, value = self._effects.totals(self._levels, values)
        z = (self._log_price - value) / spread
        buys = log_ndtr(-z)
        odds = volume + buys - self._log_density
        either = np.maximum(odds, 0) + np.log1p(np.exp(-abs(odds)))
        prior = values @ (values / self._variances) + (np.log(spread / USUAL_SPREAD) / _SPREAD_DOUBT) ** 2
        posterior = self._weight[: self._sales] @ odds[: self._sales] - self._weight @ either - prior / 2
        return posterior, self._weight * np.exp(odds - either), z, buys

    def _to_effects(self, levels: sparse.csr_matrix, by_volume: Floats, by_value: Floats) -> Floats:
        return self._matrix.T @ np.append(levels.T @ by_volume, levels.T @ by_value)

    def improve(self, values: Floats, spread: float) -> tuple[Floats, float, float, Floats]:
        """Return better effects and spread, the gain, and the Cholesky factor of the information."""
        before, expected, z, buys = self._at(values, spread)
        sales, steep, excess = self._sales, hazard(z, buys), -expected
        excess[:sales] += self._weight[:sales]
        gradient = np.append(
            self._to_effects(self._levels, excess, excess * steep / spread) - (values / self._variances)[self._free],
            excess @ (steep * z) - np.log(spread / USUAL_SPREAD) / _SPREAD_DOUBT**2,
        )
        offers = expected[sales:], z[sales:], steep[sales:], spread
        factor = linalg.cholesky(self._information(*offers), lower=True, overwrite_a=True, check_finite=False)
        tilt = self._cost_of_freedom(factor, *offers)
        step = linalg.cho_solve((factor, True), gradient + tilt, check_finite=False)
        for size in 0.5 ** np.arange(12) / max(1, abs(step[-1])):
            tried, widened = values.copy(), float(spread * np.exp(size * step[-1]))
            tried[self._free] += size * step[:-1]
            if (gain := self._at(tried, widened)[0] - before + size * step @ tilt) > 0:
                return tried, widened, gain, factor
        return values, spread, 0.0, factor

    def _information(self, expected: Floats, z: Floats, steep: Floats, spread: float) -> Floats:
        """Return the lower half of the expected curvature, in the free effects and last the logarithm of the spread."""
        by_level = self._offers.T.tocsr()
        blocks = []
        for power in range(3):
            by_level.data = (expected * (steep / spread) ** power)[by_level.indices]
            blocks.append(by_level @ self._offers)
        used = np.flatnonzero(np.diff(by_level.indptr))
        used = np.append(used, used + self._effects.levels)
        matrix, by_levels = self._matrix[used].T.tocsr(), sparse.bmat([blocks[:2], blocks[1:]], "csr")[used][:, used]
        count, by_spread = matrix.shape[0], expected * steep * z
        found = np.zeros((count + 1, count + 1), order="F")  # which LAPACK factors in place
        for first in range(0, count, _COLUMNS):
            columns = slice(first, min(first + _COLUMNS, count))
            found[first:count, columns] = matrix[first:] @ (matrix[columns] @ by_levels).toarray().T
        found[-1, :-1] = self._to_effects(self._offers, by_spread, by_spread * steep / spread)
        found[-1, -1] = by_spread @ (steep * z)
        diagonal = np.diag_indices(len(found))
        found[diagonal] = found[diagonal] * (1 + 1e-10) + np.append(1 / self._variances[self._free], _SPREAD_DOUBT**-2)
        return found

    def _cost_of_freedom(self, factor: Floats, expected: Floats, z: Floats, steep: Floats, spread: float) -> Floats:
        """Return the gradient of -log det(information) / 2, estimated from a few draws of the effects' errors.

        Without it the fit would favour a narrow spread, under which hundreds of effects can each
        explain their own noise. With it, it follows the Laplace approximation of the evidence.
        """
        signs = np.random.default_rng(self._sales).choice([-1.0, 1.0], (len(factor) - 1, _PROBES))
        errors = self._matrix @ linalg.solve_triangular(
            factor[:-1, :-1], signs, lower=True, trans="T", check_finite=False
        )
        volume, value = (self._offers @ part for part in np.split(errors, 2))
        slope, bend = steep / spread, steep - z
        total = volume + slope[:, None] * value
        by_slope = expected * slope * np.einsum("ij,ij->i", total, value) / _PROBES
        by_sales = expected * np.einsum("ij,ij->i", total, total) / (2 * _PROBES)
        return np.append(
            self._to_effects(self._offers, -by_sales, by_slope * bend / spread - by_sales * slope),
            by_slope @ (1 + bend * z) - by_sales @ (steep * z),
        )
