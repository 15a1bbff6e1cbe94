"""Which cables contracts take where two sites are joined by several."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ..model.contract import Contract
from ..model.load import SPLIT_PARTS, one_way
from ..model.topology import Route, Topology
from ..model.wiring import End
from .links import Link, Links

_FIRST_CABLE = 0
_UNLIMITED_MBPS = 1e15  # finite, so that the cables of a link with no limit can still be compared by their room
_ROUNDING_ERROR = 1e-9


class CablePath(NamedTuple):
    """A route, and the cable that it takes on each link."""

    route: Route
    cables: tuple[int, ...]

    @property
    def ends(self) -> list[End]:
        return list(zip(self.route, self.route[1:], self.cables))

    def reversed(self) -> CablePath:
        return CablePath(route=self.route[::-1], cables=self.cables[::-1])


class PathShare(NamedTuple):
    """A path, and how many of a rate's SPLIT_PARTS equal parts take it."""

    path: CablePath
    parts: int


class Placement(NamedTuple):
    """The paths of one contract."""

    shares: tuple[PathShare, ...]

    def way_back(self, *, whole_rate: bool) -> Placement:
        """Replies take the first path. A circuit's way back has the whole rate, and so needs all the same cables."""
        if whole_rate:
            return Placement(tuple(PathShare(share.path.reversed(), share.parts) for share in self.shares))
        return Placement((PathShare(self.shares[0].path.reversed(), SPLIT_PARTS),))


def _hops(route: Route) -> list[Link]:
    return list(zip(route, route[1:]))


def first_cables(route: Route, links: Links) -> CablePath:
    """Return a route on the first cable that works of each link."""
    cables = []
    for a, b in _hops(route):
        has_second_cable = (a, b, _FIRST_CABLE + 1) in links.cables
        working = links.working(a, b) if has_second_cable else {}
        cables.append(min(working, default=_FIRST_CABLE))
    return CablePath(route=route, cables=tuple(cables))


def _whole_parts(share: float) -> int:
    return max(round(share * SPLIT_PARTS), 1)


def on_first_cables(contract: Contract, links: Links) -> Placement:
    """Place a contract that crosses no link of several cables, or has not begun."""
    shares = [
        PathShare(path=first_cables(route, links), parts=_whole_parts(share))
        for route, share in one_way(contract.paths_now)
    ]
    return Placement(tuple(shares))


def on_parallel_cables(running: Iterable[Contract], topology: Topology, links: Links) -> dict[int, Placement]:
    """Place the contracts that cross a link of several cables, the largest first. Return them by number.

    On each link a contract stays whole if a cable has room for it, and is otherwise spread in parts.
    """
    if not topology.cables:
        return {}
    crossing = [contract for contract in running if _crosses_parallel_cables(contract, topology)]
    crossing.sort(key=lambda contract: (-contract.rate_mbps, contract.number))
    packer = _CablePacker(topology, links)
    return {contract.number: packer.place(contract) for contract in crossing}


def _crosses_parallel_cables(contract: Contract, topology: Topology) -> bool:
    return any(hop in topology.cables for route, _ in contract.paths_now for hop in _hops(route))


class _CablePacker:
    """It keeps the load of what it has placed, so that each contract finds what the ones before it left."""

    def __init__(self, topology: Topology, links: Links) -> None:
        self._topology = topology
        self._links = links
        self._load_mbps: dict[End, float] = defaultdict(float)

    def place(self, contract: Contract) -> Placement:
        part_mbps = contract.rate_mbps / SPLIT_PARTS
        parts_by_path: Counter[CablePath] = Counter()
        for route, share in one_way(contract.paths_now):
            cables_by_hop = [
                self._take_cables(hop, _whole_parts(share), part_mbps, contract.is_circuit) for hop in _hops(route)
            ]
            for cables_of_one_part in zip(*cables_by_hop):
                parts_by_path[CablePath(route=route, cables=cables_of_one_part)] += 1
        shares = [PathShare(path=path, parts=parts) for path, parts in parts_by_path.most_common()]
        return Placement(tuple(shares))

    def _take_cables(self, hop: Link, parts: int, part_mbps: float, two_way: bool) -> list[int]:
        """Return the cable of a link that each part takes."""
        a, b = hop
        directions = [(a, b), (b, a)] if two_way else [(a, b)]
        working = self._links.working(a, b) if hop in self._topology.cables else {}
        if not working:
            return [_FIRST_CABLE] * parts
        whole_mbps = parts * part_mbps
        number, room_mbps = self._roomiest_cable(directions, working)
        if room_mbps * (1 + _ROUNDING_ERROR) >= whole_mbps:
            self._add_load(directions, number, whole_mbps)
            return [number] * parts
        chosen = []
        for _ in range(parts):
            number, _room_mbps = self._roomiest_cable(directions, working)
            self._add_load(directions, number, part_mbps)
            chosen.append(number)
        return sorted(chosen)

    def _add_load(self, directions: list[Link], number: int, mbps: float) -> None:
        for a, b in directions:
            self._load_mbps[a, b, number] += mbps

    def _roomiest_cable(self, directions: list[Link], working: dict[int, float]) -> tuple[int, float]:
        """Return the number of the cable that has the most room in all of some directions, and that room in Mbit/s."""
        room_mbps = dict.fromkeys(working, _UNLIMITED_MBPS)
        for a, b in directions:
            link_mbps = min(self._topology.capacities[self._topology.link_index[a, b]], _UNLIMITED_MBPS)
            for number, share in working.items():
                room_mbps[number] = min(room_mbps[number], link_mbps * share - self._load_mbps[a, b, number])
        roomiest = max(room_mbps, key=lambda number: room_mbps[number])
        return roomiest, room_mbps[roomiest]
