"""The capacity and the meters that contracts hold."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ....model.booking import Booking
from ....model.clock import Clock
from ....model.contract import Contract
from ....model.load import Load, Paths, shares_by_link
from ....model.topology import Topology


class Holding(NamedTuple):
    booking: Booking
    meters: list[tuple[str, int]]


def held(contract: Contract) -> Paths:
    """Return the share of its rate that a contract holds on each link.

    A rerouted contract keeps its capacity on the original route too, so it can always move back.
    """
    if contract.detour is None:
        return contract.paths
    original = shares_by_link(contract.paths)
    detour = shares_by_link(contract.detour)
    return tuple((link, max(original.get(link, 0), detour.get(link, 0))) for link in {*original, *detour})


def holding_of(contract: Contract, clock: Clock) -> Holding:
    last_slot = clock.last_slot_before(contract.ends) if contract.stands else contract.start_slot - 1
    booking = Booking(contract.start_slot, last_slot, held(contract), contract.rate_mbps, 0.0, contract.term)
    return Holding(booking, contract.meters)


def given_back(booking: Booking) -> Booking:
    return booking._replace(rate=-booking.rate)


def load_of(contracts: Iterable[Contract], network: Topology, clock: Clock, first: int, slots: int) -> Load:
    sold = Load.empty(network, first, slots)
    for contract in contracts:
        booking = holding_of(contract, clock).booking
        sold.add(booking.paths, booking.start, booking.end, booking.rate)
    return sold
