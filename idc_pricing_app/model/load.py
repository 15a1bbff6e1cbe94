"""Mbit/s already sold, per slot and link."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Floats
from .topology import Link, Route, Topology

Paths = tuple[tuple[Route, float], ...]
"""Routes, each with its share of a rate. A circuit has its route and then the way back, each with all of the rate."""

SPLIT_PARTS = 16
"""Open vSwitch spreads flows over so many buckets, so a share is a whole number of them."""


def whole_paths(route: Route, *, two_way: bool) -> Paths:
    """Return the paths of a rate that is not split."""
    if two_way:
        return (route, 1.0), (route[::-1], 1.0)
    return ((route, 1.0),)


def shares_by_link(paths: Paths) -> dict[Link, float]:
    shares: dict[Link, float] = {}
    for route, share in paths:
        for link in zip(route, route[1:]):
            shares[link] = shares.get(link, 0.0) + share
    return shares


def is_two_way(paths: Paths) -> bool:
    return one_way(paths) != paths


def one_way(paths: Paths) -> Paths:
    """Return some paths without a circuit's way back."""
    return tuple((route, share) for route, share in paths if route[0] == paths[0][0][0])


@dataclass
class Load:
    """``rates[t, link]`` is the load in slot ``first + t``."""

    topology: Topology
    first: int
    rates: Floats

    @classmethod
    def empty(cls, topology: Topology, first: int, slots: int) -> Load:
        return cls(topology, first, np.zeros((slots, len(topology.links))))

    def add(self, paths: Iterable[tuple[Route, float]], start: int, end: int, rate_mbps: float) -> None:
        """Count a rate. Slots outside this table, and links that the network has lost, are passed over."""
        slots = slice(max(start - self.first, 0), max(end + 1 - self.first, 0))
        for route, share in paths:
            for link in zip(route, route[1:]):
                if link in self.topology.link_index:
                    self.rates[slots, self.topology.link_index[link]] += rate_mbps * share

    def window(self, first: int, slots: int) -> Floats:
        return window(self.rates, self.first, first, slots, 0.0)

    def room(self, first: int, slots: int, utilization: float) -> Floats:
        """Return what is left for sale in some slots: infinite on a link with no capacity, and 0 under maintenance."""
        room = np.maximum(self.topology.capacities * utilization - self.window(first, slots), 0)
        for closure in self.topology.maintenance:
            closed_slots = slice(max(closure.start - first, 0), max(closure.end + 1 - first, 0))
            for link in ((closure.a, closure.b), (closure.b, closure.a)):
                if link in self.topology.link_index:
                    room[closed_slots, self.topology.link_index[link]] = 0
        return room

    def room_on(self, paths: Paths, start: int, end: int, utilization: float) -> float:
        """Return the highest rate that fits on some paths in all of some slots."""
        shares = Load.empty(self.topology, start, 1)
        shares.add(paths, start, start, 1.0)
        used = shares.rates[0] > 0
        room = self.room(start, end + 1 - start, utilization)[:, used]
        return float((room / shares.rates[0, used]).min())


def window(table: Floats, table_first: int, first: int, slots: int, fill: float) -> Floats:
    """Return the rows of a per-slot table for other slots, with ``fill`` where it has none."""
    result = np.full((slots, *table.shape[1:]), fill)
    low = max(first, table_first)
    high = min(first + slots, table_first + len(table))
    if low < high:
        result[low - first : high - first] = table[low - table_first : high - table_first]
    return result


def paths_document(paths: Iterable[Any]) -> list[dict[str, Any]]:
    return [{"route": list(route), "share": share} for route, share in paths]
