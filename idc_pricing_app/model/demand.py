"""One tenant's demand: a function from unit price to Mbit/s that never rises."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Callable

from .errors import InputError, require_between, suggest

Demand = Callable[[float], float]

STEP_SLACK = 1 + 1e-9
"""A sum of link prices that passes a bid's limit by rounding alone still buys."""
MAX_STEPS = 10_000


@dataclass(frozen=True)
class _Utility:
    weight: float
    alpha: float

    def __post_init__(self) -> None:
        # These ranges keep every rate finite at every price that Rules allows.
        require_between("weight", self.weight, 1e-9, 1e12)
        require_between("alpha", self.alpha, self._least_alpha(), 1000)

    def _least_alpha(self) -> float:
        return 1e-6


class AlphaFair(_Utility):
    """Demand (weight / price) ** (1 / alpha)."""

    def _least_alpha(self) -> float:
        return 0.1

    def __call__(self, price: float) -> float:
        return (self.weight / price) ** (1 / self.alpha)


class Exponential(_Utility):
    """Demand max(0, ln(weight * alpha / price) / alpha)."""

    def __call__(self, price: float) -> float:
        return max(0.0, math.log(self.weight * self.alpha / price) / self.alpha)


@dataclass(frozen=True, init=False)
class Table:
    """Steps of (price, rate): the rate of the lowest listed price at or above the unit price."""

    steps: tuple[tuple[float, float], ...]

    def __init__(self, steps: Iterable[Sequence[float]]) -> None:
        pairs = [tuple(step) if isinstance(step, Iterable) else () for step in steps]
        if not 1 <= len(pairs) <= MAX_STEPS or any(len(pair) != 2 for pair in pairs):
            raise InputError(f"needs 1 to {MAX_STEPS:,} steps, each a price and a rate", "demand")
        for price, rate in pairs:
            require_between("demand", price, 0, 1e12)
            require_between("demand", rate, 0, 1e12)
        ordered = sorted({(float(price), float(rate)) for price, rate in pairs})
        for (price, rate), (next_price, next_rate) in zip(ordered, ordered[1:]):
            if price == next_price:
                raise InputError(f"lists two rates at price {price:g}; keep one", "demand")
            if next_rate > rate:
                raise InputError(
                    f"the rate rises from {rate:g} to {next_rate:g} as the price rises from {price:g} to "
                    f"{next_price:g}; a step is price first, then rate",
                    "demand",
                )
        object.__setattr__(self, "steps", tuple(ordered))

    def __call__(self, price: float) -> float:
        for limit, rate in self.steps:
            if price <= limit * STEP_SLACK:
                return rate
        return 0.0


UTILITIES = ("alpha-fair", "exponential", "table")


def demand_from(
    utility: str | None, weight: float | None, alpha: float | None, steps: Iterable[Sequence[float]] | None
) -> Demand:
    """Return the demand that the fields of a file's row or a REST body describe."""
    if utility is None and steps is None:
        raise InputError("give a table of price and rate, or a utility with its weight and alpha", "demand")
    if utility in (None, "table"):
        if steps is None:
            raise InputError("a table needs its steps of price and rate", "demand")
        return Table(steps)
    if utility not in UTILITIES:
        raise InputError(f"{utility!r:.40} is unknown; {suggest(utility, UTILITIES)}", "utility")
    if steps is not None:
        raise InputError(f"belongs to a table, but the utility is {utility}; drop one of them", "demand")
    if weight is None:
        raise InputError(f"is missing, and {utility} needs it", "weight")
    if alpha is None:
        raise InputError(f"is missing, and {utility} needs it", "alpha")
    if utility == "alpha-fair":
        return AlphaFair(weight, alpha)
    return Exponential(weight, alpha)


def demand_terms(demand: Demand) -> dict[str, Any]:
    if isinstance(demand, AlphaFair):
        return {"utility": "alpha-fair", "weight": demand.weight, "alpha": demand.alpha}
    if isinstance(demand, Exponential):
        return {"utility": "exponential", "weight": demand.weight, "alpha": demand.alpha}
    assert isinstance(demand, Table)
    return {"utility": "table", "demand": steps_of(demand)}


def steps_of(table: Table) -> list[list[float]]:
    return [list(step) for step in table.steps]
