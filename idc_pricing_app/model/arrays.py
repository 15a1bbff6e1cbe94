"""Array types, and ragged tables: rows of different lengths, kept end to end in one array."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def offsets(sizes: Any) -> Ints:
    """Return where each row of a ragged table begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def unroll(sizes: Ints) -> tuple[Ints, Ints]:
    """Return the row and the place within it of every entry of a ragged table."""
    rows = np.repeat(np.arange(len(sizes)), sizes.astype(np.int64))
    places = np.arange(len(rows)) - offsets(sizes)[rows]
    return rows, places
