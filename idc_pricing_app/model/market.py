"""One pricing problem: a network, the requests to price together, and the rules."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints
from .bundles import Bundles
from .errors import InputError
from .load import Load
from .price_rules import Rules
from .requests import Book, Request
from .topology import Topology

MAX_CELLS = 20_000_000


class Market:
    """Requests on a network. ``sold`` is the load of contracts that are already made."""

    def __init__(
        self,
        topology: Topology,
        requests: Iterable[Request] | Book,
        rules: Rules | None = None,
        *,
        sold: Load | None = None,
    ) -> None:
        self.topology = topology
        self.requests = () if isinstance(requests, Book) else tuple(requests)
        self.book = requests if isinstance(requests, Book) else Book.of(topology, self.requests)
        self.rules = rules or Rules()
        self.first = 0
        self.slots = 1
        if len(self.book):
            shapes = self.book.shapes
            last = int((shapes.end + shapes.slack).max())
            self.first = int(shapes.start.min())
            self.slots = last + 1 - self.first
        if self.slots * len(topology.links) > MAX_CELLS:
            raise InputError(
                f"the requests span {self.slots:,} slots on {len(topology.links):,} links, and slots times "
                f"links may be at most {MAX_CELLS:,}; start and end are slot numbers, not seconds"
            )
        self.sold = sold or Load.empty(topology, self.first, 0)
        self.limited = bool(np.isfinite(topology.capacities).any())

    @cached_property
    def bundles(self) -> Bundles:
        return Bundles.of(self.topology, self.book, self.first, self.slots)

    @property
    def hops(self) -> Ints:
        """The length of each request's first route."""
        return self.bundles.hops[self.bundles.first_options]

    @cached_property
    def room(self) -> Floats:
        """Mbit/s for sale in each cell."""
        return self.sold.room(self.first, self.slots, self.rules.utilization).ravel()
