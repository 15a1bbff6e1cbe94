"""What a request has paid for, slot by slot: its charges, less what was refunded of each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats
from ....model.contract import Contract
from ....model.ledger_line import LedgerLine, LineKind, Reason, SaleTerms
from ....model.load import window
from ....model.money import MICROS, charge_micros

_DIGITS = 14  # what a sum or a difference of rates has beyond these is rounding


class Run(NamedTuple):
    """One rate in slots ``start`` to ``end``."""

    start: int
    end: int
    mbps: float


def runs(mbps: Floats, first: int) -> Iterator[Run]:
    """Yield the stretches of one rate, in a table that begins at slot ``first``. Those of no rate are left out."""
    changes = (np.flatnonzero(np.diff(mbps)) + 1).tolist()
    for begin, stop in zip([0, *changes], [*changes, len(mbps)]):
        if stop > begin and mbps[begin] > 0:
            yield Run(first + begin, first + stop - 1, float(mbps[begin]))


def less(mbps: Floats, taken: Floats | float) -> Floats:
    """Subtract a rate, down to nothing at least. A remainder that is only rounding is nothing."""
    left = mbps - taken
    return np.where(left > mbps * 1e-12, left, 0.0)


def _tidy(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}")


class Charge:
    """One charge, and what is left of it."""

    def __init__(self, line: LedgerLine) -> None:
        assert line.terms is not None
        self.line = line
        self.terms: SaleTerms = line.terms
        self._mbps = np.full(line.end_slot + 1 - line.start_slot, line.quantity)
        self._micros_left = line.micros

    def mbps(self, first: int, last: int) -> Floats:
        """Return what it still pays for in each of some slots."""
        return window(self._mbps, self.line.start_slot, first, last + 1 - first, 0.0)

    def unit_price(self, run: Run) -> float:
        """Return the part of its unit price that is for some of its slots."""
        slot_prices = self.terms.slot_prices or (1.0,) * len(self._mbps)
        within = slot_prices[run.start - self.line.start_slot : run.end + 1 - self.line.start_slot]
        if len(within) == len(slot_prices):
            return self.line.unit_price
        return _tidy(self.line.unit_price * sum(within) / sum(slot_prices))

    def note(self, reversal: LedgerLine) -> None:
        """Count a refund or a credit. What is credited stays paid for, since its time is over."""
        self._micros_left -= reversal.micros
        if reversal.kind is LineKind.REFUND:
            slots = slice(reversal.start_slot - self.line.start_slot, reversal.end_slot + 1 - self.line.start_slot)
            self._mbps[slots] = less(self._mbps[slots], reversal.quantity)

    def reverse(self, kind: LineKind, reason: Reason, run: Run, now: float, fee: float = 0.0) -> LedgerLine:
        """Return the line that pays back some of its Mbit/s, all but the share ``fee``, and count that line."""
        unit_price = self.unit_price(run)
        most_micros = self._micros_left
        if fee:
            unit_price = _tidy(unit_price * (1 - fee))
            most_micros = max(most_micros - 1, 0)  # a fee never rounds to nothing
        micros = charge_micros(unit_price, run.mbps)
        if micros > most_micros:
            micros = most_micros
            unit_price = micros / MICROS / run.mbps
        reversal = self.line._replace(
            kind=kind,
            reason=reason,
            made_at=now,
            start_slot=run.start,
            end_slot=run.end,
            quantity=run.mbps,
            unit_price=unit_price,
            micros=micros,
            terms=None,
            reverses=self.line.number,
            number=None,
        )
        self.note(reversal)
        return reversal


class Paid:
    """Made from all of one request's lines, oldest first."""

    def __init__(self, lines: Iterable[LedgerLine]) -> None:
        by_number = {}
        for line in lines:
            if line.kind is LineKind.CHARGE:
                by_number[line.number] = Charge(line)
            else:
                by_number[line.reverses].note(line)
        self.charges = list(by_number.values())

    def mbps(self, first: int, last: int) -> Floats:
        total = np.zeros(last + 1 - first)
        for charge in self.charges:
            total += charge.mbps(first, last)
        return total

    def repriced(self, contract: Contract) -> Contract:
        """Return a contract whose unit price is what is paid for its slots, over its rate."""
        value = 0.0
        for charge in self.charges:
            for run in runs(charge.mbps(contract.start_slot, contract.end_slot), contract.start_slot):
                value += charge.unit_price(run) * run.mbps
        return contract._replace(unit_price=_tidy(value / contract.rate_mbps))


def charge_behind(contract: Contract, lines: Iterable[LedgerLine]) -> LedgerLine | None:
    """Return the charge that bought a contract's time: its own, or that of the contract that it was split from."""
    found = None
    for line in lines:
        bought_time = line.kind is LineKind.CHARGE and line.reason is not Reason.RAISE
        if bought_time and line.start_slot <= contract.start_slot <= line.end_slot and line.contract <= contract.number:
            found = line
    return found
