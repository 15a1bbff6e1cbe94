"""The volume that a transfer lost to an outage, and where it can be sent again."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.contract import Contract, Usage
from ...model.errors import InputError
from ...model.load import Load
from ...model.requests import MAX_RATE_MBPS, MIN_RATE_MBPS, Transfer, endpoints
from ...pricing.transfers.schedule import Leg


def lost_megabits(transfer: Transfer, sold: Sequence[tuple[Contract, Usage]]) -> float:
    """Return how far short of its volume a transfer will fall, if all goes well from now on."""
    seconds = (c.ends - c.begins - usage.unserved_seconds for c, usage in sold)
    return transfer.gigabytes * 8000 - sum(c.rate_mbps * served for (c, _), served in zip(sold, seconds))


def make_up(
    transfer: Transfer, megabits: float, own: Sequence[Contract], sold: Load, utilization: float, slot_seconds: float
) -> tuple[list[Leg], dict[int, float]]:
    """Place a volume as early as ``sold`` has room. Return free legs, and higher rates for some ``own`` contracts."""
    network, legs, raised, left = sold.topology, [], {}, megabits / slot_seconds
    try:
        network = network.round_maintenance(transfer.src, transfer.dst, sold.first, transfer.deadline)
        routes = network.routes(*endpoints(network, transfer), transfer.routes, transfer.max_hops)
    except InputError:
        return [], {}
    top = transfer.max_rate or MAX_RATE_MBPS
    for slot in range(sold.first, sold.first + len(sold.rates)):
        there = next((contract for contract in own if contract.start_slot <= slot <= contract.end_slot), None)
        if there is None:
            rates = [min(sold.room_on(((route, 1.0),), slot, slot, utilization), left, top) for route in routes]
            if (rate := max(rates)) >= MIN_RATE_MBPS:
                legs.append(Leg(slot, slot, ((routes[rates.index(rate)], 1.0),), rate, 0.0))
                left -= rate
        elif there.start_slot == slot and there.detour is None and all(network.carries(r) for r, _ in there.paths):
            length, room = there.end_slot + 1 - slot, sold.room_on(there.paths, slot, there.end_slot, utilization)
            if (rate := min(room, left / length, top - there.rate_mbps)) >= MIN_RATE_MBPS:
                raised[there.number] = there.rate_mbps + rate
                left -= rate * length
    return legs, raised
