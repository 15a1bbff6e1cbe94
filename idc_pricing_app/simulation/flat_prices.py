"""What a provider could post without a market: one flat price, or one for the peak and one for the rest."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ..config.loading import Settings
from ..model.market import Market
from ..model.requests import Request
from ..model.tariff import LinkTariff, SlotTariff, Tariff, UniformTariff
from ..model.topology import Topology
from ..pricing import Plan
from ..pricing.offer import Offer
from .timetable import Workload

_FORMS = ("a request", "a slot", "a link and slot")
_FLAT_PRICES, _PEAK_FACTORS = 36, (1.07, 1.2, 1.4, 2.0)


@dataclass(frozen=True)
class FlatPrice:
    """A price per Mbit/s and ``per``. Calling it gives the tariff on a clock where ``peak`` begins at some slot."""

    topology: Topology
    per: str
    peak_price: float
    other_price: float
    peak: np.ndarray

    def __call__(self, zero: int) -> Tariff:
        prices = np.where(self.peak, self.peak_price, self.other_price)
        if self.per == _FORMS[0]:
            return UniformTariff(self.other_price)
        if self.per == _FORMS[1]:
            return SlotTariff(zero, prices, self.other_price)
        links = len(self.topology.links)
        return LinkTariff(self.topology, zero, np.tile(prices[:, None], links), np.full(links, self.other_price))

    def __str__(self) -> str:
        peak = "" if self.peak_price == self.other_price else f"{self.peak_price:.3g} in the peak, else "
        return f"{peak}{self.other_price:.3g} {self.per}"


def shortlists(settings: Settings, entries: Workload, length: int = 2) -> tuple[list[FlatPrice], list[FlatPrice]]:
    """Return the most promising flat and two-level prices, judged by pricing all the days at once.

    They may ration, which earns them more than if they had to fit. The peak is the half of the
    day in which most requests start.
    """
    rules, day = settings.rules, settings.config.market.clock.slots_a_day
    starts = np.bincount([entry.start % day for entry in entries], minlength=day)
    peak = np.resize(starts > np.median(starts), max(entry.latest for entry in entries) + 1)
    market = Market(settings.topology, [entry for entry in entries if isinstance(entry, Request)], rules)

    def best(candidates: list[FlatPrice]) -> list[FlatPrice]:
        return sorted(candidates, key=lambda posted: -Plan("fixed", market, Offer(posted(0))).revenue)[:length]

    prices = np.geomspace(rules.min_price, rules.max_price, _FLAT_PRICES).tolist()
    flat = {per: best([FlatPrice(settings.topology, per, price, price, peak) for price in prices]) for per in _FORMS}
    two_level = [
        FlatPrice(settings.topology, per, level, level / factor, peak)
        for per, factor, rise in itertools.product(_FORMS[1:], _PEAK_FACTORS, (0.9, 1.0, 1.12, 1.25))
        for level in [flat[per][0].peak_price * rise]
    ]
    return best([posted for found in flat.values() for posted in found]), best(two_level)
