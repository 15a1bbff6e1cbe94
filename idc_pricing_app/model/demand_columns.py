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

ALPHA_FAIR, EXPONENTIAL, TABLE, PRIVATE = range(4)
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

    def climb(self, prices: Floats) -> list[float]:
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
        kind, weight, alpha, sizes = np.full(count, TABLE), np.ones(count), np.ones(count), [0] * count
        steps: list[tuple[float, float]] = []
        private = {}
        for row, demand in enumerate(demands):
            if isinstance(demand, Table):
                steps += demand.steps
                sizes[row] = len(demand.steps)
            elif isinstance(demand, (AlphaFair, Exponential)):
                kind[row] = ALPHA_FAIR if isinstance(demand, AlphaFair) else EXPONENTIAL
                weight[row], alpha[row] = demand.weight, demand.alpha
            else:
                kind[row], private[row] = PRIVATE, _Private(demand)
        price, rate = np.array(steps, dtype=float).reshape(-1, 2).T
        return cls(kind, weight, alpha, offsets(sizes), price, rate, private)

    def __len__(self) -> int:
        return len(self.kind)

    def at(self, prices: Floats) -> Floats:
        """Return each row's rate at its own price."""
        rates = np.zeros(len(self))
        rows = self.kind == ALPHA_FAIR
        rates[rows] = (self.weight[rows] / prices[rows]) ** (1 / self.alpha[rows])
        rows = self.kind == EXPONENTIAL
        alpha = self.alpha[rows]
        rates[rows] = np.maximum(0, np.log(self.weight[rows] * alpha / prices[rows]) / alpha)
        if len(self.step_price):
            owner, _ = unroll(np.diff(self.step_at))
            passed = owner[prices[owner] > self.step_price * STEP_SLACK]
            step = self.step_at[:-1] + np.bincount(passed, minlength=len(self))
            rows = step < self.step_at[1:]
            rates[rows] = self.step_rate[step[rows]]
        for row, demand in self.private.items():
            rates[row] = demand(float(prices[row]))
        return rates

    def answers(self, prices: Floats, rows: Ints | None = None) -> Iterator[tuple[Ints, Floats]]:
        """Ask rows for their rate at each of some rising prices. Yield blocks of (rows, rates)."""
        size = max(1, _BLOCK_ANSWERS // len(prices))
        kinds = self.kind if rows is None else self.kind[rows]
        for kind in range(PRIVATE + 1):
            alike = np.flatnonzero(kinds == kind) if rows is None else rows[kinds == kind]
            for begin in range(0, len(alike), size):
                block = alike[begin : begin + size]
                yield block, self._answer(kind, block, prices)

    def total(self, prices: Floats, rows: Ints | None = None) -> Floats:
        """Return the summed rate of some rows at each of some rising prices."""
        return sum((rates.sum(axis=0) for _, rates in self.answers(prices, rows)), np.zeros(len(prices)))

    def _answer(self, kind: int, rows: Ints, prices: Floats) -> Floats:
        if kind == PRIVATE:
            return np.array([self.private[row].climb(prices) for row in rows.tolist()])
        if kind == TABLE:
            begin, end = self.step_at[rows], self.step_at[rows + 1]
            owner, place = unroll(end - begin)
            passed_at = np.searchsorted(prices, self.step_price[begin[owner] + place] * STEP_SLACK, "right")
            passes = np.zeros((len(rows), len(prices) + 1), dtype=np.int64)
            np.add.at(passes, (owner, passed_at), 1)
            step = begin[:, None] + passes[:, :-1].cumsum(axis=1)
            return np.where(step < end[:, None], self.step_rate.take(step, mode="clip"), 0.0)
        alpha = self.alpha[rows]
        scale = self.weight[rows] * (alpha if kind == EXPONENTIAL else 1)
        rates = np.log(scale)[:, None] - np.log(prices)
        rates *= 1 / alpha[:, None]
        return np.exp(rates, out=rates) if kind == ALPHA_FAIR else np.maximum(rates, 0, out=rates)

    def steps(self, rules: Rules, *, generous: bool) -> tuple[Ints, Floats, Floats]:
        """Return (row, limit, rate) of the steps of tables and private functions, in order within a row.

        A private function is known only on the ladder. Between two rungs it is taken to
        answer as at the lower one if ``generous``, which overstates it, else as at the upper.
        """
        owners, limits, rates = [unroll(np.diff(self.step_at))[0]], [self.step_price], [self.step_rate]
        ladder = rules.ladder
        for row, demand in self.private.items():
            owners.append(np.full(len(ladder), row))
            limits.append(np.append(ladder[1:] / STEP_SLACK**2, rules.max_price) if generous else ladder)
            rates.append(np.array(demand.climb(ladder)))
        return np.concatenate(owners), np.concatenate(limits), np.concatenate(rates)

    def best_revenue(self, rules: Rules) -> Floats:
        """Return the most that each row would pay at a price of its own: the paper's upper bound."""
        weight, alpha = self.weight, self.alpha
        extreme = np.where(alpha > 1, rules.max_price, rules.min_price)
        price = rules.clip(np.where(self.kind == ALPHA_FAIR, extreme, weight * alpha / math.e))
        price[self.kind >= TABLE] = rules.min_price
        best = price * self.at(price)
        owner, limit, rate = self.steps(rules, generous=True)
        limit = limit * STEP_SLACK
        np.maximum.at(best, owner, np.where(limit >= rules.min_price, rules.clip(limit) * rate, 0))
        return best
