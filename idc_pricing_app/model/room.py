"""What is held on each link, however far ahead, and what is left for sale."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .booking import Booking
from .load import Load, Paths, shares_by_link
from .steps import AFTER_ALL, NOTHING, Run, Steps
from .topology import Link, Topology


@dataclass(frozen=True)
class Held:
    """Mbit/s by link: of all bookings, and of the terms among them."""

    by_all: Mapping[Link, Steps] = field(default_factory=dict)
    by_terms: Mapping[Link, Steps] = field(default_factory=dict)

    def plus(self, bookings: Iterable[Booking]) -> Held:
        """A booking at a rate below 0 is given back."""
        added = list(bookings)
        terms = [booking for booking in added if booking.term]
        return Held(_with(self.by_all, added), _with(self.by_terms, terms))

    def since(self, slot: int) -> Held:
        """Return this without what it knows of earlier slots."""

        def cut(by_link: Mapping[Link, Steps]) -> dict[Link, Steps]:
            return {link: steps.within(slot, AFTER_ALL) for link, steps in by_link.items()}

        return Held(cut(self.by_all), cut(self.by_terms))

    def on(self, link: Link) -> Steps:
        return self.by_all.get(link, NOTHING)

    def load(self, network: Topology, first: int, slots: int) -> Load:
        """Return a table with a row for each of some slots."""
        table = Load.empty(network, first, slots)
        for link, steps in self.by_all.items():
            if link in network.link_index:
                table.rates[:, network.link_index[link]] = steps.by_slot(first, slots)
        np.maximum(table.rates, 0, out=table.rates)
        return table


def _with(by_link: Mapping[Link, Steps], bookings: list[Booking]) -> Mapping[Link, Steps]:
    runs = defaultdict(list)
    for booking in bookings:
        for link, share in shares_by_link(booking.paths).items():
            runs[link].append(Run(booking.start, booking.end, booking.rate * share))
    return {**by_link, **{link: by_link.get(link, NOTHING).plus(own) for link, own in runs.items()}}


@dataclass(frozen=True)
class Room:
    """``utilization`` is the share of a link that is for sale, and ``term_share`` the share of that for terms."""

    network: Topology
    held: Held
    utilization: float
    term_share: float = 1.0

    def less(self, bookings: Iterable[Booking]) -> Room:
        return replace(self, held=self.held.plus(bookings))

    def on_link(self, link: Link, first: int, last: int, *, term: bool = False, given_back_mbps: float = 0) -> float:
        """Return what is left in all of some slots: infinite with no capacity, and 0 under maintenance."""
        for closure in self.network.maintenance:
            if closure.start <= last and closure.end >= first and {closure.a, closure.b} == set(link):
                return 0.0
        for_sale = float(self.network.capacities[self.network.link_index[link]]) * self.utilization
        if for_sale == math.inf:
            return for_sale
        left = for_sale - self.held.on(link).most(first, last) + given_back_mbps
        if term and self.term_share < 1:
            taken_by_terms = self.held.by_terms.get(link, NOTHING).most(first, last)
            left = min(left, for_sale * self.term_share - taken_by_terms)
        return max(left, 0.0)

    def on(self, paths: Paths, first: int, last: int, *, term: bool = False) -> float:
        """Return the highest rate that fits on some paths in all of some slots."""
        return min(
            self.on_link(link, first, last, term=term) / share
            for link, share in shares_by_link(paths).items()
            if link in self.network.link_index
        )
