"""What a scheme is given, and what it returns."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Any, Callable, NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.demand import Demand
from ..model.errors import InputError
from ..model.tariff import Tariff


class Misfit(InputError):
    """The scheme cannot price this market. The message says why, and which scheme can."""


@dataclass(frozen=True)
class Options:
    """The keyword arguments of ``solve``."""

    seed: int = 0
    effort: float = 1.0
    time_limit: float | None = None
    previous: Tariff | None = None
    exact: bool = False
    representative: Demand | None = None
    progress: Callable[[float], None] | None = None
    began: float = field(default_factory=time.monotonic)

    @property
    def deadline(self) -> float:
        return self.began + self.time_limit if self.time_limit is not None else float("inf")


class Choices(NamedTuple):
    """Which option each request takes, in order of request. A split request has several rows."""

    request: Ints
    option: Ints
    share: Floats

    @classmethod
    def unsplit(cls, options: Ints) -> Choices:
        """Return the choices in which each request takes one option."""
        return cls(np.arange(len(options)), options, np.ones(len(options)))


class Certificate(NamedTuple):
    """No fair tariff earns more than ``bound``. One more Mbit/s in a cell raises that by its shadow price."""

    bound: float
    shadow_prices: Floats


@dataclass(frozen=True)
class Offer:
    """A tariff. All else is optional: the plan works out what the scheme leaves out."""

    tariff: Tariff
    unit_prices: Floats | None = None
    choices: Choices | None = None
    questions: Ints | int | None = None
    """How many prices each user was asked about. None if the scheme read the curves whole."""
    ratio: float | None = None
    """The proven limit on best revenue over this revenue."""
    certificate: Certificate | None = None
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    scheme_bound: float | None = None
    """What a mixed-integer program has proven of all tariffs of this form. Infinite if it has proven nothing."""
