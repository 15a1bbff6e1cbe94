"""The capacity and meters that contracts hold, kept in memory so that a sale need not read them all."""

from __future__ import annotations

import threading
from collections import defaultdict
from typing import Any

from ...config.loading import Settings
from ...model.arrays import Floats
from ...model.contract import Contract
from ...model.load import Load
from ...store import contracts, facts
from ...store.database import Database, Transaction
from .rules.holding import hold, load_of, release

_BEHIND = 3  # slots before the last closed one, which a revision looks back on
_SPARE_SLOTS = 12  # after so many, all is read again, which also ends any drift from rounding


class LiveContracts:
    """Each call first catches up with the store's revision."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._topology = settings.topology
        self._database = database
        self._clock = settings.config.market.clock
        self._slots = settings.config.market.horizon_slots + _SPARE_SLOTS + 2 * _BEHIND
        self._lock = threading.Lock()
        self._load = Load.empty(self._topology, 0, 0)
        self._contracts: dict[int, Contract] = {}
        self._meters: dict[str, set[int]] = {}
        self._revision = 0
        self._valid_for: Any = None

    def rates(self, tx: Transaction, first: int, slots: int) -> Floats:
        """Return the Mbit/s held in some slots, by slot and link."""
        closed = facts.last_closed_slot(tx)
        is_near = closed - _BEHIND <= first <= first + slots <= closed + self._slots - _SPARE_SLOTS
        if closed >= 0 and not is_near:
            found = contracts.in_slots(tx, first, slots)
            return load_of(found, self._topology, self._clock, first, slots).rates
        with self._lock:
            self._catch_up(tx, first, first + slots)
            return self._load.window(first, slots).clip(0)

    def meters_in_use(self, tx: Transaction, slot: int) -> dict[str, set[int]]:
        with self._lock:
            self._catch_up(tx, slot, slot + 1)
            return {site: set(used) for site, used in self._meters.items()}

    def _catch_up(self, tx: Transaction, first: int, end: int) -> None:
        revision = contracts.revision(tx)
        valid_for = self._database.fence, self._database.undone
        has_slots = self._load.first <= first and end <= self._load.first + len(self._load.rates)
        if valid_for != self._valid_for or not has_slots:
            self._read_all(tx, first, end)
            self._valid_for = valid_for
            self._revision = revision
        elif revision > self._revision:
            self._read_changes(tx)
            self._revision = revision

    def _read_all(self, tx: Transaction, first: int, end: int) -> None:
        closed = facts.last_closed_slot(tx)
        if first - self._slots < closed:
            first = min(first, closed)
        first -= _BEHIND
        found = contracts.unsettled_or_reaching(tx, first)
        self._load = load_of(found, self._topology, self._clock, first, max(self._slots, end - first))
        self._contracts = {contract.number: contract for contract in found}
        self._meters = defaultdict(set)
        self._note_meters(found)

    def _read_changes(self, tx: Transaction) -> None:
        found = contracts.revised_after(tx, self._revision)
        for contract in found:
            before = self._contracts.get(contract.number)
            if before is not None:
                release(self._load, before, self._clock)
                if contract.settled and not before.settled:
                    for site, number in before.meters:
                        self._meters[site].discard(number)
            hold(self._load, contract, self._clock)
            self._contracts[contract.number] = contract
        self._note_meters(found)

    def _note_meters(self, found: list[Contract]) -> None:
        for contract in found:
            if not contract.settled:
                for site, number in contract.meters:
                    self._meters[site].add(number)
