"""What is left of the speed of a circuit's two ports."""

from __future__ import annotations

import math
from typing import Callable

from ...model.booking import Booking
from ...model.circuit import Circuit, Traffic
from ...model.refusals import NoRoom
from ...model.steps import NOTHING, Run, Steps
from ...pricing.capacity import SLACK
from ...store import contracts
from ...store.database import Transaction
from ..context import Context
from .rules.holding import holding_of


class PortRoom:
    """It counts the contracts in the store, and the bookings that it was told to hold."""

    def __init__(self, context: Context, tx: Transaction) -> None:
        self._context = context
        self._tx = tx
        self._held: list[tuple[Circuit, Booking]] = []

    def left(self, traffic: Traffic, first: int, last: int) -> Callable[[int, int], float]:
        """Return a function that gives the Mbit/s left on the fuller port, in any span within some slots."""
        ports = [(speed, self._held_on(port, first, last)) for port, speed in self._speeds(traffic).items()]

        def left_in(start: int, end: int) -> float:
            return min((max(speed - held.most(start, end), 0.0) for speed, held in ports), default=math.inf)

        return left_in

    def require(self, traffic: Traffic, booking: Booking) -> None:
        """Raise NoRoom unless a booking fits both ports."""
        for port, speed in self._speeds(traffic).items():
            held = self._held_on(port, booking.start, booking.end)
            room_mbps = max(speed - held.most(booking.start, booking.end), 0.0)
            if booking.rate > room_mbps * SLACK:
                message = f"the port {port} has not room for {booking.rate:,.6g} Mbit/s; {room_mbps:,.6g} is left"
                raise NoRoom(message, room_mbps)

    def hold(self, traffic: Traffic, booking: Booking) -> None:
        if isinstance(traffic, Circuit):
            self._held.append((traffic, booking))

    def _speeds(self, traffic: Traffic) -> dict[str, float]:
        if not isinstance(traffic, Circuit):
            return {}
        ports = self._context.settings.wiring.tenant_ports
        speeds = {end.port: ports[end.port].speed_mbps for end in traffic if end.port in ports}
        return {port: speed for port, speed in speeds.items() if speed is not None}

    def _held_on(self, port: str, first: int, last: int) -> Steps:
        held = [booking for circuit, booking in self._held if port in (circuit.src.port, circuit.dst.port)]
        for contract in contracts.on_port(self._tx, port, first, last + 1 - first):
            held.append(holding_of(contract, self._context.clock).booking)
        return NOTHING.plus(Run(booking.start, booking.end, booking.rate) for booking in held)
