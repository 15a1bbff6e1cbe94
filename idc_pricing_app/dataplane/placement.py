"""Which cables contracts take where two sites are joined by several, and what that leaves for best-effort traffic."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..config.schema import DataplaneSection
from ..model.contract import Contract
from ..model.load import SPLIT_PARTS
from ..model.topology import Route, Topology
from ..model.wiring import End
from .links import Links


class CablePath(NamedTuple):
    """A route, and the cable that it takes on each link."""

    route: Route
    cables: tuple[int, ...]

    @property
    def ends(self) -> list[End]:
        return list(zip(self.route, self.route[1:], self.cables))

    def reversed(self) -> CablePath:
        return CablePath(self.route[::-1], self.cables[::-1])


Placed = tuple[tuple[CablePath, int], ...]
"""Paths, each with so many of a rate's equal parts."""


def first_cables(route: Route, links: Links) -> CablePath:
    hops = zip(route, route[1:])
    return CablePath(
        route, tuple(min(links.working(*hop), default=0) if (*hop, 1) in links.cables else 0 for hop in hops)
    )


def _parts(contract: Contract) -> list[tuple[Route, int]]:
    return [(route, max(round(share * SPLIT_PARTS), 1)) for route, share in contract.paths_now]


def usual(contract: Contract, links: Links) -> Placed:
    return tuple((first_cables(route, links), parts) for route, parts in _parts(contract))


def place(running: Iterable[Contract], topology: Topology, links: Links) -> dict[int, Placed]:
    """Place the contracts that cross a link of several cables, the largest first.

    On each link a contract stays whole if a cable has room for it, and is otherwise spread in parts.
    """
    load, placed = defaultdict[End, float](float), {}
    crossing = [c for c in running if any(hop in topology.cables for r, _ in c.paths_now for hop in zip(r, r[1:]))]
    for contract in sorted(crossing, key=lambda c: (-c.rate_mbps, c.number)):
        paths, part = Counter[CablePath](), contract.rate_mbps / SPLIT_PARTS
        for route, parts in _parts(contract):
            hops = [_cables_for(hop, parts, part, topology, links, load) for hop in zip(route, route[1:])]
            paths.update(CablePath(route, cables) for cables in zip(*hops))
        placed[contract.number] = tuple(paths.most_common())
    return placed


def _cables_for(
    hop: tuple[str, str], parts: int, part: float, topology: Topology, links: Links, load: dict[End, float]
) -> list[int]:
    working = links.working(*hop) if hop in topology.cables else {}
    if not working:
        return [0] * parts
    capacity, chosen = min(topology.capacities[topology.link_index[hop]], 1e15), list[int]()
    while len(chosen) < parts:
        room = {n: capacity * share - load[(*hop, n)] for n, share in working.items()}
        number = max(room, key=room.__getitem__)
        count = parts if not chosen and room[number] * (1 + 1e-9) >= parts * part else 1
        load[(*hop, number)] += count * part
        chosen += [number] * count
    return sorted(chosen)


def best_effort(
    options: DataplaneSection, network: Topology, links: Links, paid: Iterable[tuple[Contract, Placed]]
) -> Mapping[str, tuple[float, list[CablePath]]]:
    """Return each site's Mbit/s of unbought traffic, and its paths. It gets only what paid traffic leaves."""
    load = defaultdict[End, float](float)
    for contract, placed in paid:
        for path, parts in placed:
            for end in path.ends:
                load[end] += contract.rate_mbps * parts / SPLIT_PARTS
        for end in placed[0][0].reversed().ends if placed else ():
            load[end] += contract.rate_mbps * options.reply_share
    paths = {a: [first_cables(network.route(a, b), links) for b in network.tree(a) if b != a] for a in network.sites}
    users = Counter(end for own in paths.values() for end in {end for path in own for end in path.ends})

    def spare(end: End) -> float:
        if end not in load or end not in links.cables:
            return options.best_effort_mbps
        capacity = network.capacities[network.link_index[end[:2]]] * network.cables_of(*end[:2])[end[2]]
        return (capacity - load[end]) / users[end]

    allowed = {}
    for site, own in paths.items():
        # A route over a link that is all but full is closed, so that the site's other routes keep their rate.
        rates = {path: rate for path in own if (rate := min(map(spare, path.ends))) > options.best_effort_mbps / 50}
        allowed[site] = min([options.best_effort_mbps, *rates.values()]), list(rates)
    return allowed
