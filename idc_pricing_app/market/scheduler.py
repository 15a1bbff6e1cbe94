"""When to clear, and what to do if it goes wrong."""

from __future__ import annotations

import logging
from typing import Callable

from . import clear_slot
from .context import Context
from .price_cache import PriceCache
from .worker import Worker

log = logging.getLogger(__name__)

_SEARCH_SHARE = 0.6  # of the time left; reading and committing need the rest
_GRACE_SECONDS = 1.0


class Scheduler:
    def __init__(self, context: Context, prices: PriceCache, worker: Worker) -> None:
        self._context, self._prices, self._worker = context, prices, worker

    def next_slot(self, now: float) -> tuple[int, float]:
        """Return the slot to clear next, and when.

        A running slot that was missed is cleared at once, and earlier ones are passed over. If
        the clock steps back, nothing is cleared until it catches up.
        """
        clock = self._context.clock
        if self._prices.outlook.slot > clock.slot(now) + clear_slot.FAR_SLOTS and self._context.database.fence:
            clear_slot.rewind(self._context, now)
            self._prices.refresh()
        slot = max(self._prices.outlook.slot + 1, clock.slot(now))
        return slot, clock.begins(slot) - clock.lead_seconds

    def clear(self, slot: int, now: Callable[[], float]) -> None:
        context, fence = self._context, self._context.database.fence
        if fence is None:
            return
        clear_slot.close(context, slot)
        left = max(context.clock.begins(slot) - now(), context.clock.lead_seconds / 2)
        failure = self._worker.clear(slot, fence, left * _SEARCH_SHARE, left + _GRACE_SECONDS)
        if failure:
            log.error("slot %d: %s; selling at the last tariff", slot, failure)
            clear_slot.sell_at(context, slot, now(), f"{failure}, so this slot was sold at the last tariff")
        self._prices.refresh()
