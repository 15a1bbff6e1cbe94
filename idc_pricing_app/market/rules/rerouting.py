"""Where contracts go while a link is down, under maintenance or short of capacity. The price never changes."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ...model.arrays import Flags, Floats
from ...model.contract import Contract
from ...model.errors import InputError
from ...model.load import Load, Paths
from ...model.requests import MAX_ROUTES
from ...model.topology import Topology
from ...pricing.capacity import SLACK
from .contracts import held


def overfull(rates: Floats, network: Topology) -> Flags:
    return rates > network.capacities * (1 + 1e-6) + 1e-6


def carried(paths: Paths, network: Topology) -> bool:
    return bool(paths) and all(network.carries(route) for route, _ in paths)


def meets_maintenance(contract: Contract, network: Topology, slot: int) -> bool:
    """Return whether a contract, on the routes that it has now, will be cut off."""
    return not carried(contract.paths_now, network.during(max(contract.start_slot, slot), contract.end_slot))


def displaced(contracts: Sequence[Contract], network: Topology, slot: int) -> set[int]:
    """Return the contracts that cannot use their own routes: those over a failed link, and the newest on a full one."""
    found = {c.number for c in contracts if not carried(c.paths, network)}
    running, load = (
        [c for c in contracts if c.start_slot <= slot and c.number not in found],
        Load.empty(network, slot, 1),
    )
    for contract in running:
        load.add(contract.paths, slot, slot, contract.rate_mbps)
    for contract in reversed(running):
        if not (over := overfull(load.rates[0], network)).any():
            break
        if any(over[network.links_of(route)].any() for route, _ in contract.paths):
            load.add(contract.paths, slot, slot, -contract.rate_mbps)
            found.add(contract.number)
    return found


def detours(
    contracts: Sequence[Contract],
    displaced: Collection[int],
    max_hops: Mapping[int, int | None],
    sold: Load,
    utilization: float,
) -> dict[int, Paths | None]:
    """Return the detours that change. None is the original route, and an empty one means that no route has room.

    The oldest contracts get room first, but one that has a detour keeps it while it fits.
    ``sold`` begins with the running slot, and is updated.
    """

    def span(contract: Contract) -> tuple[int, int]:
        return max(contract.start_slot, sold.first), contract.end_slot

    def move(contract: Contract, old: Paths | None, new: Paths | None) -> None:
        sold.add(held(contract.paths, old), *span(contract), -contract.rate_mbps)
        sold.add(held(contract.paths, new), *span(contract), contract.rate_mbps)

    for contract in contracts:
        move(contract, contract.detour, None)
    wanted: dict[int, Paths | None] = dict.fromkeys(contract.number for contract in contracts)
    for contract in sorted(contracts, key=lambda c: (not c.detour, c.number)):
        sold.add(contract.paths, *span(contract), -contract.rate_mbps)
        first, last = span(contract)
        # A route that misses all maintenance is best. Failing that, one that works for the next slot, or this one.
        for until in (last, min(first + 1, last), first) if sold.topology.maintenance else (last,):
            then = replace(sold, topology=sold.topology.during(first, until))
            stays = contract.number not in displaced and carried(contract.paths, then.topology)
            found = None if stays else _with_room(contract, max_hops[contract.number], (first, last), then, utilization)
            wanted[contract.number] = found
            if found != ():
                break
        sold.add(held(contract.paths, wanted[contract.number]), *span(contract), contract.rate_mbps)
    return {c.number: wanted[c.number] for c in contracts if wanted[c.number] != c.detour}


def _with_room(
    contract: Contract, max_hops: int | None, span: tuple[int, int], sold: Load, utilization: float
) -> Paths:
    network = sold.topology
    try:
        routes = network.routes(network.site(contract.src), network.site(contract.dst), MAX_ROUTES, max_hops)
    except InputError:
        return ()
    routes = [*(route for route, _ in contract.detour or () if network.carries(route)), *routes]
    room = sold.room(span[0], span[1] + 1 - span[0], utilization).min(axis=0) * SLACK
    return next((((route, 1.0),) for route in routes if room[network.links_of(route)].min() >= contract.rate_mbps), ())
