"""When each slot is priced, by a clearing or by a revision of the posted tariff, and what happens if that fails."""

from __future__ import annotations

import logging
from typing import Callable

from ..model.clock import FAR_SLOTS
from . import clear_slot
from .context import Context
from .price_cache import PriceCache
from .purchase import answer_pending
from .revise_tariff import keep_tariff
from .worker import Worker

log = logging.getLogger(__name__)

_SEARCH_SHARE = 0.6  # of the time left; reading and committing need the rest
_GRACE_SECONDS = 1.0
_REVISION_SECONDS = 60.0  # a revision begins so long before its slot, or half a slot if that is less


class Scheduler:
    def __init__(self, context: Context, prices: PriceCache, worker: Worker) -> None:
        self._context, self._prices, self._worker = context, prices, worker
        self._led_as: object = None

    def next_slot(self, now: float) -> tuple[int, float]:
        """Return the slot to price next, and when.

        A running slot that missed its clearing is cleared at once, and earlier ones are passed over.
        If the clock steps back, nothing is priced until it catches up.
        """
        context, clock, fence = self._context, self._context.clock, self._context.database.fence
        if self._prices.outlook.slot > clock.slot(now) + FAR_SLOTS and fence:
            clear_slot.rewind(context, now)
            self._prices.refresh()
        if not context.posts_prices:
            slot = max(self._prices.outlook.slot + 1, clock.slot(now))
            return slot, clock.begins(slot) - clock.lead_seconds
        if fence and fence != self._led_as:
            answer_pending(context, now)
            self._led_as = fence
        slot = max(self._prices.outlook.slot, clock.slot(now)) + 1
        return slot, clock.begins(slot) - max(clock.lead_seconds, min(_REVISION_SECONDS, clock.slot_seconds / 2))

    def clear(self, slot: int, now: Callable[[], float]) -> str | None:
        """Price a slot. If that fails, fall back on the last tariff, and return why."""
        context, fence = self._context, self._context.database.fence
        if fence is None:
            return None
        # A revision may begin before its slot closes. The slot before is closed, should the clock step back.
        clear_slot.close(context, slot - context.posts_prices)
        left = max(context.clock.begins(slot) - now(), context.clock.lead_seconds / 2)
        if failure := self._worker.clear(slot, fence, left * _SEARCH_SHARE, left + _GRACE_SECONDS):
            log.error("slot %d: %s; selling at the last tariff", slot, failure)
            if context.posts_prices:
                keep_tariff(context, slot, now(), f"{failure}, so the last tariff stands")
            else:
                clear_slot.sell_at(context, slot, now(), f"{failure}, so this slot was sold at the last tariff")
        self._prices.refresh()
        return failure
