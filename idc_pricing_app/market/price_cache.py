"""The prices in force: the latest for the slots ahead, and each past slot's own."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from ..model.arrays import Floats
from ..model.requests import Request
from ..model.tariff import Tariff
from ..model.topology import Route, Topology
from ..store import clearings, contracts
from ..store.database import Transaction
from .context import Context
from .rules import quotes, transfer_prices


class PriceCache:
    """Answers price queries from memory, so that they need not wait for the store. ``refresh`` keeps it current."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.outlook = quotes.Outlook(-1, context.opening_tariff, [], [])
        self.network: Topology = context.settings.topology
        self.store_answers = False
        self._posted: list[tuple[int, Tariff]] = []
        self._past_sales: tuple[int, Floats] | None = None
        self._unpack = lru_cache(maxsize=2048)(context.unpack)
        self.refresh()

    def refresh(self) -> None:
        context = self._context
        try:
            with context.database.read() as tx:
                self.network, slot = context.network(tx), clearings.outlook_slot(tx)
                if context.posts_prices:  # the latest tariff is not in force until its slot begins
                    self._posted = [context.posted_tariff(tx, (slot or 0) - back) for back in (0, 1)]
                if slot not in (None, self.outlook.slot):
                    self.outlook = context.outlook(tx)
        except Exception:
            self.store_answers = False
            raise
        self.store_answers = True

    def read_afresh(self) -> None:
        with self._context.database.read() as tx:
            self.outlook = self._context.outlook(tx)
        self.refresh()

    def in_force(self, now: float) -> tuple[int, Tariff]:
        """Return the tariff for the slots ahead, and the first slot that it covers."""
        if not self._context.posts_prices:
            return self.outlook.slot, self.outlook.tariff
        slot = self._context.clock.slot(now)
        return slot, next((tariff for first, tariff in self._posted if first <= slot), self._posted[-1][1])

    def tariffs(self, first: int, slots: int, now: float) -> Iterator[tuple[int, int, Tariff]]:
        """Yield (first, slots, tariff) for runs that cover some slots. A past slot keeps its own prices."""
        (latest, tariff), end = self.in_force(now), first + slots
        if past := range(first, min(end, latest)):
            with self._context.database.read() as tx:
                stored = clearings.tariffs_in_force(tx, past)
            current = self._unpack(stored[min(stored)]) if stored and min(stored) < first else None
            for at in past:
                current = self._unpack(stored[at]) if at in stored else current
                yield at, 1, current or self._context.opening_tariff
        if end > (rest := max(first, latest)):
            yield rest, end - rest, tariff

    def cheapest(self, request: Request, now: float) -> tuple[Route, int, float]:
        """Return the route, start and unit price of the cheapest option, whether or not it has room."""
        runs = list(self.tariffs(request.start, request.latest + 1 - request.start, now))
        return quotes.cheapest_option(
            request, self.network, None if self._context.posts_prices else self._context.rules, runs
        )

    def past_sales(self, tx: Transaction, now: float) -> Floats:
        """Return the sales that price transfers. They are those that have begun, so they change once a slot."""
        context, slot = self._context, self._context.clock.slot(now)
        if self._past_sales is None or self._past_sales[0] != slot:
            slots = (
                0 if context.market.scheme == "fixed" else transfer_prices.DAYS_REMEMBERED * context.clock.slots_a_day
            )
            begun = contracts.in_slots(tx, slot + 1 - slots, slots, transfers=False) if slots else []
            self._past_sales = slot, transfer_prices.sales_by_hour(begun, context.settings.topology, context.clock)
        return self._past_sales[1]
