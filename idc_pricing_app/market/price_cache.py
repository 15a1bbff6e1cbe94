"""The prices in force: the last clearing's for the slots ahead, and each past slot's own."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from ..model.requests import Request
from ..model.tariff import Tariff
from ..model.topology import Route, Topology
from ..pricing.transfers.schedule import Prices
from ..store import clearings
from ..store.database import Transaction
from .context import Context
from .rules import quotes


class PriceCache:
    """Answers price queries from memory, so that they never wait for the store. ``refresh`` keeps it current."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.outlook = quotes.Outlook(-1, context.opening_tariff, [], [])
        self.network: Topology = context.settings.topology
        self._unpack = lru_cache(maxsize=2048)(context.unpack)
        self.refresh()

    def refresh(self) -> None:
        with self._context.database.read() as tx:
            self.network = self._context.network(tx)
            if clearings.outlook_slot(tx) not in (None, self.outlook.slot):
                self.outlook = self._context.outlook(tx)

    def tariffs(self, first: int, slots: int) -> Iterator[tuple[int, int, Tariff]]:
        """Yield (first, slots, tariff) for runs that cover some slots. A past slot keeps its own prices."""
        outlook, end = self.outlook, first + slots
        if past := range(first, min(end, outlook.slot)):
            with self._context.database.read() as tx:
                stored = clearings.tariffs_in_force(tx, past)
            current = self._unpack(stored[min(stored)]) if stored and min(stored) < first else None
            for at in past:
                current = self._unpack(stored[at]) if at in stored else current
                yield at, 1, current or self._context.opening_tariff
        if end > (rest := max(first, outlook.slot)):
            yield rest, end - rest, outlook.tariff

    def cheapest(self, request: Request) -> tuple[Route, int, float]:
        """Return the route, start and unit price of the cheapest option."""
        runs = list(self.tariffs(request.start, request.latest + 1 - request.start))
        return quotes.cheapest_option(request, self.network, self._context.rules, runs)

    def transfer_prices(self, tx: Transaction, first: int, slots: int) -> Prices:
        outlook, day = self.outlook, self._context.clock.slots_a_day
        rows = clearings.same_times_of_day(tx, first, slots, day, outlook.slot - quotes.DAYS_REMEMBERED * day)
        return quotes.transfer_prices(outlook, [(slot, bids, self._unpack(data)) for slot, bids, data in rows], day)
