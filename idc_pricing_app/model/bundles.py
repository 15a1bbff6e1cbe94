"""Requests grouped by what they can buy, which is all that a price search needs to tell apart."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .arrays import Floats, Ints, offsets, unroll
from .errors import InputError
from .requests import Book, Shapes
from .topology import Route, Topology

MAX_ENTRIES = 50_000_000


@dataclass(frozen=True)
class Bundles:
    """A bundle is requests with the same options, so with one price. An option is a route and slots.

    Bundle b has options ``option_at[b]:option_at[b + 1]``: earliest start first, then shortest
    route. Slots count from the market's first, and a cell is ``slot * links + link``.
    """

    topology: Topology
    slots: int
    of_request: Ints
    splittable: np.ndarray
    option_at: Ints
    option_route: Ints
    option_start: Ints
    option_length: Ints
    routes: list[Route]

    @classmethod
    def of(cls, topology: Topology, book: Book, first: int, slots: int) -> Bundles:
        # Under capacities each flexible request stands alone, so that equals can be sent different ways.
        alone = book.flexible & np.isfinite(topology.capacities).any()
        shapes = book.shapes
        of_request, leader = _distinct(shapes.start, *shapes, np.where(alone, np.arange(len(book)), -1))
        shapes = Shapes(*(column[leader] for column in shapes))
        latest = shapes.end + shapes.slack
        meets = [(shapes.start <= window.end) & (latest >= window.start) for window in topology.maintenance]
        journey, example = _distinct(shapes.src, shapes.dst, shapes.routes, shapes.max_hops, *meets)
        numbers: dict[Route, int] = {}
        allowed = []
        for row in example:
            src, dst = topology.sites[shapes.src[row]], topology.sites[shapes.dst[row]]
            network = topology.during(shapes.start[row], latest[row])
            found = network.routes(src, dst, int(shapes.routes[row]), int(shapes.max_hops[row]))
            allowed.append([numbers.setdefault(route, len(numbers)) for route in found])
        counts = np.array([len(found) for found in allowed], dtype=np.int64)
        sizes = counts[journey] * (shapes.slack + 1)
        _require_small(int(sizes.sum()))
        bundle, place = unroll(sizes)
        delay, nth = np.divmod(place, counts[journey][bundle])
        flat = np.array([number for found in allowed for number in found], dtype=np.int64)
        return cls(
            topology=topology,
            slots=slots,
            of_request=of_request,
            splittable=(shapes.split > 0) & (shapes.slack == 0) & (sizes > 1) & alone[leader],
            option_at=offsets(sizes),
            option_route=flat[offsets(counts)[journey][bundle] + nth],
            option_start=shapes.start[bundle] - first + delay,
            option_length=(shapes.end - shapes.start + 1)[bundle],
            routes=list(numbers),
        )

    def __len__(self) -> int:
        return len(self.option_at) - 1

    @cached_property
    def hops(self) -> Ints:
        """Each option's number of links."""
        return np.array([len(route) - 1 for route in self.routes], dtype=np.int64)[self.option_route]

    @cached_property
    def cells(self) -> sparse.csr_matrix:
        """A 1 for each option and cell that it uses."""
        links = [self.topology.links_of(route) for route in self.routes]
        flat = np.array([link for route in links for link in route], dtype=np.int64)
        sizes = self.hops * self.option_length
        _require_small(int(sizes.sum()))
        option, place = unroll(sizes)
        slot, hop = np.divmod(place, self.hops[option])
        link = flat[offsets([len(route) for route in links])[self.option_route][option] + hop]
        width = len(self.topology.links)
        cell = (self.option_start[option] + slot) * width + link
        return sparse.csr_matrix((np.ones(len(cell)), cell, offsets(sizes)), (len(sizes), self.slots * width))

    @property
    def first_options(self) -> Ints:
        """Each request's first option: its only one, if it is fixed."""
        return self.option_at[self.of_request]

    def load(self, options: Ints, rates: Floats) -> Floats:
        """Return the load on every cell when rates take options."""
        return self.cells.T @ np.bincount(options, rates, minlength=len(self.option_route))


def _distinct(*columns: np.ndarray) -> tuple[Ints, Ints]:
    """Number the distinct rows of some columns in sorted order. Return (numbers, an example of each)."""
    order = np.lexsort(columns[::-1])
    begins = np.arange(len(order)) == 0
    for column in columns:
        begins[1:] |= np.diff(column[order]) != 0
    numbers = np.empty(len(order), dtype=np.int64)
    numbers[order] = np.cumsum(begins) - 1
    return numbers, order[begins]


def _require_small(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError(
            f"the requests' options cover {entries:,} links and slots in all, over the limit of "
            f"{MAX_ENTRIES:,}; use longer slots or nearer deadlines"
        )
