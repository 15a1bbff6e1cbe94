"""A standing order as the market keeps it."""

from __future__ import annotations

from typing import Any, NamedTuple


class Schedule(NamedTuple):
    """When an order's purchases are. With no ``rrule`` each begins as the last one ends."""

    first: str
    """The first start, by the clocks of the ``zone`` and with their offset."""
    zone: str
    rrule: str | None
    until: str | None
    """The time of day at which each ends, if that is not ``seconds`` after its start."""
    seconds: float | None


class Order(NamedTuple):
    """``terms`` are those of each request. The next purchase has no slots once the order has ended."""

    tenant: str
    id: str
    terms: dict[str, Any]
    schedule: Schedule
    next_start: int | None
    next_end: int | None
    note: str | None = None
    number: int = 0
