"""What a request buys."""

from __future__ import annotations

from typing import NamedTuple

from .load import Paths


class Booking(NamedTuple):
    """One rate in slots ``start`` to ``end``, both included. The unit price covers them all."""

    start: int
    end: int
    paths: Paths
    rate: float
    unit_price: float

    @property
    def slots(self) -> int:
        return self.end + 1 - self.start


class PricedOut(NamedTuple):
    """A request whose demand is nothing at the price of its cheapest option, which is for these slots."""

    start: int
    end: int
    unit_price: float
