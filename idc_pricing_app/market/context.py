"""What every use case of the live market works with: the settings, the store and the clock."""

from __future__ import annotations

import threading
from typing import Any

from ..config.loading import Settings
from ..files import units
from ..model.errors import InputError
from ..model.load import Load
from ..model.room import Room
from ..model.tariff import Tariff
from ..model.topology import Topology
from ..store import contracts, facts, tariff_format, tenants
from ..store.database import Database, Transaction, has_written
from .accounts.rules.directory import Directory
from .billing.rules import periods
from .contracts.live import LiveContracts


class Context:
    """The time of day is an argument of each use case, so that a virtual clock can drive the market."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.rules = settings.rules
        self.market = settings.config.market
        self.clock = self.market.clock
        self.currency = units.currency(self.market.currency)
        self.database = Database(settings.config.database)
        self.live = LiveContracts(self.clock, self.database)
        self._last_network: tuple[Any, Topology] = (frozenset(), {}, []), settings.topology
        self.known_tenants = Directory(settings, [], [])
        """As they were last read, for when the store cannot be asked."""
        self._tenants_version = (-1, -1)
        self._reading_tenants = threading.Lock()

    def open(self) -> None:
        """Migrate the store, and check that its slots, its currency and its tenants agree with the config."""
        self.database.migrate(seller=self.market.seller, currency=self.currency.code)
        with self.database.exclusive() as tx:
            self._check_slots(tx)
            self._check_currency(tx)
            self.directory(tx).check_config()

    def _check_slots(self, tx: Transaction) -> None:
        stored = facts.get(tx, "slot_seconds")
        if stored is None:
            facts.put(tx, "slot_seconds", self.clock.slot_seconds)
        elif stored != self.clock.slot_seconds:
            raise InputError(
                f"{self.database.url.database} counts slots of {stored:g} s, not {self.clock.slot_seconds:g} s; "
                "keep that length, or name a new database with --database",
                "database",
            )

    def _check_currency(self, tx: Transaction) -> None:
        billed_in = facts.get(tx, "currency")
        if billed_in not in (None, self.currency.code) and contracts.any_were_made(tx):
            raise InputError(
                f"{self.database.url.database} has invoices in {billed_in}, and money is not converted; "
                "keep that currency, or name a new database",
                "market.currency",
            )

    def directory(self, tx: Transaction) -> Directory:
        """What an old snapshot shows is not kept, nor what may yet be rolled back: either could revive a token."""
        version = facts.epoch(tx), tenants.version(tx)
        with self._reading_tenants:
            if version > self._tenants_version and not has_written(tx):
                self.known_tenants = self._read_directory(tx)
                self._tenants_version = version
            if version == self._tenants_version:
                return self.known_tenants
        return self._read_directory(tx)

    def _read_directory(self, tx: Transaction) -> Directory:
        return Directory(self.settings, tenants.all_tenants(tx), tenants.all_tokens(tx))

    def network(self, tx: Transaction) -> Topology:
        """Return the topology as it is, with failed links out of every route, and the maintenance that is planned."""
        failures = facts.link_failures(tx)
        state = failures.down, failures.shares, facts.maintenance(tx)
        last_state, network = self._last_network
        if state != last_state:
            network = self.settings.topology.without(*state)
            self._last_network = state, network
        return network

    def first_open(self, tx: Transaction, now: float) -> int:
        """Return the first slot that takes requests. A clock that steps back reopens nothing."""
        return max(self.clock.first_open(now), facts.last_closed_slot(tx) + 1)

    def first_open_day(self, tx: Transaction) -> str:
        """Return the first date that can still get a new contract."""
        return periods.first_open_day(self.clock, facts.last_closed_slot(tx), facts.get(tx, "kept_final", ""))

    def billing_day(self, tx: Transaction, start_slot: int) -> str:
        """Return the date of the invoice for a purchase that starts in a slot."""
        return max(periods.day_of(self.clock, start_slot), self.first_open_day(tx))

    def load(self, tx: Transaction, first: int, slots: int) -> Load:
        """Return what contracts hold in each of a few slots."""
        return self.live.held(tx, first, first + slots - 1).load(self.network(tx), first, slots)

    def room(self, tx: Transaction, first: int, last: int) -> Room:
        """Return what is for sale in some slots, however many."""
        return Room(self.network(tx), self.live.held(tx, first, last), self.rules.utilization, self.market.term_share)

    def unpack(self, tariff: bytes) -> Tariff:
        return tariff_format.unpack(tariff, self.settings.topology, self.rules.resting_price)
