"""The prices in force: the latest for the slots ahead, and each past slot's own."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from ...model.refusals import Unavailable
from ...model.requests import Request
from ...model.room import Room
from ...model.tariff import Tariff
from ...model.topology import Topology
from ...store import clearings, facts
from ...store.database import Transaction
from .rules.outlook import CheapestOption, Outlook, TariffRun, cheapest_option, under_config

if TYPE_CHECKING:
    from .way_of_selling import WayOfSelling


class TariffInForce(NamedTuple):
    first: int
    """The first slot that it covers. The prices of that slot and of earlier ones are final."""
    tariff: Tariff
    past_the_horizon: TariffRun | None = None
    """Where other prices hold there."""


class PriceCache:
    """Answers price queries from memory, so that they need not wait for the store. ``refresh`` keeps it current."""

    def __init__(self, selling: WayOfSelling) -> None:
        self._selling = selling
        self._context = selling.context
        self._unpack = lru_cache(maxsize=2048)(selling.context.unpack)
        self.network: Topology = selling.context.settings.topology
        self.store_answers = False
        self.config_in_store: dict[str, str] | None = None
        """The fingerprints of the leader's config."""
        self._last_closed_slot = -1
        self._version: Any = None
        self._refreshing = threading.Lock()

    @cached_property
    def outlook(self) -> Outlook:
        """The last pricing that ``refresh`` has seen."""
        return self._before_any_pricing()

    def _before_any_pricing(self) -> Outlook:
        return Outlook(-1, self._selling.opening_tariff, [], [])

    def read_outlook(self, tx: Transaction) -> Outlook:
        context = self._context
        stored = clearings.get_outlook(tx)
        if stored is None:
            return self._before_any_pricing()
        tariff = under_config(
            stored=context.unpack(stored.tariff),
            scheme=context.market.scheme,
            opening=self._selling.opening_tariff,
            old_default=facts.get(tx, "default_price"),
            default=context.rules.resting_price,
        )
        return Outlook(stored.slot, tariff, stored.bids, stored.shadow_prices)

    def refresh(self) -> None:
        """Read all that a quote needs, if the store has changed."""
        database = self._context.database
        try:
            version = database.version()
            if version != self._version:
                with self._refreshing:
                    if version != self._version:
                        self._read_all()
                        self._version = version
        except Exception:
            self.store_answers = False
            self._version = None
            raise
        self.store_answers = True

    def _read_all(self) -> None:
        context = self._context
        with context.database.read() as tx:
            self.network = context.network(tx)
            self._last_closed_slot = facts.last_closed_slot(tx)
            self.config_in_store = facts.get(tx, "config")
            context.directory(tx)
            context.live.catch_up(tx)
            self._selling.read_tariffs(tx)
            if clearings.outlook_slot(tx) not in (None, self.outlook.slot):
                self.outlook = self.read_outlook(tx)

    def try_refresh(self) -> bool:
        """Return whether it is current. While the store is away, only the controller's own loop asks for it."""
        if self.store_answers:
            with contextlib.suppress(Unavailable):
                self.refresh()
        return self.store_answers

    def room(self) -> Room:
        context = self._context
        return Room(self.network, context.live.last_known(), context.rules.utilization, context.market.term_share)

    def read_afresh(self) -> None:
        with self._context.database.read() as tx:
            self.outlook = self.read_outlook(tx)
        self._version = None
        self.refresh()

    def first_open(self, now: float) -> int:
        """Return the first slot that takes requests, without waiting for the store."""
        return max(self._context.clock.first_open(now), self._last_closed_slot + 1)

    def tariffs(self, first: int, slots: int, now: float) -> Iterator[TariffRun]:
        """Yield runs that cover some slots. A past slot keeps its own prices."""
        in_force = self._selling.tariff_in_force(now)
        end = first + slots
        yield from self._past_tariffs(range(first, min(end, in_force.first)))
        far = in_force.past_the_horizon
        first_ahead = max(first, in_force.first)
        first_far = end if far is None else min(max(far.first, first_ahead), end)
        if first_ahead < first_far:
            yield TariffRun(first_ahead, first_far - first_ahead, in_force.tariff)
        if far is not None and first_far < end:
            yield TariffRun(first_far, end - first_far, far.tariff)

    def _past_tariffs(self, past: range) -> Iterator[TariffRun]:
        if not past:
            return
        with self._context.database.read() as tx:
            stored = clearings.tariffs_in_force(tx, past)
        tariff = self._selling.opening_tariff
        if stored and min(stored) < past.start:
            tariff = self._unpack(stored[min(stored)])
        for slot in past:
            if slot in stored:
                tariff = self._unpack(stored[slot])
            yield TariffRun(slot, 1, tariff)

    def cheapest(self, request: Request, now: float) -> CheapestOption:
        runs = list(self.tariffs(request.start, request.latest + 1 - request.start, now))
        return cheapest_option(request, self.network, runs, self._selling.unit_prices)
