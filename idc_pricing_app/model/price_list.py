"""The operator's own prices: where selling starts, and how far and how fast it may move from there."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .topology import Topology
from .trade_unit import TradeUnit
from .unfair_pairs import UnfairPair, find_unfair_pairs


class Band(NamedTuple):
    """The multiples of its list price between which a price stays."""

    low: float = 0.5
    high: float = 3.0


DEFAULT_BAND = Band()
DEFAULT_DAILY_STEP = 0.25


@dataclass(frozen=True)
class PriceList:
    """A slot price is what 1 Mbit/s costs for one slot between two sites, whatever the route."""

    sites: tuple[str, ...]
    slot_prices: tuple[tuple[float, ...], ...]
    """By source and then destination, in the order of ``sites``. From a site to itself it is 0."""
    slot_seconds: float
    unit: TradeUnit
    """The unit to show prices in."""
    band: Band = DEFAULT_BAND
    daily_step: float = DEFAULT_DAILY_STEP
    """The most that learning moves a price in a day, as a share of it."""

    @classmethod
    def flat(
        cls,
        sites: Iterable[str],
        slot_price: float,
        slot_seconds: float,
        band: Band = DEFAULT_BAND,
        daily_step: float = DEFAULT_DAILY_STEP,
    ) -> PriceList:
        """Return a list with one price for every pair."""
        names = tuple(sites)
        slot_prices = tuple(tuple(0.0 if src == dst else slot_price for dst in names) for src in names)
        return cls(names, slot_prices, slot_seconds, TradeUnit("Mbps/slot", slot_seconds), band, daily_step)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {site: n for n, site in enumerate(self.sites)}

    def matrix(self) -> Floats:
        return np.array(self.slot_prices, dtype=float)

    def slot_price(self, src: str, dst: str) -> float:
        return self.slot_prices[self._index[src]][self._index[dst]]

    def total(self, src: str, dst: str, rate_mbps: float, slots: float) -> float:
        return self.slot_price(src, dst) * rate_mbps * slots

    def in_unit(self, unit_price: float, slots: float = 1) -> float:
        """Return the price of 1 Mbit/s for some slots as an amount in the list's unit."""
        return self.unit.from_unit_price(unit_price, slots * self.slot_seconds)

    def from_unit(self, amount: float, slots: float = 1) -> float:
        """Return the price of 1 Mbit/s for some slots, at an amount in the list's unit."""
        return self.unit.to_unit_price(amount, slots * self.slot_seconds)

    def text(self, unit_price: float, slots: float = 1) -> str:
        """Return the price of 1 Mbit/s for some slots as, say, ``0.40 EUR/Mbps/month``."""
        return self.unit.text(unit_price, slots * self.slot_seconds)

    def unfair_pairs(self, topology: Topology) -> list[UnfairPair]:
        return find_unfair_pairs(topology, self.slot_price)
