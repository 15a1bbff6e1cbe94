"""Notice and length, in classes that grow by half an octave. Demand is learnt for each pair of classes."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Ints

EDGES = np.unique(np.round(2 ** (np.arange(29) / 2)).astype(np.int64))  # 1, 2, 3, 4, 6, 8, 11, ... past any horizon
CLASSES = len(EDGES) - 1


def class_of(slots: Ints) -> Ints:
    return np.searchsorted(EDGES, slots, "right") - 1


def shape_of(notice: Ints, length: Ints) -> Ints:
    return class_of(notice) * CLASSES + class_of(length)


def one_of_each(random: np.random.Generator, horizon: int) -> tuple[Ints, Ints]:
    """Draw a notice and a length for every shape that fits a horizon."""
    a, b = np.nonzero(EDGES[:-1, None] + EDGES[:-1] - 1 <= horizon)
    notice = random.integers(EDGES[a], np.minimum(EDGES[a + 1], horizon + 2 - EDGES[b]))
    return notice, random.integers(EDGES[b], np.minimum(EDGES[b + 1], horizon + 2 - notice))
