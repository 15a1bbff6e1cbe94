"""When each slot is priced, and what happens if that fails."""

from __future__ import annotations

import logging
from typing import Callable, Protocol

from ...model.clock import FAR_SLOTS
from ...store.database import Fence
from . import slots
from .way_of_selling import NextPricing, WayOfSelling
from .worker import PricingFailure

log = logging.getLogger(__name__)

_SEARCH_SHARE = 0.6  # of the time left; reading and committing need the rest
_GRACE_SECONDS = 1.0


class Pricer(Protocol):
    def price(self, slot: int, fence: Fence, search_seconds: float, most_seconds: float) -> PricingFailure | None: ...


class Scheduler:
    def __init__(self, selling: WayOfSelling, pricer: Pricer) -> None:
        self._selling = selling
        self._pricer = pricer
        self._led_as: Fence | None = None

    def next_pricing(self, now: float) -> NextPricing:
        """Return the slot to price next, and when. If the clock steps back, nothing is priced until it catches up."""
        selling = self._selling
        fence = selling.context.database.fence
        if fence is not None:
            if selling.prices.outlook.slot > selling.context.clock.slot(now) + FAR_SLOTS:
                slots.rewind(selling.context, now)
                selling.prices.refresh()
            if fence != self._led_as:
                selling.take_lead(now)
                self._led_as = fence
        return selling.next_pricing(now)

    def price(self, slot: int, now: Callable[[], float]) -> PricingFailure | None:
        """Price a slot. If that fails, fall back on the last tariff, and return why."""
        selling = self._selling
        clock = selling.context.clock
        fence = selling.context.database.fence
        if fence is None:
            return None
        slots.close(selling.context, selling.last_closed_by_pricing(slot))
        seconds_left = max(clock.begins(slot) - now(), clock.lead_seconds / 2)
        failure = self._pricer.price(slot, fence, seconds_left * _SEARCH_SHARE, seconds_left + _GRACE_SECONDS)
        if failure is not None:
            log.error("slot %d: %s; selling at the last tariff", slot, failure.reason)
            selling.fall_back(slot, failure.reason, now())
        selling.prices.refresh()
        return failure
