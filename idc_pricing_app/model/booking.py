"""What a request buys."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from .load import Paths


class Booking(NamedTuple):
    """One rate in slots ``start`` to ``end``, both included. The unit price covers them all."""

    start: int
    end: int
    paths: Paths
    rate: float
    unit_price: float
    term: bool = False
    """Whether it is part of a term or a far booking, for which only a share of each link may be for sale."""

    @property
    def slots(self) -> int:
        return self.end + 1 - self.start


class PricedOut(NamedTuple):
    """A request whose demand is nothing at the price of its cheapest option, which is for these slots."""

    start: int
    end: int
    unit_price: float


def whole_price(unit_prices: Iterable[float]) -> float:
    """Return the unit price of parts that follow each other, such as a term's months."""
    first, *rest = unit_prices
    return float(f"{first + sum(rest):.12g}") if rest else first
