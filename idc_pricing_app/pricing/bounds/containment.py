"""Which bundles lie within which. No fair tariff asks more for the part than for the whole."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.arrays import Ints


def nested(cells: sparse.csr_matrix) -> tuple[Ints, Ints]:
    """Return the pairs of rows (part, whole) with no third row between them."""
    sizes = cells.getnnz(axis=1)
    shared = (cells @ cells.T).tocoo()  # how many cells each pair of rows has in common
    inside = (shared.data == sizes[shared.row]) & (sizes[shared.row] < sizes[shared.col])
    pairs = sparse.csr_matrix((np.ones(inside.sum()), (shared.row[inside], shared.col[inside])), shared.shape)
    through_a_third = pairs @ pairs
    part, whole = (pairs > through_a_third).nonzero()
    return part, whole


def sums_of_two(cells: sparse.csr_matrix) -> Ints:
    """Return the triples of rows (whole, left, right) in which two parts make up the whole."""
    cells_of_row = [frozenset(cells.indices[begin:end].tolist()) for begin, end in zip(cells.indptr, cells.indptr[1:])]
    row_with = {row_cells: row for row, row_cells in enumerate(cells_of_row)}
    triples = []
    for whole, whole_cells in enumerate(cells_of_row):
        for left, left_cells in enumerate(cells_of_row):
            if left_cells < whole_cells:
                right = row_with.get(whole_cells - left_cells)
                if right is not None and right > left:  # so that each pair of parts comes once
                    triples.append((whole, left, right))
    return np.array(triples, dtype=np.int64).reshape(-1, 3)
