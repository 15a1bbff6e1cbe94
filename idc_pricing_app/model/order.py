"""A standing order as the market keeps it."""

from __future__ import annotations

from typing import NamedTuple

from .circuit import WantedTraffic
from .requests import Request


class Recurrence(NamedTuple):
    """When an order's purchases are. With no ``rrule`` each begins as the last one ends."""

    first: str
    """The first start, by the clocks of the ``zone`` and with their offset."""
    zone: str
    rrule: str | None
    until: str | None
    """The time of day at which each ends, if that is not ``seconds`` after its start."""
    seconds: float | None


class Order(NamedTuple):
    number: int
    tenant: str
    id: str
    template: Request
    """What each purchase asks for, but for its id and its slots."""
    match: WantedTraffic
    recurrence: Recurrence
    next_slots: tuple[int, int] | None
    """The first and the last slot of the next purchase. None once the order has ended."""
    note: str | None = None
    reference: str | None = None
