"""What every part of the live market shares: the settings, the store and the clock."""

from __future__ import annotations

from sqlalchemy import Connection

from ..config.loading import Settings
from ..model.errors import InputError
from ..model.tariff import Tariff
from ..model.topology import Topology
from ..pricing import registry
from ..store import tariff_format
from ..store.database import Database, get_fact, set_fact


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
        with self.database.exclusive() as connection:
            stored = get_fact(connection, "slot_seconds")
            if stored is None:
                set_fact(connection, "slot_seconds", self.clock.slot_seconds)
            elif stored != self.clock.slot_seconds:
                raise InputError(
                    f"{self.database.url.database} counts slots of {stored:g} s, not {self.clock.slot_seconds:g} s; "
                    "keep that length, or name a new database with --database",
                    "database",
                )

    def network(self, connection: Connection) -> Topology:
        """Return the topology as it is, with failed links out of every route."""
        down = get_fact(connection, "down", [])
        if {link for a, b in down for link in ((a, b), (b, a))} != self._network.down:
            self._network = self.settings.topology.without(down)
        return self._network

    def first_open(self, connection: Connection, now: float) -> int:
        """Return the first slot that takes requests. A clock that steps back reopens nothing."""
        return max(self.clock.first_open(now), get_fact(connection, "closed", -1) + 1)

    def unpack(self, tariff: bytes) -> Tariff:
        return tariff_format.unpack(tariff, self.settings.topology, self.rules.resting_price)
