"""The capacity and meters that contracts hold, kept in memory so that a sale need not read them all."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from ...model.clock import Clock
from ...model.contract import Contract
from ...model.room import Held
from ...store import contracts, facts
from ...store.database import Database, Transaction, if_undone
from .rules.holding import Holding, given_back, holding_of
from .rules.meters import MetersInUse, after_changes

_BEHIND = 3  # slots before the last closed one, which a revision looks back on
_SLOTS_BETWEEN_CUTS = 100


class _Totals(NamedTuple):
    revision: int
    first: int
    """It knows nothing of earlier slots."""
    held: Held
    meters: MetersInUse


class LiveContracts:
    """Each call first catches up with the store's revision, by reading the contracts that have changed."""

    def __init__(self, clock: Clock, database: Database) -> None:
        self._clock = clock
        self._database = database
        self._lock = threading.Lock()
        self._unsettled: dict[int, Holding] = {}
        self._totals = _Totals(0, 0, Held(), {})
        self._valid_for: Any = None

    def held(self, tx: Transaction, first: int, last: int) -> Held:
        """Return what is held in some slots. It may know of others too."""
        totals = self._caught_up(tx)
        if first >= totals.first:
            return totals.held
        found = contracts.in_slots(tx, first, last + 1 - first)
        return Held().plus(holding_of(contract, self._clock).booking for contract in found)

    def last_known(self) -> Held:
        """Return what is held from the last closed slot on, as the last call with a transaction has left it."""
        with self._lock:
            return self._totals.held

    def catch_up(self, tx: Transaction) -> None:
        self._caught_up(tx)

    def meters_in_use(self, tx: Transaction) -> MetersInUse:
        return self._caught_up(tx).meters

    def _caught_up(self, tx: Transaction) -> _Totals:
        revision = contracts.revision(tx)
        first = facts.last_closed_slot(tx) - _BEHIND
        valid_for = facts.epoch(tx), self._database.failed_commits
        with self._lock:
            clock_was_rewound = first < self._totals.first - _SLOTS_BETWEEN_CUTS
            if valid_for != self._valid_for or clock_was_rewound:
                self._unsettled = {}
                self._totals = _Totals(revision, first, Held(), {})
                self._count(contracts.unsettled_or_reaching(tx, first))
                self._valid_for = valid_for
                if_undone(tx, self._forget_all)
            elif revision > self._totals.revision:
                self._read_changes(tx, revision)
            if first > self._totals.first + _SLOTS_BETWEEN_CUTS:
                self._totals = self._totals._replace(first=first, held=self._totals.held.since(first))
            return self._totals

    def _read_changes(self, tx: Transaction, revision: int) -> None:
        changed = contracts.revised_after(tx, self._totals.revision)
        totals_before = self._totals
        holdings_before = {contract.number: self._unsettled.get(contract.number) for contract in changed}
        self._count(changed)
        self._totals = self._totals._replace(revision=revision)
        if_undone(tx, partial(self._go_back, self._totals, totals_before, holdings_before))

    def _count(self, changed: Iterable[Contract]) -> None:
        """Put some contracts in the place of what was known of them. One that is settled never changes again."""
        bookings = []
        freed = []
        taken = []
        for contract in changed:
            before = self._unsettled.pop(contract.number, None)
            if before is not None:
                bookings.append(given_back(before.booking))
                freed += before.meters
            holding = holding_of(contract, self._clock)
            bookings.append(holding.booking)
            if not contract.settled:
                self._unsettled[contract.number] = holding
                taken += holding.meters
        totals = self._totals
        meters = after_changes(totals.meters, freed, taken)
        self._totals = totals._replace(held=totals.held.plus(bookings), meters=meters)

    def _go_back(self, undone: _Totals, totals: _Totals, holdings: Mapping[int, Holding | None]) -> None:
        with self._lock:
            if self._totals is not undone:  # a reader has built on it, and may have missed another process's sale
                self._forget_all()
                return
            self._totals = totals
            for number, holding in holdings.items():
                self._unsettled.pop(number, None)
                if holding is not None:
                    self._unsettled[number] = holding

    def _forget_all(self) -> None:
        self._valid_for = None
