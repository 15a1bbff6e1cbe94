"""Posted prices: the last clearing's for the slots ahead, and each past slot's own."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sql
from sqlalchemy import Connection

from ..model.arrays import Floats
from ..model.requests import Request, endpoints
from ..model.tariff import SlotTariff, Tariff, UniformTariff
from ..model.topology import Route, Topology
from ..pricing.cheapest_option import TIE
from ..pricing.transfers.schedule import Prices
from ..store.schema import clearings, outlook
from .context import Context

_DAYS_REMEMBERED = 3
_FEW = 0.75  # of the bids that a slot usually has by its clearing


class Outlook(NamedTuple):
    """The clearing for ``slot``: its tariff, and from that slot on, the bids on each."""

    slot: int
    tariff: Tariff
    bids: list[int]
    shadow_prices: list[list[Any]]


def read_outlook(context: Context, connection: Connection) -> Outlook:
    row = connection.execute(sql.select(outlook)).first()
    if row is None:
        return Outlook(-1, context.opening_tariff, [], [])
    return Outlook(row.slot, context.unpack(row.tariff), row.bids, row.shadow_prices)


class PriceCache:
    """Answers price queries from memory, so that they never wait for the store. ``refresh`` keeps it current."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.outlook = Outlook(-1, context.opening_tariff, [], [])
        self.network: Topology = context.settings.topology
        self._unpack = lru_cache(maxsize=2048)(context.unpack)
        self.refresh()

    def refresh(self) -> None:
        with self._context.database.read() as connection:
            self.network = self._context.network(connection)
            if connection.execute(sql.select(outlook.c.slot)).scalar() not in (None, self.outlook.slot):
                self.outlook = read_outlook(self._context, connection)

    def tariffs(self, first: int, slots: int) -> Iterator[tuple[int, int, Tariff]]:
        """Yield (first, slots, tariff) for runs that cover some slots. A past slot keeps its own prices."""
        posted, end = self.outlook, first + slots
        past = range(first, min(end, posted.slot))
        if past:
            slot, tariff = clearings.c.slot, clearings.c.tariff
            with self._context.database.read() as connection:
                before = sql.select(sql.func.max(slot)).where(slot <= first).scalar_subquery()
                query = sql.select(slot, tariff).where(slot >= sql.func.coalesce(before, first), slot < past.stop)
                stored = {row.slot: row.tariff for row in connection.execute(query)}
            current = self._unpack(stored[min(stored)]) if stored and min(stored) < first else None
            for at in past:
                current = self._unpack(stored[at]) if at in stored else current
                yield at, 1, current or self._context.opening_tariff
        if end > (rest := max(first, posted.slot)):
            yield rest, end - rest, posted.tariff

    def cheapest(self, request: Request) -> tuple[Route, int, float]:
        """Return the route, start and unit price of the cheapest option at the posted prices."""
        start, end, slack = request.start, request.last, request.slack
        routes = self.network.routes(*endpoints(self.network, request), request.routes, request.max_hops)
        runs = list(self.tariffs(start, end + slack + 1 - start))
        starts, ends = start + np.arange(slack + 1), end + np.arange(slack + 1)
        prices = []
        for route in routes:
            tariff = runs[0][2]
            if len(runs) > 1 and not isinstance(tariff, UniformTariff):
                tariff = SlotTariff(start, np.concatenate([t.by_slot(route, at, n) for at, n, t in runs]), np.nan)
            prices.append(tariff.posted(route, starts, ends))
        table = self._context.rules.clip(np.array(prices).T)
        delay, nth = np.argwhere(table <= table.min() * TIE)[0].tolist()
        return routes[nth], start + delay, float(table[delay, nth])

    def firm_prices(self, connection: Connection, first: int, slots: int) -> Prices:
        """Return the prices that transfers book at.

        A slot far ahead has few bids yet, so its tariff says little. It takes the mean of what
        the same time of day cleared at on the last days, so that booking early gets no bargain.
        """
        posted, day = self.outlook, max(1, round(86400 / self._context.clock.slot_seconds))
        history: dict[int, list[tuple[int, int, Tariff]]] = {}
        wanted = (clearings.c.slot - first % day + day) % day < slots
        recent = clearings.c.slot > posted.slot - _DAYS_REMEMBERED * day
        for row in connection.execute(sql.select(*clearings.c["slot", "bids", "tariff"]).where(recent, wanted)):
            history.setdefault(row.slot % day, []).append((row.slot, row.bids, self._unpack(row.tariff)))

        def prices(route: Route, first: int, slots: int) -> Floats:
            firm = posted.tariff.by_slot(route, first, slots).copy()
            for slot in range(first, first + slots):
                earlier = history.get(slot % day, [])
                so_far = posted.bids[slot - posted.slot] if 0 <= slot - posted.slot < len(posted.bids) else 0
                if so_far * len(earlier) < _FEW * sum(bids for _, bids, _ in earlier):
                    firm[slot - first] = np.mean([tariff.by_slot(route, at, 1) for at, _, tariff in earlier])
            return firm

        return prices
