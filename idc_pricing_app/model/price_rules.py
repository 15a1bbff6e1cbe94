"""The limits that a provider sets on its own prices."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import InputError, require_between

MIN_PRICE = 1e-12  # 0.05 a month is 2e-8 for a slot of one second
MAX_PRICE = 1e6
MAX_RUNGS = 5000
_RUNG_ROUNDING = 1e-12  # so that a ceiling that is exactly on a rung counts


@dataclass(frozen=True)
class Rules:
    """Floor and ceiling of a unit price, the ladder's step, and the share of capacity for sale."""

    min_price: float = 1.0
    max_price: float = 200.0
    epsilon: float = 0.1
    utilization: float = 1.0
    default_price: float | None = None
    """The price of a link that was never bid on. None is the geometric mean of floor and ceiling."""
    try_ceiling: bool = True
    """Whether the ceiling tops the ladder. The paper's own ladder stops below it."""

    def __post_init__(self) -> None:
        require_between("min_price", self.min_price, MIN_PRICE, MAX_PRICE)
        require_between("max_price", self.max_price, self.min_price, MAX_PRICE)
        require_between("epsilon", self.epsilon, 1e-6, MAX_PRICE)
        require_between("utilization", self.utilization, 0.001, 1)
        if self.default_price is not None:
            require_between("default_price", self.default_price, self.min_price, self.max_price)
        if self.rungs > MAX_RUNGS:
            raise InputError(f"gives {self.rungs:,} prices to try, over the limit of {MAX_RUNGS:,}", "epsilon")

    @property
    def rungs(self) -> int:
        """The paper's K."""
        steps_to_ceiling = math.log(self.max_price / self.min_price) / math.log1p(self.epsilon)
        return math.floor(steps_to_ceiling + _RUNG_ROUNDING)

    @property
    def ladder(self) -> Floats:
        """The candidate prices, rising."""
        prices = self.clip(self.min_price * (1.0 + self.epsilon) ** np.arange(self.rungs + 1))
        if self.try_ceiling and prices[-1] < self.max_price:
            return np.append(prices, self.max_price)
        return prices

    @property
    def resting_price(self) -> float:
        """The price of a link that was never bid on."""
        if self.default_price is not None:
            return self.default_price
        geometric_mean = math.sqrt(self.min_price * self.max_price)
        return float(f"{geometric_mean:.3g}")

    def clip(self, posted: Any) -> Any:
        """Return the unit price for a sum of posted prices."""
        return np.minimum(np.maximum(posted, float(self.min_price)), float(self.max_price))
