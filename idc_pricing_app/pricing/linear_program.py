"""Linear and mixed-integer programs, handed to HiGHS."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Ints


class Rows(NamedTuple):
    """``low <= matrix @ x <= high``. The matrix may leave out the last columns."""

    matrix: sparse.spmatrix | Floats
    low: Floats | float = -np.inf
    high: Floats | float = 0.0


class Program:
    """Maximize ``gain @ x`` between some bounds."""

    def __init__(self, gain: Floats, low: Floats, high: Floats, rows: Sequence[Rows], **options: float | str) -> None:
        self.highs, self._complete = highspy.Highs(), True
        for name, value in dict(output_flag=False, threads=1, **options).items():
            self.highs.setOptionValue(name, value)
        self.highs.addVars(len(gain), low, high)
        self.highs.changeColsCost(len(gain), np.arange(len(gain)), -gain)
        for more in rows:
            self.add(more)

    def add(self, rows: Rows) -> None:
        matrix = sparse.csr_matrix(rows.matrix)
        matrix.sum_duplicates()
        if count := matrix.shape[0]:
            low, high = (np.zeros(count) + limit for limit in rows[1:])
            added = self.highs.addRows(count, low, high, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
            self._complete &= added != highspy.HighsStatus.kError  # it leaves out rows with huge numbers, and goes on

    def solve(self, seconds: float = np.inf) -> Floats | None:
        """Return the best solution that was found in time, if any."""
        if not self._complete:
            return None
        self.highs.setOptionValue("time_limit", max(seconds, 0.0))
        self.highs.run()
        found = self.highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return np.array(self.highs.getSolution().col_value) if found else None

    def solve_in_integers(self, whole: Ints, start: Floats, seconds: float) -> tuple[Floats | None, float]:
        """Return the best solution found from a start with some variables whole, and what none can gain more than."""
        self.highs.changeColsIntegrality(len(whole), whole.astype(np.int32), np.ones(len(whole), np.uint8))
        self.highs.setSolution(len(start), np.arange(len(start)), start)
        found, bound = self.solve(seconds), -self.highs.getInfo().mip_dual_bound
        proven = self.highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit)
        return found, bound if proven and found is not None else np.inf


def fairness(splits: np.ndarray, prices: int) -> list[Rows]:
    """Return the rows that hold each whole to at least its parts, and to at most their sum."""
    whole, left, right = (sparse.identity(prices, format="csr")[column] for column in splits.T)
    return [Rows(left - whole), Rows(right - whole), Rows(whole - left - right)]
