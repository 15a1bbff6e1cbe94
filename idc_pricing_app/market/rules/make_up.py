"""The volume that a transfer lost to an outage, and where it can be sent again."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...model.contract import Contract, Usage
from ...model.errors import InputError
from ...model.load import Load
from ...model.requests import MAX_RATE_MBPS, Transfer, endpoints
from ...pricing.transfers.schedule import Leg

_LEAST_MBPS = 0.001  # a meter's step


def lost_megabits(sold: Sequence[tuple[Contract, Usage]]) -> float:
    """Return what was not served, less what has been scheduled again. A contract that makes up for a loss is free."""
    lost = sum(contract.rate_mbps * usage.unserved_seconds for contract, usage in sold)
    return lost - sum(c.rate_mbps * (c.ends - c.begins) for c, _ in sold if not c.unit_price)


def make_up(
    transfer: Transfer, megabits: float, slots: Iterable[int], sold: Load, utilization: float, slot_seconds: float
) -> list[Leg]:
    """Fill some slots in turn, each on the allowed route with the most room, until the volume is placed."""
    network, legs, left = sold.topology, [], megabits / slot_seconds
    try:
        routes = network.routes(*endpoints(network, transfer), transfer.routes, transfer.max_hops)
    except InputError:
        return []
    for slot in slots:
        room, wanted = sold.room(slot, 1, utilization)[0], min(left, transfer.max_rate or MAX_RATE_MBPS)
        rates = [min(float(room[network.links_of(route)].min()), wanted) for route in routes]
        if (rate := max(rates)) >= _LEAST_MBPS:
            legs.append(Leg(slot, slot, ((routes[rates.index(rate)], 1.0),), rate, 0.0))
            left -= rate
    return legs
