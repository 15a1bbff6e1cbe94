"""What must hold of the links before a sale commits. It is worked out apart from the code that sells."""

from __future__ import annotations

from collections.abc import Iterable

from ....model.booking import Booking
from ....model.load import shares_by_link
from ....model.refusals import AuditFailed
from ....model.room import Held
from ....model.topology import Topology

_ROUNDING = 1e-6


def check_capacity(sold: Iterable[Booking], held: Held, network: Topology, utilization: float, first: int) -> None:
    """From slot ``first`` on, no link may be overfull where something was just sold. ``held`` includes that."""
    for booking in sold:
        start = max(booking.start, first)
        for link in shares_by_link(booking.paths).keys() & network.link_index.keys():
            limit = network.capacities[network.link_index[link]] * utilization * (1 + _ROUNDING) + _ROUNDING
            if start <= booking.end and held.on(link).most(start, booking.end) > limit:
                slot = next(run.start for run in held.on(link).within(start, booking.end).runs() if run.mbps > limit)
                raise AuditFailed(f"{'-'.join(link)} would be oversold in slot {slot}")
