"""The volume that a transfer lost to an outage, and where it can be sent again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ....model.booking import Booking
from ....model.contract import Contract, Usage
from ....model.errors import InputError
from ....model.load import Load
from ....model.requests import MAX_RATE_MBPS, MIN_RATE_MBPS, Transfer, endpoints
from .rerouting import carried


class MakeUp(NamedTuple):
    """Both are free."""

    bookings: list[Booking]
    raised: list[Contract]
    """Contracts of its own that have not begun, at a higher rate."""


def lost_megabits(transfer: Transfer, sold: Sequence[tuple[Contract, Usage]]) -> float:
    """Return how far short of its volume a transfer will fall, if all goes well from now on."""
    carried_megabits = 0.0
    for contract, usage in sold:
        carried_megabits += contract.rate_mbps * (contract.ends - contract.begins - usage.unserved_seconds)
    return transfer.gigabytes * 8000 - carried_megabits


def make_up(
    transfer: Transfer, megabits: float, own: Sequence[Contract], sold: Load, utilization: float, slot_seconds: float
) -> MakeUp:
    """Place a volume as early as ``sold`` has room."""
    found = MakeUp([], [])
    try:
        network = sold.topology.round_maintenance(transfer.src, transfer.dst, sold.first, transfer.deadline)
        routes = network.routes(*endpoints(network, transfer), transfer.routes, transfer.max_hops)
    except InputError:
        return found
    most_mbps = transfer.max_rate or MAX_RATE_MBPS
    left_mbps_slots = megabits / slot_seconds
    for slot in range(sold.first, sold.first + len(sold.rates)):
        there = next((contract for contract in own if contract.start_slot <= slot <= contract.end_slot), None)
        if there is None:
            rooms = [sold.room_on(((route, 1.0),), slot, slot, utilization) for route in routes]
            rates = [min(room, left_mbps_slots, most_mbps) for room in rooms]
            rate = max(rates)
            if rate >= MIN_RATE_MBPS:
                route = routes[rates.index(rate)]
                found.bookings.append(Booking(slot, slot, ((route, 1.0),), rate, unit_price=0.0))
                left_mbps_slots -= rate
        elif there.start_slot == slot and not there.displaced and carried(there.paths, network):
            length = there.end_slot + 1 - slot
            room = sold.room_on(there.paths, slot, there.end_slot, utilization)
            added = min(room, left_mbps_slots / length, most_mbps - there.rate_mbps)
            if added >= MIN_RATE_MBPS:
                found.raised.append(there._replace(rate_mbps=there.rate_mbps + added))
                left_mbps_slots -= added * length
    return found
