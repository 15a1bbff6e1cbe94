"""Which bundles lie within which. No fair tariff asks more for the part than for the whole."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.arrays import Ints


def nested(cells: sparse.csr_matrix) -> tuple[Ints, Ints]:
    """Return the pairs of rows (part, whole) with no third row between them."""
    shared, sizes = (cells @ cells.T).tocoo(), cells.getnnz(axis=1)
    inside = (shared.data == sizes[shared.row]) & (sizes[shared.row] < sizes[shared.col])
    pairs = sparse.csr_matrix((np.ones(inside.sum()), (shared.row[inside], shared.col[inside])), shared.shape)
    part, whole = (pairs > pairs @ pairs).nonzero()
    return part, whole


def sums_of_two(cells: sparse.csr_matrix) -> Ints:
    """Return the triples of rows (whole, left, right) in which two parts make up the whole."""
    own = [frozenset(cells.indices[a:b].tolist()) for a, b in zip(cells.indptr, cells.indptr[1:])]
    rows = {found: n for n, found in enumerate(own)}
    triples = [
        (whole, left, right)
        for whole, outer in enumerate(own)
        for left, inner in enumerate(own)
        if inner < outer and (right := rows.get(outer - inner, -1)) > left
    ]
    return np.array(triples, dtype=np.int64).reshape(-1, 3)
