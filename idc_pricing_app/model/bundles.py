"""Requests grouped by what they can buy, which is all that a price search needs to tell apart."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .arrays import Flags, Floats, Ints, offsets, unroll
from .errors import InputError
from .requests import Book, Shapes
from .topology import Route, Topology

MAX_ENTRIES = 50_000_000


@dataclass(frozen=True)
class Bundles:
    """A bundle is requests with the same options, so with one price. An option is a route and slots.

    Bundle b has options ``option_at[b]:option_at[b + 1]``: earliest start first, then shortest
    route. Slots count from the market's first, and a cell is ``slot * links + link``. The route of a two-way
    request leads there and back.
    """

    topology: Topology
    slots: int
    of_request: Ints
    splittable: Flags
    option_at: Ints
    option_route: Ints
    option_start: Ints
    option_length: Ints
    routes: list[Route]

    @classmethod
    def of(cls, topology: Topology, book: Book, first: int, slots: int) -> Bundles:
        # Under capacities each flexible request stands alone, so that equals can be sent different ways.
        alone = book.flexible & np.isfinite(topology.capacities).any()
        row_if_alone = np.where(alone, np.arange(len(book)), -1)
        of_request, example = _distinct(book.shapes.start, *book.shapes, row_if_alone)
        shapes = Shapes(*(column[example] for column in book.shapes))
        allowed = _allowed_routes(topology, shapes)

        option_counts = allowed.counts * (shapes.slack + 1)
        _require_small(int(option_counts.sum()))
        bundle, place = unroll(option_counts)
        delay, route_rank = np.divmod(place, allowed.counts[bundle])
        return cls(
            topology=topology,
            slots=slots,
            of_request=of_request,
            splittable=(shapes.split > 0) & (shapes.slack == 0) & (option_counts > 1) & alone[example],
            option_at=offsets(option_counts),
            option_route=allowed.numbers[allowed.first[bundle] + route_rank],
            option_start=shapes.start[bundle] - first + delay,
            option_length=(shapes.end - shapes.start + 1)[bundle],
            routes=allowed.routes,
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
        links_of_route = [self.topology.links_of(route) for route in self.routes]
        links = np.array(list(chain.from_iterable(links_of_route)), dtype=np.int64)
        link_at = offsets([len(route_links) for route_links in links_of_route])
        cell_counts = self.hops * self.option_length
        _require_small(int(cell_counts.sum()))
        option, place = unroll(cell_counts)
        slots_from_start, hop = np.divmod(place, self.hops[option])
        link = links[link_at[self.option_route][option] + hop]
        link_count = len(self.topology.links)
        cell = (self.option_start[option] + slots_from_start) * link_count + link
        shape = (len(cell_counts), self.slots * link_count)
        return sparse.csr_matrix((np.ones(len(cell)), cell, offsets(cell_counts)), shape)

    @property
    def first_options(self) -> Ints:
        """Each request's first option: its only one, if it is fixed."""
        return self.option_at[self.of_request]

    def load(self, options: Ints, rates: Floats) -> Floats:
        """Return the load on every cell when rates take options."""
        return self.cells.T @ np.bincount(options, rates, minlength=len(self.option_route))


def legs(route: Route) -> list[Route]:
    """Return what an option pays for: its route, or each direction of one that leads there and back."""
    if route[0] != route[-1]:
        return [route]
    turn = len(route) // 2
    return [route[: turn + 1], route[turn:]]


class _AllowedRoutes(NamedTuple):
    """Bundle b may take ``counts[b]`` of the ``routes``. They are listed in ``numbers``, from ``first[b]`` on."""

    routes: list[Route]
    numbers: Ints
    first: Ints
    counts: Ints


def _allowed_routes(topology: Topology, shapes: Shapes) -> _AllowedRoutes:
    """Routes are found once for each journey: the bundles with the same ends, limits and maintenance."""
    latest = shapes.end + shapes.slack
    in_maintenance = [(shapes.start <= window.end) & (latest >= window.start) for window in topology.maintenance]
    journey, examples = _distinct(
        shapes.src, shapes.dst, shapes.routes, shapes.max_hops, shapes.two_way, *in_maintenance
    )
    number_of_route: dict[Route, int] = {}
    numbers = []
    counts = np.zeros(len(examples), dtype=np.int64)
    for place, bundle in enumerate(examples):
        src = topology.sites[shapes.src[bundle]]
        dst = topology.sites[shapes.dst[bundle]]
        network = topology.during(shapes.start[bundle], latest[bundle])
        routes = network.routes(src, dst, int(shapes.routes[bundle]), int(shapes.max_hops[bundle]))
        counts[place] = len(routes)
        for route in routes:
            if shapes.two_way[bundle]:
                route += route[-2::-1]
            numbers.append(number_of_route.setdefault(route, len(number_of_route)))
    return _AllowedRoutes(
        routes=list(number_of_route),
        numbers=np.array(numbers, dtype=np.int64),
        first=offsets(counts)[journey],
        counts=counts[journey],
    )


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
