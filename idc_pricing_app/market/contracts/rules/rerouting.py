"""Where contracts go while a link is down, under maintenance or short of capacity. The price never changes."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from ....model.arrays import Flags, Floats
from ....model.booking import Booking
from ....model.contract import Contract
from ....model.errors import InputError
from ....model.load import Load, Paths, one_way, shares_by_link, whole_paths
from ....model.requests import MAX_ROUTES
from ....model.room import Room
from ....model.topology import Link, Route, Topology
from ....pricing.capacity import SLACK
from .holding import given_back, held


class _Limits(NamedTuple):
    """What narrows one contract's choice of routes."""

    must_leave: bool
    max_hops: int | None
    shunned: Collection[Link]
    two_way: bool

    def links_of(self, route: Route) -> list[Link]:
        return [link for own, _ in whole_paths(route, two_way=self.two_way) for link in zip(own, own[1:])]

    def shunned_on(self, route: Route) -> int:
        return sum(link in self.shunned for link in self.links_of(route))


def overfull(rates: Floats, network: Topology) -> Flags:
    return rates > network.capacities * (1 + 1e-6) + 1e-6


def carried(paths: Paths, network: Topology) -> bool:
    return all(network.carries(route) for route, _ in paths)


def meets_maintenance(contract: Contract, network: Topology, slot: int) -> bool:
    """Return whether a contract, on the routes that it has now, will be cut off."""
    then = network.during(max(contract.start_slot, slot), contract.end_slot)
    return not carried(contract.paths_now, then)


def evicted(contracts: Sequence[Contract], network: Topology, slot: int) -> set[int]:
    """Return the contracts that cannot use their own routes: those over a failed link, and the newest on a full one."""
    found = {contract.number for contract in contracts if not carried(contract.paths, network)}
    running = [contract for contract in contracts if contract.start_slot <= slot and contract.number not in found]
    load = Load.empty(network, slot, 1)
    for contract in running:
        load.add(contract.paths, slot, slot, contract.rate_mbps)
    for contract in reversed(running):
        over = overfull(load.rates[0], network)
        if not over.any():
            break
        if any(over[network.links_of(route)].any() for route, _ in contract.paths):
            load.add(contract.paths, slot, slot, -contract.rate_mbps)
            found.add(contract.number)
    return found


def moves(
    contracts: Sequence[Contract],
    must_leave: Collection[int],
    max_hops: Mapping[int, int | None],
    room: Room,
    slot: int,
    shunned: Mapping[int, Collection[Link]] = MappingProxyType({}),
) -> list[Contract]:
    """Return those of some contracts that move: to a detour, back to their own routes, or to being stranded.

    The oldest contracts get room first, but one that has a detour keeps it while it fits. ``slot`` is the running
    one. A contract crosses as few as it can of the links that it has ``shunned``, and is never stranded for them.
    """

    def on(contract: Contract, paths: Paths) -> Booking:
        return Booking(contract.start_slot, contract.end_slot, paths, contract.rate_mbps, unit_price=0.0)

    on_detours = [contract for contract in contracts if contract.detour is not None]
    room = room.less(
        [given_back(on(one, held(one))) for one in on_detours] + [on(one, one.paths) for one in on_detours]
    )
    placed = {}
    for contract in sorted(contracts, key=lambda one: (one.detour is None, one.number)):
        limits = _Limits(
            must_leave=contract.number in must_leave,
            max_hops=max_hops[contract.number],
            shunned=shunned.get(contract.number, ()),
            two_way=contract.is_circuit,
        )
        new = _place(contract, limits, room, max(contract.start_slot, slot))
        if new.detour is not None:
            room = room.less([on(contract, _beyond_its_own(new))])
        placed[contract.number] = new
    return [placed[contract.number] for contract in contracts if placed[contract.number] != contract]


def _beyond_its_own(contract: Contract) -> Paths:
    """Return what a detour holds that the contract's own routes do not."""
    own = shares_by_link(contract.paths)
    in_all = shares_by_link(held(contract))
    return tuple((link, share - own.get(link, 0)) for link, share in in_all.items() if share > own.get(link, 0))


def _place(contract: Contract, limits: _Limits, room: Room, first: int) -> Contract:
    # A route that misses all maintenance is best. Failing that, one that works for the next slot, or this one.
    good_until = [contract.end_slot]
    if room.network.maintenance:
        good_until += [min(first + 1, contract.end_slot), first]
    for last in good_until:
        then = replace(room, network=room.network.during(first, last))
        may_stay = not limits.must_leave and carried(contract.paths, then.network)
        shunned_at_home = max(limits.shunned_on(route) for route, _ in contract.paths)
        if may_stay and shunned_at_home == 0:
            return contract._replace(detour=None, stranded=False)
        route = _route_with_room(contract, limits, first, then)
        if may_stay and (route is None or limits.shunned_on(route) >= shunned_at_home):
            return contract._replace(detour=None, stranded=False)
        if route is not None:
            return contract._replace(detour=whole_paths(route, two_way=limits.two_way), stranded=False)
    return contract._replace(detour=None, stranded=True)


def _route_with_room(contract: Contract, limits: _Limits, first: int, room: Room) -> Route | None:
    network = room.network
    try:
        shortest = network.routes(network.site(contract.src), network.site(contract.dst), MAX_ROUTES, limits.max_hops)
    except InputError:
        return None
    present = [route for route, _ in one_way(contract.detour or ()) if network.carries(route)]
    own = shares_by_link(contract.paths)

    def has_room(link: Link) -> bool:
        its_own_mbps = contract.rate_mbps * own.get(link, 0)
        left_mbps = room.on_link(link, first, contract.end_slot, given_back_mbps=its_own_mbps)
        return left_mbps * SLACK >= contract.rate_mbps

    for route in sorted((*present, *shortest), key=limits.shunned_on):
        if all(map(has_room, limits.links_of(route))):
            return route
    return None
