"""Many tenants' demand as columns, so that a million are asked in a few array operations."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats, Ints, offsets, unroll
from .demand import STEP_SLACK, AlphaFair, Demand, Exponential, Table
from .errors import InputError
from .price_rules import Rules

# The kinds of demand. Those below TABLE are smooth.
ALPHA_FAIR = 0
EXPONENTIAL = 1
TABLE = 2
PRIVATE = 3

_BLOCK_ANSWERS = 1 << 17  # a block of answers stays in the processor's cache


class _Private:
    """A demand that can only be asked. It is never asked the same question twice."""

    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        self._answers: dict[float, float] = {}

    def __call__(self, price: float) -> float:
        if price not in self._answers:
            rate = float(self._demand(price))
            if not 0 <= rate < math.inf:
                raise InputError(f"a function answered {rate} at price {price:g}, which is no rate", "demand")
            self._answers[price] = rate
        return self._answers[price]

    def ask_each(self, prices: Floats) -> list[float]:
        """Return the rate at each of some rising prices."""
        rates = [self(price) for price in prices.tolist()]
        for price, before, rate in zip(prices[1:], rates, rates[1:]):
            if rate > before * STEP_SLACK:
                raise InputError(f"a function's rate rises with the price, at {price:g}", "demand")
        return rates


@dataclass(frozen=True)
class DemandColumns:
    """Row i is one tenant. A table's steps are ``step_at[i]:step_at[i + 1]`` of the step columns."""

    kind: Ints
    weight: Floats
    alpha: Floats
    step_at: Ints
    step_price: Floats = field(default_factory=lambda: np.zeros(0))
    step_rate: Floats = field(default_factory=lambda: np.zeros(0))
    private: dict[int, _Private] = field(default_factory=dict)

    @classmethod
    def of(cls, demands: Sequence[Demand]) -> DemandColumns:
        count = len(demands)
        kind = np.full(count, TABLE)
        weight = np.ones(count)
        alpha = np.ones(count)
        step_counts = [0] * count
        steps: list[tuple[float, float]] = []
        private = {}
        for row, demand in enumerate(demands):
            if isinstance(demand, Table):
                steps += demand.steps
                step_counts[row] = len(demand.steps)
            elif isinstance(demand, (AlphaFair, Exponential)):
                kind[row] = ALPHA_FAIR if isinstance(demand, AlphaFair) else EXPONENTIAL
                weight[row] = demand.weight
                alpha[row] = demand.alpha
            else:
                kind[row] = PRIVATE
                private[row] = _Private(demand)
        price, rate = np.array(steps, dtype=float).reshape(-1, 2).T
        return cls(kind, weight, alpha, offsets(step_counts), price, rate, private)

    def __len__(self) -> int:
        return len(self.kind)

    def at(self, prices: Floats) -> Floats:
        """Return each row's rate at its own price."""
        rates = np.zeros(len(self))
        fair = self.kind == ALPHA_FAIR
        rates[fair] = (self.weight[fair] / prices[fair]) ** (1 / self.alpha[fair])
        exponential = self.kind == EXPONENTIAL
        alpha = self.alpha[exponential]
        rates[exponential] = np.maximum(0, np.log(self.weight[exponential] * alpha / prices[exponential]) / alpha)
        if len(self.step_price):
            owner, _ = unroll(np.diff(self.step_at))
            is_passed = prices[owner] > self.step_price * STEP_SLACK
            step = self.step_at[:-1] + np.bincount(owner[is_passed], minlength=len(self))
            buys = step < self.step_at[1:]
            rates[buys] = self.step_rate[step[buys]]
        for row, demand in self.private.items():
            rates[row] = demand(float(prices[row]))
        return rates

    def answers(self, prices: Floats, rows: Ints | None = None) -> Iterator[tuple[Ints, Floats]]:
        """Ask rows for their rate at each of some rising prices. Yield blocks of (rows, rates)."""
        size = max(1, _BLOCK_ANSWERS // len(prices))
        kinds = self.kind if rows is None else self.kind[rows]
        for kind in (ALPHA_FAIR, EXPONENTIAL, TABLE, PRIVATE):
            alike = np.flatnonzero(kinds == kind) if rows is None else rows[kinds == kind]
            for begin in range(0, len(alike), size):
                block = alike[begin : begin + size]
                yield block, self._answer(kind, block, prices)

    def total(self, prices: Floats, rows: Ints | None = None) -> Floats:
        """Return the summed rate of some rows at each of some rising prices."""
        total = np.zeros(len(prices))
        for _, rates in self.answers(prices, rows):
            total += rates.sum(axis=0)
        return total

    def _answer(self, kind: int, rows: Ints, prices: Floats) -> Floats:
        if kind == PRIVATE:
            return np.array([self.private[row].ask_each(prices) for row in rows.tolist()])
        if kind == TABLE:
            return self._answer_from_tables(rows, prices)
        # Both utilities are a line in the logarithm of the price. The block is worked on in place, for speed.
        alpha = self.alpha[rows]
        scale = self.weight[rows]
        if kind == EXPONENTIAL:
            scale = scale * alpha
        line = np.log(scale)[:, None] - np.log(prices)
        line *= 1 / alpha[:, None]
        if kind == ALPHA_FAIR:
            return np.exp(line, out=line)
        return np.maximum(line, 0, out=line)

    def _answer_from_tables(self, rows: Ints, prices: Floats) -> Floats:
        begin = self.step_at[rows]
        end = self.step_at[rows + 1]
        owner, place = unroll(end - begin)
        limits = self.step_price[begin[owner] + place] * STEP_SLACK
        first_price_above = np.searchsorted(prices, limits, "right")
        newly_passed = np.zeros((len(rows), len(prices) + 1), dtype=np.int64)
        np.add.at(newly_passed, (owner, first_price_above), 1)
        step = begin[:, None] + newly_passed[:, :-1].cumsum(axis=1)
        return np.where(step < end[:, None], self.step_rate.take(step, mode="clip"), 0.0)

    def steps(self, rules: Rules, *, generous: bool) -> tuple[Ints, Floats, Floats]:
        """Return (row, limit, rate) of the steps of tables and private functions, in order within a row.

        A private function is known only on the ladder. Between two rungs it is taken to
        answer as at the lower one if ``generous``, which overstates it, else as at the upper.
        """
        table_owner, _ = unroll(np.diff(self.step_at))
        owners = [table_owner]
        limits = [self.step_price]
        rates = [self.step_rate]
        ladder = rules.ladder
        private_limits = ladder
        if generous:
            just_below_next_rung = ladder[1:] / STEP_SLACK**2
            private_limits = np.append(just_below_next_rung, rules.max_price)
        for row, demand in self.private.items():
            owners.append(np.full(len(ladder), row))
            limits.append(private_limits)
            rates.append(np.array(demand.ask_each(ladder)))
        return np.concatenate(owners), np.concatenate(limits), np.concatenate(rates)

    def best_revenue(self, rules: Rules) -> Floats:
        """Return the most that each row would pay at a price of its own: the paper's upper bound."""
        alpha_fair_peak = np.where(self.alpha > 1, rules.max_price, rules.min_price)  # its revenue is monotone
        exponential_peak = self.weight * self.alpha / math.e
        price = rules.clip(np.where(self.kind == ALPHA_FAIR, alpha_fair_peak, exponential_peak))
        price[self.kind >= TABLE] = rules.min_price
        best = price * self.at(price)
        owner, limit, rate = self.steps(rules, generous=True)
        limit = limit * STEP_SLACK
        np.maximum.at(best, owner, np.where(limit >= rules.min_price, rules.clip(limit) * rate, 0))
        return best
