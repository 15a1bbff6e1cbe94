"""The effects that demand is made of, and how far each is expected to stray from zero.

Two quantities are each a sum of effects, in logarithms: the *volume* that customers would buy at
no price, and their median *value*. An offer has one level in each of a few tables (its pair, its
shape, its hour at each site, ...), and each table's levels are made from groups of effects. A
group with a small spread pools its members; the spreads are themselves learnt.
"""

from __future__ import annotations

import hashlib
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints
from . import shapes
from .offers import Offers, Routes

DAYS_REMEMBERED = 28
PERIODS_A_DAY = 4
PERIODS = DAYS_REMEMBERED * PERIODS_A_DAY + 1
PAIR, SHAPE, SRC_HOUR, DST_HOUR, WEEKDAY, BUYING_HOUR, AGE = range(7)


class Group(NamedTuple):
    name: str
    table: int
    levels: Any
    """A matrix from its effects to the table's levels."""
    volume: float
    value: float
    """The first guesses of its spread in each quantity. 0 leaves it out."""
    kind: str = "pooled"
    """``pooled`` learns one spread, ``fixed`` keeps the guess, and ``steps`` is mostly 0 with a few large jumps."""


def _groups(routes: Routes) -> list[Group]:
    sites, classes = len(routes.topology.sites), shapes.CLASSES
    site, hour = sparse.identity(sites, format="csr"), 2 * np.pi * (np.arange(24) + 0.5) / 24
    everywhere, every_class, rising = np.ones((sites, 1)), np.ones((classes, 1)), np.tri(classes)[:, 1:]

    def waves(*cycles: int) -> Any:
        return np.column_stack([wave(n * hour) for n in cycles for wave in (np.cos, np.sin)])

    return [
        Group("level", PAIR, np.ones((len(routes), 1)), 10.0, 2.0, "fixed"),
        Group("hops", PAIR, np.log(routes.hops)[:, None] - np.log(routes.hops).mean(), 0.5, 0.3, "fixed"),
        Group("links", PAIR, sparse.diags(1 / routes.hops) @ routes.links, 0.2, 0.3),
        Group("source", PAIR, site[routes.src], 0.7, 0.1),
        Group("destination", PAIR, site[routes.dst], 0.7, 0.1),
        Group("pair", PAIR, sparse.identity(len(routes)), 0.3, 0.15),
        Group("shape", SHAPE, sparse.identity(classes**2), 1.5, 0.05),
        Group("notice", SHAPE, sparse.kron(rising, every_class), 0.0, 0.1, "steps"),
        Group("length", SHAPE, sparse.kron(every_class, rising), 0.0, 0.05, "steps"),
        Group("day", SRC_HOUR, sparse.kron(everywhere, waves(1, 2)), 0.3, 0.1),
        Group("hour", SRC_HOUR, sparse.kron(everywhere, np.eye(24)), 0.1, 0.03),
        Group("source's day", SRC_HOUR, sparse.kron(site, waves(1)), 0.3, 0.1),
        Group("source's hours", SRC_HOUR, sparse.kron(site, waves(2, 3)), 0.1, 0.0),
        Group("destination's day", DST_HOUR, sparse.kron(site, waves(1)), 0.1, 0.03),
        Group("weekday", WEEKDAY, np.eye(7), 0.2, 0.03),
        Group("hour of buying", BUYING_HOUR, np.eye(24), 0.1, 0.0),
        Group("change", AGE, np.tri(PERIODS)[:, 1:], 0.01, 0.01, "steps"),  # how the past differed from now
    ]


class Effects:
    """``matrix`` takes all effects to the volume's levels followed by the value's."""

    def __init__(self, routes: Routes, slots_a_day: int) -> None:
        self.routes, self.slots_a_day = routes, slots_a_day
        groups = _groups(routes)
        sizes = [next(group.levels.shape[0] for group in groups if group.table == table) for table in range(AGE + 1)]
        self._first, self.levels = np.cumsum([0, *sizes])[:-1], sum(sizes)
        self.spans: list[tuple[Group, slice, float]] = []
        rows, columns, values, count = [], [], [], 0
        for quantity in range(2):
            for group in groups:
                if spread := (group.volume, group.value)[quantity]:
                    block = sparse.coo_matrix(group.levels)
                    block.eliminate_zeros()
                    rows.append(block.row + self._first[group.table] + quantity * self.levels)
                    columns.append(block.col + count)
                    values.append(block.data)
                    self.spans.append((group, slice(count, count := count + block.shape[1]), spread))
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        self.matrix = sparse.csr_matrix(entries, (2 * self.levels, count))
        links = repr((routes.topology.links, slots_a_day, count)).encode()
        self.layout = hashlib.sha256(routes.keys.tobytes() + links).hexdigest()
        """Effects that were fitted under another layout mean other things."""

    def period(self, slot: Any) -> Any:
        return np.floor(slot * PERIODS_A_DAY / self.slots_a_day).astype(np.int64)

    def levels_of(self, offers: Offers, start: Ints, age: Any = 0) -> sparse.csr_matrix:
        """Return a 1 for each offer and its level in every table. ``age`` is the periods since it was on offer."""
        hours = (start * 24 / self.slots_a_day).astype(np.int64)
        day, hour = np.divmod(hours, 24)
        found = np.empty((len(start), AGE + 1), dtype=np.int32)
        found[:, PAIR], found[:, SHAPE] = offers.pair, shapes.shape_of(offers.notice, offers.length)
        found[:, SRC_HOUR] = self.routes.src[offers.pair] * 24 + hour
        found[:, DST_HOUR] = self.routes.dst[offers.pair] * 24 + hour
        found[:, WEEKDAY], found[:, AGE] = day % 7, age
        found[:, BUYING_HOUR] = ((start - offers.notice) * 24 / self.slots_a_day).astype(np.int64) % 24
        found += self._first.astype(np.int32)
        rows = np.arange(len(found) + 1, dtype=np.int32) * found.shape[1]
        return sparse.csr_matrix((np.ones(found.size), found.ravel(), rows), (len(found), self.levels))

    def totals(self, levels: sparse.csr_matrix, effects: Floats) -> tuple[Floats, Floats]:
        """Return the logarithms of some offers' volume and value."""
        volume, value = np.split(self.matrix @ effects, 2)
        return levels @ volume, levels @ value
