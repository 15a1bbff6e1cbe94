"""What is left of the speed of a circuit's two ports."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.booking import Booking
from ...model.circuit import Circuit, Traffic
from ...model.refusals import NoRoom
from ...pricing.capacity import SLACK
from ...store import contracts
from ...store.database import Transaction
from ..context import Context


class PortRoom:
    """It counts the contracts in the store, and the bookings that it was told to hold."""

    def __init__(self, context: Context, tx: Transaction) -> None:
        self._context = context
        self._tx = tx
        self._held: list[tuple[Circuit, Booking]] = []

    def by_slot(self, traffic: Traffic, first: int, slots: int) -> Floats:
        """Return the Mbit/s that are left on the fuller port. They are infinite where no speed limits them."""
        room_mbps = np.full(slots, np.inf)
        for port in self._limited_ports(traffic):
            room_mbps = np.minimum(room_mbps, self._room_on(port, first, slots))
        return room_mbps

    def require(self, traffic: Traffic, booking: Booking) -> None:
        """Raise NoRoom unless a booking fits both ports."""
        for port in self._limited_ports(traffic):
            room_mbps = float(self._room_on(port, booking.start, booking.slots).min())
            if booking.rate > room_mbps * SLACK:
                message = f"the port {port} has not room for {booking.rate:,.6g} Mbit/s; {room_mbps:,.6g} is left"
                raise NoRoom(message, room_mbps)

    def hold(self, traffic: Traffic, booking: Booking) -> None:
        if isinstance(traffic, Circuit):
            self._held.append((traffic, booking))

    def _limited_ports(self, traffic: Traffic) -> list[str]:
        if not isinstance(traffic, Circuit):
            return []
        ports = self._context.settings.wiring.tenant_ports
        return [end.port for end in traffic if end.port in ports and ports[end.port].speed_mbps is not None]

    def _room_on(self, port: str, first: int, slots: int) -> Floats:
        clock = self._context.clock
        held = [booking for circuit, booking in self._held if port in (circuit.src.port, circuit.dst.port)]
        for contract in contracts.on_port(self._tx, port, first, slots):
            last_slot = clock.last_slot_before(contract.ends)
            held.append(Booking(contract.start_slot, last_slot, contract.paths, contract.rate_mbps, unit_price=0.0))
        room_mbps = np.full(slots, self._context.settings.wiring.tenant_ports[port].speed_mbps, dtype=float)
        for booking in held:
            room_mbps[max(booking.start - first, 0) : max(booking.end + 1 - first, 0)] -= booking.rate
        return np.maximum(room_mbps, 0)
