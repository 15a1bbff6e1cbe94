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
        self.highs = highspy.Highs()
        self._has_all_rows = True
        for name, value in dict(output_flag=False, threads=1, **options).items():
            self.highs.setOptionValue(name, value)
        self.highs.addVars(len(gain), low, high)
        self.highs.changeColsCost(len(gain), np.arange(len(gain)), -gain)
        for more in rows:
            self.add(more)

    def add(self, rows: Rows) -> None:
        matrix = sparse.csr_matrix(rows.matrix)
        matrix.sum_duplicates()
        count = matrix.shape[0]
        if not count:
            return
        low = np.zeros(count) + rows.low
        high = np.zeros(count) + rows.high
        status = self.highs.addRows(count, low, high, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        if status == highspy.HighsStatus.kError:  # it leaves out rows with huge numbers, and goes on
            self._has_all_rows = False

    def solve(self, seconds: float = np.inf) -> Floats | None:
        """Return the best solution that was found in time, if any."""
        if not self._has_all_rows:
            return None
        self.highs.setOptionValue("time_limit", max(seconds, 0.0))
        self.highs.run()
        if self.highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        return np.array(self.highs.getSolution().col_value)

    def solve_in_integers(self, whole: Ints, start: Floats, seconds: float) -> tuple[Floats | None, float]:
        """Return the best solution found from a start with some variables whole, and what none can gain more than."""
        self.highs.changeColsIntegrality(len(whole), whole.astype(np.int32), np.ones(len(whole), np.uint8))
        self.highs.setSolution(len(start), np.arange(len(start)), start)
        found = self.solve(seconds)
        proven = self.highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit)
        if found is None or not proven:
            return found, np.inf
        return found, -self.highs.getInfo().mip_dual_bound


def fairness(splits: np.ndarray, price_count: int) -> list[Rows]:
    """Return the rows that hold each whole to at least its parts, and to at most their sum."""
    pick = sparse.identity(price_count, format="csr")
    whole, left, right = (pick[prices] for prices in splits.T)
    return [Rows(left - whole), Rows(right - whole), Rows(whole - left - right)]
