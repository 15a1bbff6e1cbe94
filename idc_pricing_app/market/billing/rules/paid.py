"""What a request has paid for, slot by slot: its charges, less what was refunded of each."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ....model.contract import Contract
from ....model.ledger_line import LedgerLine, LineKind, Reason, SaleTerms
from ....model.money import MICROS, charge_micros
from ....model.steps import NOTHING, Run, Steps

_DIGITS = 14  # what a sum or a difference of rates has beyond these is rounding


def less(mbps: Steps, taken: Steps) -> Steps:
    """Subtract a rate, down to nothing at least. A remainder that is only rounding is nothing."""
    return mbps.combined(taken, lambda own, other: np.where(own - other > own * 1e-12, own - other, 0.0))


def _tidy(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}")


class Charge:
    """One charge, and what is left of it."""

    def __init__(self, line: LedgerLine) -> None:
        assert line.terms is not None
        self.line = line
        self.terms: SaleTerms = line.terms
        self._mbps = Steps.of(Run(line.start_slot, line.end_slot, line.quantity))
        self._micros_left = line.micros

    def mbps(self, first: int, last: int) -> Steps:
        """Return what it still pays for in some slots."""
        if first > self.line.end_slot or last < self.line.start_slot:
            return NOTHING
        return self._mbps.within(first, last)

    def unit_price(self, run: Run) -> float:
        """Return the part of its unit price that is for some of its slots."""
        line = self.line
        if (run.start, run.end) == (line.start_slot, line.end_slot):
            return line.unit_price
        if self.terms.turn is None:
            return self._by_slot_prices(run)
        whole = Run(line.start_slot, line.end_slot, line.quantity)
        return _tidy(line.unit_price * self._weight(run, *self.terms.turn) / self._weight(whole, *self.terms.turn))

    def _weight(self, run: Run, turn: int, factor: float) -> float:
        before = self._by_slot_prices(run._replace(end=min(run.end, turn - 1))) if run.start < turn else 0.0
        after = self._by_slot_prices(run._replace(start=max(run.start, turn))) if run.end >= turn else 0.0
        return before + factor * after

    def _by_slot_prices(self, run: Run) -> float:
        line = self.line
        listed = self.terms.slot_prices or ()
        listed_in_run = sum(listed[run.start - line.start_slot : run.end + 1 - line.start_slot])
        first_unlisted = line.start_slot + len(listed)
        if first_unlisted > line.end_slot:
            return _tidy(line.unit_price * listed_in_run / sum(listed))
        unlisted_in_run = max(run.end + 1 - max(run.start, first_unlisted), 0)
        share_of_the_rest = unlisted_in_run / (line.end_slot + 1 - first_unlisted)
        return _tidy(listed_in_run + (line.unit_price - sum(listed)) * share_of_the_rest)

    def note(self, reversal: LedgerLine) -> None:
        """Count a refund or a credit. What is credited stays paid for, since its time is over."""
        self._micros_left -= reversal.micros
        if reversal.kind is LineKind.REFUND:
            self._mbps = less(self._mbps, Steps.of(Run(reversal.start_slot, reversal.end_slot, reversal.quantity)))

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

    def mbps(self, first: int, last: int) -> Steps:
        total = NOTHING
        for charge in self.charges:
            total = total.combined(charge.mbps(first, last), np.add)
        return total

    def repriced(self, contract: Contract) -> Contract:
        """Return a contract whose unit price is what is paid for its slots, over its rate."""
        value = 0.0
        for charge in self.charges:
            for run in charge.mbps(contract.start_slot, contract.end_slot).runs():
                value += charge.unit_price(run) * run.mbps
        return contract._replace(unit_price=_tidy(value / contract.rate_mbps))


def charge_behind(contract: Contract, lines: Iterable[LedgerLine]) -> LedgerLine | None:
    """Return the charge that bought a contract's time: its own, or that of the contract that it was split from."""
    found = None
    for line in lines:
        bought_time = line.kind is LineKind.CHARGE and line.reason is not Reason.RAISE
        is_no_later = line.contract is not None and line.contract <= contract.number
        if bought_time and is_no_later and line.start_slot <= contract.start_slot <= line.end_slot:
            found = line
    return found
