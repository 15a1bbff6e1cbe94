"""Where contracts go while a link is down. The price never changes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ...model.contract import Contract
from ...model.errors import InputError
from ...model.load import Load, Paths
from ...model.requests import MAX_ROUTES
from ...model.topology import Topology
from ...pricing.capacity import SLACK
from .contracts import held


def misplaced(contract: Contract, network: Topology) -> bool:
    """Return whether a contract is off a working route of its own, or on a detour that does not work."""
    if all(network.carries(route) for route, _ in contract.paths):
        return contract.detour is not None
    return not (contract.detour and network.carries(contract.detour[0][0]))


def detours(
    contracts: Iterable[Contract], max_hops: Mapping[int, int | None], sold: Load, utilization: float
) -> dict[int, Paths | None]:
    """Return the detours that change, giving room to contracts in turn. None is the original route.

    ``sold`` begins with the running slot, and is updated.
    """
    moves = {}
    for contract in contracts:
        paths, rate, span = (
            contract.paths,
            contract.rate_mbps,
            (max(contract.start_slot, sold.first), contract.end_slot),
        )
        sold.add(held(paths, contract.detour), *span, -rate)
        home = all(sold.topology.carries(route) for route, _ in paths)
        wanted = None if home else _shortest_with_room(contract, max_hops[contract.number], span, sold, utilization)
        sold.add(held(paths, wanted), *span, rate)
        if wanted != contract.detour:
            moves[contract.number] = wanted
    return moves


def _shortest_with_room(
    contract: Contract, max_hops: int | None, span: tuple[int, int], sold: Load, utilization: float
) -> Paths:
    network = sold.topology
    try:
        routes = network.routes(network.site(contract.src), network.site(contract.dst), MAX_ROUTES, max_hops)
    except InputError:
        return ()
    room = sold.room(span[0], span[1] + 1 - span[0], utilization).min(axis=0) * SLACK
    return next((((route, 1.0),) for route in routes if room[network.links_of(route)].min() >= contract.rate_mbps), ())
