"""A purchase's *shape* is its notice and its length, in classes that grow by half an octave."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Ints

EDGES = np.unique(np.round(2 ** (np.arange(29) / 2)).astype(np.int64))[:-1]
"""In slots, where each class begins: 1, 2, 3, 4, 6, 8, 11, ... past any horizon."""
CLASSES = len(EDGES)
SHAPES = CLASSES**2
NOTICE_OF = np.repeat(np.arange(CLASSES), CLASSES)
LENGTH_OF = np.tile(np.arange(CLASSES), CLASSES)
"""Each shape's two classes."""


def shape_of(rows: np.ndarray) -> Ints:
    notice = np.searchsorted(EDGES, rows["notice"], "right") - 1
    length = np.searchsorted(EDGES, rows["length"], "right") - 1
    return notice * CLASSES + length
