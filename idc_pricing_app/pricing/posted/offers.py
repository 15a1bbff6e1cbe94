"""What a tariff offers: a route for some slots, some time ahead. Many at once, as columns."""

from __future__ import annotations

import zlib
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints, offsets
from ...model.topology import Topology


class Offers(NamedTuple):
    """``notice`` is the slots from the purchase to the start, and ``pair`` a row of ``Routes``."""

    pair: Ints
    notice: Ints
    length: Ints

    def part(self, rows: Any) -> Offers:
        return Offers(*(column[rows] for column in self))


class Routes:
    """Every pair of sites that a route joins, with the links of its shortest route."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        pairs = [
            (a, b) for a in topology.sites for b in sorted(topology.tree(a), key=topology.index.__getitem__) if a != b
        ]
        self.index = {pair: n for n, pair in enumerate(pairs)}
        self.src, self.dst = np.array([[topology.index[s] for s in pair] for pair in pairs], int).reshape(-1, 2).T
        links = [topology.links_of(topology.route(*pair)) for pair in pairs]
        self.hops = np.array([len(route) for route in links], dtype=np.int64)
        flat = np.array([link for route in links for link in route], dtype=np.int64)
        self.links = sparse.csr_matrix(
            (np.ones(len(flat)), flat, offsets(self.hops)), (len(pairs), len(topology.links))
        )
        names = np.array([zlib.crc32(site.encode()) for site in topology.sites], dtype=np.uint64)
        self.keys = names[self.src] << np.uint64(32) | names[self.dst]
        """A number for each pair that outlives a change of topology."""

    def __len__(self) -> int:
        return len(self.hops)

    def rows_of(self, keys: np.ndarray) -> Ints:
        """Return the pair that each key stands for, or -1."""
        order = np.argsort(self.keys)
        found = order[np.minimum(np.searchsorted(self.keys[order], keys), len(order) - 1)]
        return np.where(self.keys[found] == keys, found, -1)


class Cells:
    """The links and slots that some offers use, in a table of ``slots`` rows. Slots past its end are left out.

    Running totals make each sum cost the same however long the offer.
    """

    def __init__(self, routes: Routes, pair: Ints, first: Ints, length: Ints, slots: int) -> None:
        used = np.flatnonzero(np.bincount(pair, minlength=len(routes)))
        row = np.searchsorted(used, pair) * (slots + 1)
        self._links, self._shape = routes.links[used], (len(used), slots + 1)
        self._begin, self._end = row + first, row + np.minimum(first + length, slots)
        self.slots_inside = self._end - self._begin
        self.count = self.slots_inside * routes.hops[pair]

    def sums(self, table: Floats) -> Floats:
        """Return each offer's sum over a table by slot and link."""
        running = np.zeros((table.shape[1], self._shape[1]))
        np.cumsum(table.T, axis=1, out=running[:, 1:])
        by_route = (self._links @ running).ravel()
        return by_route[self._end] - by_route[self._begin]

    def spread(self, values: Floats) -> Floats:
        """Return a table in which each offer's value is added to all of its cells."""
        size = self._shape[0] * self._shape[1]
        change = np.bincount(self._begin, values, size) - np.bincount(self._end, values, size)
        return (self._links.T @ change.reshape(self._shape)).cumsum(axis=1)[:, :-1].T


def least(routes: Routes, offers: Offers, table: Floats) -> Floats:
    """Return each offer's least entry in a table whose first row is a notice of 1."""
    found = np.empty(len(offers.pair))
    for n, (pair, notice, length) in enumerate(zip(*(column.tolist() for column in offers))):
        links = routes.links.indices[routes.links.indptr[pair] : routes.links.indptr[pair + 1]]
        found[n] = table[notice - 1 : notice - 1 + length, links].min()
    return found


def evenly(random: np.random.Generator, count: int, *shares: Floats) -> list[Ints]:
    """Draw from up to four distributions at once, on a lattice, which covers them more evenly than chance does."""
    steps = np.sqrt([2, 3, 5, 7])[: len(shares), None] % 1
    steps[0] = 1 / count
    points = (np.arange(count) * steps + random.random((len(shares), 1))) % 1
    return [np.minimum(np.searchsorted(np.cumsum(p), u * p.sum(), "right"), len(p) - 1) for p, u in zip(shares, points)]
