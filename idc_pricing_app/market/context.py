"""What every use case of the live market works with: the settings, the store and the clock."""

from __future__ import annotations

from ..config.loading import Settings
from ..model.errors import InputError
from ..model.load import Load
from ..model.tariff import Tariff
from ..model.topology import Topology
from ..pricing import registry
from ..store import clearings, contracts, facts, tariff_format
from ..store.database import Database, Transaction
from .rules.contracts import load_of
from .rules.quotes import Outlook


class Context:
    """Nothing in the market reads the time: it is an argument, so that a virtual clock can drive it."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.rules, self.market = settings, settings.rules, settings.config.market
        self.clock = self.market.clock
        self.database = Database(settings.config.database)
        self.opening_tariff = registry.opening_tariff(self.market.scheme, settings.topology, self.rules)
        self._network = settings.topology

    def open(self) -> None:
        """Migrate the store, and check that its slots are ours."""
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

    def network(self, tx: Transaction) -> Topology:
        """Return the topology as it is, with failed links out of every route."""
        down = facts.links_down(tx)
        if {link for a, b in down for link in ((a, b), (b, a))} != self._network.down:
            self._network = self.settings.topology.without(down)
        return self._network

    def first_open(self, tx: Transaction, now: float) -> int:
        """Return the first slot that takes requests. A clock that steps back reopens nothing."""
        return max(self.clock.first_open(now), facts.last_closed_slot(tx) + 1)

    def load(self, tx: Transaction, first: int, slots: int, *, reserved: bool = True) -> Load:
        """Return what contracts hold in some slots; or if not ``reserved``, only what they now send."""
        return load_of(
            contracts.in_slots(tx, first, slots), self.network(tx), self.clock, first, slots, reserved=reserved
        )

    def outlook(self, tx: Transaction) -> Outlook:
        row = clearings.get_outlook(tx)
        if row is None:
            return Outlook(-1, self.opening_tariff, [], [])
        return Outlook(row.slot, self.unpack(row.tariff), row.bids, row.shadow_prices)

    def unpack(self, tariff: bytes) -> Tariff:
        return tariff_format.unpack(tariff, self.settings.topology, self.rules.resting_price)
