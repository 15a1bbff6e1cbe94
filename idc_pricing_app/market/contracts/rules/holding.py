"""The capacity that contracts hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from ....model.clock import Clock
from ....model.contract import Contract
from ....model.load import Load, Paths
from ....model.topology import Route, Topology


def held(contract: Contract) -> Paths:
    """Return the share of its rate that a contract holds on each link.

    A rerouted contract keeps its capacity on the original route too, so it can always move back.
    """
    if contract.detour is None:
        return contract.paths
    original = _shares_by_link(contract.paths)
    detour = _shares_by_link(contract.detour)
    return tuple((link, max(original[link], detour[link])) for link in {*original, *detour})


def _shares_by_link(paths: Paths) -> dict[Route, float]:
    shares: dict[Route, float] = defaultdict(float)
    for route, share in paths:
        for link in zip(route, route[1:]):
            shares[link] += share
    return shares


def hold(sold: Load, contract: Contract, clock: Clock) -> None:
    """Add what a contract holds to a load."""
    if contract.stands:
        sold.add(held(contract), contract.start_slot, clock.last_slot_before(contract.ends), contract.rate_mbps)


def release(sold: Load, contract: Contract, clock: Clock) -> None:
    hold(sold, contract._replace(rate_mbps=-contract.rate_mbps), clock)


def load_of(contracts: Iterable[Contract], network: Topology, clock: Clock, first: int, slots: int) -> Load:
    sold = Load.empty(network, first, slots)
    for contract in contracts:
        hold(sold, contract, clock)
    return sold
