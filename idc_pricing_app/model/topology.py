"""Sites, the links between them, and routes."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats
from .errors import InputError, require_between, suggest

Route = tuple[str, ...]
Link = tuple[str, str]
MAX_CAPACITY_MBPS = 1e12
_TIES_CONSIDERED = 64  # routes of equal length can be exponentially many

# Jain et al., "B4", SIGCOMM 2013, as the TEAVAR and Teal repositories list it.
_B4 = "1-2 1-3 2-5 3-4 3-6 4-5 4-7 4-8 5-6 6-7 6-8 7-8 7-11 8-10 9-10 9-11 10-11 10-12 11-12"


class Pair(NamedTuple):
    """Two linked sites. The capacity is Mbit/s in each direction, or the smaller of two; None is unlimited."""

    a: str
    b: str
    capacity: float | None = None


class Maintenance(NamedTuple):
    """The slots, both included, in which the link between two sites is not to be used."""

    id: int
    a: str
    b: str
    start: int
    end: int


def fold(name: str) -> str:
    """Return a name without the case and spacing that people vary."""
    return "".join(name.split()).casefold()


def _both_ways(a: str, b: str) -> tuple[Link, Link]:
    return (a, b), (b, a)


class Topology:
    """A network. Each pair gives two links, numbered 2i (a to b) and 2i + 1 (b to a).

    ``directions`` gives some links capacities of their own. The way back of a ``one_way`` link keeps its
    number, but has no capacity and is in no route.
    """

    def __init__(
        self,
        sites: Iterable[str],
        pairs: Iterable[Sequence],
        positions: Mapping[str, tuple[float, float]] | None = None,
        *,
        cables: Mapping[Link, Sequence[float]] | None = None,
        directions: Mapping[Link, float | None] | None = None,
        one_way: Iterable[Link] = (),
    ) -> None:
        self.sites = tuple(sites)
        self.index = {site: number for number, site in enumerate(self.sites)}
        self._by_fold = {fold(site): site for site in self.sites}
        for number, site in enumerate(self.sites):
            if self.index[self._by_fold[fold(site)]] != number:
                raise InputError(f"two sites are called {site!r}; give each its own name", "sites")
        self.positions = dict(positions or {})
        self.cables: dict[Link, tuple[float, ...]] = {}
        """For the links that are several cables, each one's share of the capacity."""
        for (a, b), shares in (cables or {}).items():
            self.cables.update(dict.fromkeys(_both_ways(a, b), tuple(shares)))

        given_pairs = [Pair(self.site(pair[0]), self.site(pair[1]), *pair[2:]) for pair in pairs]
        self.links = tuple(link for a, b, _ in given_pairs for link in _both_ways(a, b))
        self.link_index = {link: number for number, link in enumerate(self.links)}
        for number, (a, b, _) in enumerate(given_pairs):
            if self.link_index[a, b] != 2 * number:
                raise InputError(f"{a}-{b} is a loop or is listed twice", "links")
        self.missing = frozenset((b, a) for a, b in one_way)

        self.directions = self._capacity_by_link(given_pairs, directions or {})
        """The capacity of each link that exists."""
        self.capacities: Floats = np.zeros(len(self.links))
        for link, capacity in self.directions.items():
            self.capacities[self.link_index[link]] = math.inf if capacity is None else capacity
        self.pairs = tuple(Pair(a, b, self._smaller_capacity(a, b)) for a, b, _ in given_pairs)
        self.maintenance: tuple[Maintenance, ...] = ()
        self._lay_out(down=frozenset())

    def _capacity_by_link(self, pairs: list[Pair], own: Mapping[Link, float | None]) -> dict[Link, float | None]:
        capacities = {}
        for pair in pairs:
            for link in _both_ways(pair.a, pair.b):
                if link in self.missing:
                    continue
                capacity = own.get(link, pair.capacity)
                if capacity is not None:
                    require_between("capacity", capacity, 0, MAX_CAPACITY_MBPS)
                capacities[link] = capacity
        return capacities

    def _smaller_capacity(self, a: str, b: str) -> float | None:
        capacities = [self.directions.get(link) for link in _both_ways(a, b)]
        return min((capacity for capacity in capacities if capacity is not None), default=None)

    def _lay_out(self, down: frozenset[Link]) -> None:
        self.down = down
        self.neighbours: dict[str, list[str]] = {site: [] for site in self.sites}
        for a, b in sorted(self.links, key=lambda link: self.index[link[1]]):
            if (a, b) not in down and (a, b) not in self.missing:
                self.neighbours[a].append(b)
        self._trees: dict[str, dict[str, str]] = {}
        self._during: dict[frozenset[Link], Topology] = {}
        self._routes: dict[tuple[str, str, int], list[Route]] = {}

    def site(self, name: str, field: str = "site") -> str:
        """Return the site that a user means, whatever the case and spacing."""
        found = name if name in self.index else self._by_fold.get(fold(str(name)))
        if found is None:
            raise InputError(f"no site is called {name!r:.80}; {suggest(str(name)[:80], self.sites)}", field)
        return found

    def with_capacity(self, capacity_mbps: float | None) -> Topology:
        """Return this network with one capacity on every link."""
        return self.rebuilt(dict.fromkeys(self.links, capacity_mbps))

    def rebuilt(
        self,
        capacities: Mapping[Link, float | None],
        positions: Mapping[str, tuple[float, float]] | None = None,
        cables: Mapping[Link, Sequence[float]] | None = None,
    ) -> Topology:
        """Return this network with other capacities on some links, and other places and cables."""
        own_cables = {(a, b): self.cables[a, b] for a, b, _ in self.pairs if (a, b) in self.cables}
        return Topology(
            self.sites,
            self.pairs,
            {**self.positions, **(positions or {})},
            cables={**own_cables, **(cables or {})},
            directions={**self.directions, **capacities},
            one_way=[(b, a) for a, b in self.missing],
        )

    def cables_of(self, a: str, b: str) -> tuple[float, ...]:
        return self.cables.get((a, b), (1.0,))

    def without(
        self,
        failed: Iterable[Sequence[str]],
        shares: Mapping[Link, float] | None = None,
        maintenance: Iterable[Maintenance] = (),
    ) -> Topology:
        """Return this network routed round some pairs, and with only a share of others. Links keep their numbers."""
        other = copy.copy(self)
        other.maintenance = tuple(window for window in maintenance if {window.a, window.b} <= self.index.keys())
        other._lay_out(down=frozenset(link for a, b in failed for link in _both_ways(a, b)))
        other.capacities = self.capacities.copy()
        for (a, b), share in (shares or {}).items():
            if (a, b) in self.link_index:
                for link in _both_ways(a, b):
                    other.capacities[self.link_index[link]] *= share
        return other

    def during(self, first: int, last: int) -> Topology:
        """Return this network with the links down that are under maintenance in any of some slots."""
        if not self.maintenance:
            return self
        windows = [window for window in self.maintenance if window.start <= last and window.end >= first]
        closed = frozenset((window.a, window.b) for window in windows)
        if closed not in self._during:
            self._during[closed] = self.without(self.down | closed)
        return self._during[closed]

    def round_maintenance(self, src: str, dst: str, first: int, last: int) -> Topology:
        """Return the network ``during`` some slots, or if that leaves two sites no route, the one at other times."""
        network = self.during(first, last)
        is_reachable = self.site(dst, "dst") in network.tree(self.site(src, "src"))
        return network if is_reachable else self

    def tree(self, src: str) -> dict[str, str]:
        """Return each reachable site's predecessor on its route from ``src``, nearest sites first."""
        if src not in self._trees:
            parents = {src: src}
            queue = [src]
            for site in queue:
                for neighbour in self.neighbours[site]:
                    if neighbour not in parents:
                        parents[neighbour] = site
                        queue.append(neighbour)
            self._trees[src] = parents
        return self._trees[src]

    def require_connected(self, src: str, dst: str) -> None:
        if src == dst:
            raise InputError(f"is {src}, the same site as src; a request joins two sites", "dst")
        if dst in self.tree(src):
            return
        if src in self.tree(dst):
            cause = "links lead one way only"
        elif self.down:
            cause = "links are down or under maintenance"
        else:
            cause = "they are in separate parts of the network"
        raise InputError(f"no route leads from {src} to {dst}: {cause}", "dst")

    def route(self, src: str, dst: str) -> Route:
        """Return the route of fewest hops; among ties, the one whose sites come first in order."""
        self.require_connected(src, dst)
        parents = self.tree(src)
        route = [dst]
        while route[-1] != src:
            route.append(parents[route[-1]])
        return tuple(reversed(route))

    def routes(self, src: str, dst: str, count: int = 1, max_hops: int | None = None) -> list[Route]:
        """Return up to ``count`` loop-free routes, shortest first."""
        if (src, dst, count) not in self._routes:
            self._routes[src, dst, count] = self._shortest_routes(src, dst, count)
        routes = self._routes[src, dst, count]
        if not max_hops:
            return list(routes)
        fewest_hops = len(routes[0]) - 1
        if fewest_hops > max_hops:
            raise InputError(f"the shortest route from {src} to {dst} has {fewest_hops} hops", "max_hops")
        return [route for route in routes if len(route) - 1 <= max_hops]

    def _shortest_routes(self, src: str, dst: str, count: int) -> list[Route]:
        found = {self.route(src, dst)}
        if count > 1:
            import networkx as nx  # slow to load, and most requests allow one route

            longest = 0
            by_length = nx.shortest_simple_paths(nx.DiGraph(self.neighbours), src, dst)
            for route in itertools.islice(by_length, _TIES_CONSIDERED):
                if len(found) >= count and len(route) > longest:
                    break
                found.add(tuple(route))
                longest = len(route)

        def rank(route: Route) -> tuple[int, list[int]]:
            return len(route), [self.index[site] for site in route]

        return sorted(found, key=rank)[:count]

    def links_of(self, route: Route) -> list[int]:
        return [self.link_index[link] for link in zip(route, route[1:])]

    def carries(self, route: Route) -> bool:
        """Return whether every link of a route exists and is up."""
        return all(link in self.directions and link not in self.down for link in zip(route, route[1:]))


def links_document(topology: Topology) -> list[dict[str, Any]]:
    """Return each pair, with a capacity of 0 in a direction that it does not have."""
    own = topology.directions
    return [
        {"a": a, "b": b, "capacity": capacity, "capacity_ab": own.get((a, b), 0), "capacity_ba": own.get((b, a), 0)}
        for a, b, capacity in topology.pairs
    ]


def cable_shares(capacities: Sequence[float | None]) -> tuple[float, ...]:
    """Return each of some parallel cables' share. Beside those that have a capacity, one that has none gets nothing."""
    total = sum(capacity or 0 for capacity in capacities)
    if not total:
        return (1 / len(capacities),) * len(capacities)
    return tuple(capacity / total for capacity in capacities if capacity)


def b4(capacity_mbps: float | None = None) -> Topology:
    """Return Google's B4: sites dc1 to dc12, and 19 linked pairs."""
    pairs = []
    for pair in _B4.split():
        a, b = pair.split("-")
        pairs.append(Pair(f"dc{a}", f"dc{b}", capacity_mbps))
    return Topology([f"dc{number}" for number in range(1, 13)], pairs)
