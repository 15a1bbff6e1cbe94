"""What every use case of the live market works with: the settings, the store and the clock."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..config.loading import Settings
from ..files import units
from ..model.errors import InputError
from ..model.load import Load
from ..model.tariff import LinkTariff, Tariff
from ..model.topology import Topology
from ..pricing import registry
from ..store import clearings, facts, postings, tariff_format
from ..store.database import Database, Transaction
from .live_contracts import LiveContracts
from .rules import billing
from .rules.quotes import Outlook, under_config


class Context:
    """Nothing in the market reads the time: it is an argument, so that a virtual clock can drive it."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.rules, self.market = settings, settings.rules, settings.config.market
        self.clock, self.currency = self.market.clock, units.currency(self.market.currency)
        self.database = Database(settings.config.database)
        self.posts_prices = self.market.mode == "posted"
        own_floors = [settings.wiring.floors.get(link, 0.0) for link in settings.topology.links]
        self.floors = np.maximum(own_floors, self.rules.min_price)
        self._opening_links = self._within_limits(LinkTariff.unbid(settings.topology, self.rules.resting_price))
        self.opening_tariff = registry.opening_tariff(self.market.scheme, settings.topology, self.rules)
        if self.posts_prices:
            self.opening_tariff = self._opening_links
        self.live = LiveContracts(settings, self.database)
        self._postings: dict[tuple[int, float], LinkTariff] = {}
        self._network: tuple[Any, Topology] = (frozenset(), {}, []), settings.topology

    def open(self) -> None:
        """Migrate the store, and check that its slots and its currency are ours."""
        self.database.migrate()
        with self.database.exclusive() as tx:
            stored = facts.get(tx, "slot_seconds")
            if stored is None:
                facts.put(tx, "slot_seconds", self.clock.slot_seconds)
            elif stored != self.clock.slot_seconds:
                raise InputError(
                    f"{self.database.url.database} counts slots of {stored:g} s, not {self.clock.slot_seconds:g} s; "
                    "keep that length, or name a new database with --database",
                    "database",
                )
            if (billed_in := facts.get(tx, "currency")) not in (None, self.currency.code) and facts.get(
                tx, "contracts"
            ):
                raise InputError(
                    f"{self.database.url.database} has invoices in {billed_in}, and money is not converted; "
                    "keep that currency, or name a new database",
                    "market.currency",
                )

    def forget(self) -> None:
        """Drop what was kept of tariffs, which a change of config has rewritten."""
        self._postings = {}

    def network(self, tx: Transaction) -> Topology:
        """Return the topology as it is, with failed links out of every route, and the maintenance that is planned."""
        failures = facts.link_failures(tx)
        state = failures.down, failures.shares, facts.maintenance(tx)
        if state != (known := self._network)[0]:
            known = self._network = state, self.settings.topology.without(*state)
        return known[1]

    def first_open(self, tx: Transaction, now: float) -> int:
        """Return the first slot that takes requests. A clock that steps back reopens nothing."""
        return max(self.clock.first_open(now), facts.last_closed_slot(tx) + 1)

    def first_open_day(self, tx: Transaction) -> str:
        """Return the first date whose invoices are not final."""
        return billing.first_open_day(self.clock, facts.last_closed_slot(tx), facts.get(tx, "kept_final", ""))

    def load(self, tx: Transaction, first: int, slots: int) -> Load:
        """Return what contracts hold in some slots."""
        return Load(self.network(tx), first, self.live.rates(tx, first, slots))

    def posted_tariff(self, tx: Transaction, slot: int) -> tuple[int, LinkTariff]:
        """Return the tariff for purchases during a slot, and the slot from which it has held."""
        if (key := postings.in_force(tx, slot)) is None:
            return -1, self._opening_links
        if (tariff := self._postings.get(key)) is None:
            tariff = self._within_limits(self.unpack(postings.tariff(tx, key[0])))
            self._postings = {**dict(list(self._postings.items())[-3:]), key: tariff}
        return key[0], tariff

    def _within_limits(self, tariff: Tariff) -> LinkTariff:
        """Hold a posted tariff to today's floors and ceiling, which may not be those that it was made under."""
        assert isinstance(tariff, LinkTariff)
        prices, resting = (np.clip(part, self.floors, self.rules.max_price) for part in (tariff.prices, tariff.resting))
        return replace(tariff, prices=prices, resting=resting)

    def outlook(self, tx: Transaction) -> Outlook:
        row = clearings.get_outlook(tx)
        if row is None:
            return Outlook(-1, self.opening_tariff, [], [])
        tariff, before = self.unpack(row.tariff), facts.get(tx, "default_price")
        tariff = under_config(tariff, self.market.scheme, self.opening_tariff, before, self.rules.resting_price)
        return Outlook(row.slot, tariff, row.bids, row.shadow_prices)

    def unpack(self, tariff: bytes) -> Tariff:
        return tariff_format.unpack(tariff, self.settings.topology, self.rules.resting_price)
