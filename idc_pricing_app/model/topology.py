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
        cables: Mapping[tuple[str, str], Sequence[float]] | None = None,
        directions: Mapping[tuple[str, str], float | None] | None = None,
        one_way: Iterable[tuple[str, str]] = (),
    ) -> None:
        self.sites = tuple(sites)
        self.index = {site: n for n, site in enumerate(self.sites)}
        self._by_fold = {fold(site): site for site in self.sites}
        if len(self._by_fold) < len(self.sites):
            twice = next(s for n, s in enumerate(self.sites) if self.index[self._by_fold[fold(s)]] != n)
            raise InputError(f"two sites are called {twice!r}; give each its own name", "sites")
        self.pairs = tuple(Pair(self.site(p[0]), self.site(p[1]), *p[2:]) for p in pairs)
        self.positions = dict(positions or {})
        self.cables = {link: tuple(shares) for (a, b), shares in (cables or {}).items() for link in ((a, b), (b, a))}
        """For the links that are several cables, each one's share of the capacity."""
        self.links = tuple(link for a, b, _ in self.pairs for link in ((a, b), (b, a)))
        self.link_index = {link: n for n, link in enumerate(self.links)}
        for n, (a, b, _) in enumerate(self.pairs):
            if self.link_index[a, b] != 2 * n:
                raise InputError(f"{a}-{b} is a loop or is listed twice", "links")
        self.missing = frozenset((b, a) for a, b in one_way)
        given = {link: c for a, b, c in self.pairs for link in ((a, b), (b, a))} | dict(directions or {})
        self.directions = {link: given[link] for link in self.links if link not in self.missing}
        """The capacity of each link that exists."""
        for capacity in self.directions.values():
            require_between("capacity", 0 if capacity is None else capacity, 0, MAX_CAPACITY_MBPS)
        each = [self.directions.get(link, 0) for link in self.links]
        self.capacities: Floats = np.array([math.inf if c is None else c for c in each], dtype=float)
        self.pairs = tuple(
            Pair(
                a,
                b,
                min((c for link in ((a, b), (b, a)) if (c := self.directions.get(link)) is not None), default=None),
            )
            for a, b, _ in self.pairs
        )
        self.maintenance: tuple[Maintenance, ...] = ()
        self._lay_out(frozenset())

    def _lay_out(self, down: frozenset[tuple[str, str]]) -> None:
        self.down = down
        self.neighbours: dict[str, list[str]] = {site: [] for site in self.sites}
        for a, b in sorted(self.links, key=lambda link: self.index[link[1]]):
            if (a, b) not in down and (a, b) not in self.missing:
                self.neighbours[a].append(b)
        self._trees: dict[str, dict[str, str]] = {}
        self._during: dict[frozenset[tuple[str, str]], Topology] = {}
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
        capacities: Mapping[tuple[str, str], float | None],
        positions: Mapping[str, tuple[float, float]] | None = None,
        cables: Mapping[tuple[str, str], Sequence[float]] | None = None,
    ) -> Topology:
        """Return this network with other capacities on some links, and other places and cables."""
        return Topology(
            self.sites,
            self.pairs,
            {**self.positions, **(positions or {})},
            cables={**{(a, b): self.cables[a, b] for a, b, _ in self.pairs if (a, b) in self.cables}, **(cables or {})},
            directions={**self.directions, **capacities},
            one_way=[(b, a) for a, b in self.missing],
        )

    def cables_of(self, a: str, b: str) -> tuple[float, ...]:
        return self.cables.get((a, b), (1.0,))

    def without(
        self,
        failed: Iterable[Sequence[str]],
        shares: Mapping[tuple[str, str], float] | None = None,
        maintenance: Iterable[Maintenance] = (),
    ) -> Topology:
        """Return this network routed round some pairs, and with only a share of others. Links keep their numbers."""
        other = copy.copy(self)
        other.maintenance = tuple(window for window in maintenance if {window.a, window.b} <= self.index.keys())
        other._lay_out(frozenset(link for a, b in failed for link in ((a, b), (b, a))))
        other.capacities = self.capacities.copy()
        for (a, b), share in (shares or {}).items():
            if (a, b) in self.link_index:
                other.capacities[[self.link_index[a, b], self.link_index[b, a]]] *= share
        return other

    def during(self, first: int, last: int) -> Topology:
        """Return this network with the links down that are under maintenance in any of some slots."""
        if not self.maintenance:
            return self
        closed = frozenset((w.a, w.b) for w in self.maintenance if w.start <= last and w.end >= first)
        if closed not in self._during:
            self._during[closed] = self.without(self.down | closed)
        return self._during[closed]

    def round_maintenance(self, src: str, dst: str, first: int, last: int) -> Topology:
        """Return the network ``during`` some slots, or if that leaves two sites no route, the one at other times."""
        network = self.during(first, last)
        return network if self.site(dst, "dst") in network.tree(self.site(src, "src")) else self

    def tree(self, src: str) -> dict[str, str]:
        """Return each reachable site's predecessor on its route from ``src``, nearest sites first."""
        if src not in self._trees:
            parents, queue = {src: src}, [src]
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
        if dst not in self.tree(src):
            cause = "links are down or under maintenance" if self.down else "they are in separate parts of the network"
            cause = "links lead one way only" if src in self.tree(dst) else cause
            raise InputError(f"no route leads from {src} to {dst}: {cause}", "dst")

    def route(self, src: str, dst: str) -> Route:
        """Return the route of fewest hops; among ties, the one whose sites come first in order."""
        self.require_connected(src, dst)
        parents, route = self.tree(src), [dst]
        while route[-1] != src:
            route.append(parents[route[-1]])
        return tuple(reversed(route))

    def routes(self, src: str, dst: str, count: int = 1, max_hops: int | None = None) -> list[Route]:
        """Return up to ``count`` loop-free routes, shortest first."""
        if (src, dst, count) not in self._routes:
            found = {self.route(src, dst)}
            if count > 1:
                import networkx as nx  # slow to load, and most requests allow one route

                longest = 0
                paths = nx.shortest_simple_paths(nx.DiGraph(self.neighbours), src, dst)
                for path in itertools.islice(paths, _TIES_CONSIDERED):
                    if len(found) >= count and len(path) > longest:
                        break
                    found.add(tuple(path))
                    longest = len(path)
            ranked = sorted(found, key=lambda route: (len(route), [self.index[s] for s in route]))
            self._routes[src, dst, count] = ranked[:count]
        routes = self._routes[src, dst, count]
        if max_hops and len(routes[0]) - 1 > max_hops:
            raise InputError(f"the shortest route from {src} to {dst} has {len(routes[0]) - 1} hops", "max_hops")
        return [route for route in routes if not max_hops or len(route) - 1 <= max_hops]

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
    return tuple(c / total for c in capacities if c) if total else (1 / len(capacities),) * len(capacities)


def b4(capacity_mbps: float | None = None) -> Topology:
    """Return Google's B4: sites dc1 to dc12, and 19 linked pairs."""
    pairs = [(*(f"dc{n}" for n in pair.split("-")), capacity_mbps) for pair in _B4.split()]
    return Topology([f"dc{n}" for n in range(1, 13)], pairs)
