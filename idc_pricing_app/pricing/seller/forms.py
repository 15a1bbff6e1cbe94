"""The two forms of a posted tariff. The seller prices *items*: links under one, and pairs of sites under the other."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cache
from typing import Callable

import numpy as np

from ...model.arrays import Floats
from ...model.tariff import LinkTariff, PairTariff, Tariff
from .interface import Shop
from .pairs import pairs_of
from .timing import Timing

_MATCHING_ROUNDS = 60


class Form(ABC):
    """``opening``, ``lowest`` and ``highest`` are prices by item."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.pairs = pairs_of(shop.topology)
        self.slots_an_hour = Timing(shop.slots_a_day).slots_an_hour
        """Tolls aside, prices hold for so many slots."""
        self.link_floors = np.array([shop.link_floors.get(link, 0.0) for link in shop.topology.links])
        self.highest = np.full(len(self._own_floors()), float(shop.ceiling))
        self.lowest = np.clip(self._own_floors(), shop.floor, shop.ceiling)
        self.opening = self.within_limits(np.full(len(self.lowest), shop.default_price))
        if shop.price_list:
            by_pair = np.array([shop.price_list.slot_price(src, dst) for src, dst in self.pairs.names])
            listed = self.nearest(by_pair, np.ones(len(self.pairs)))
            low, high = shop.price_list.band
            self.opening = self.within_limits(listed)
            self.highest = self.within_limits(high * listed)
            self.lowest = self.within_limits(low * listed)

    def within_limits(self, prices: Floats) -> Floats:
        return np.minimum(np.maximum(prices, self.lowest), self.highest)

    def opening_tariff(self) -> Tariff:
        """Return the list, or where there is none, the default price."""
        return self.tariff(0, np.zeros((0, len(self.opening))), self.opening)

    @abstractmethod
    def _own_floors(self) -> Floats:
        """Return the floor that the links' own floors give each item."""

    @abstractmethod
    def nearest(self, wanted: Floats, weights: Floats) -> Floats:
        """Return prices by item under which each pair pays about what is wanted."""

    @abstractmethod
    def paid(self, prices: Floats) -> Floats:
        """Turn prices by row and item into what each pair pays."""

    @abstractmethod
    def mean_of_pairs(self, by_pair: Floats, weights: Floats) -> Floats:
        """Return, by row and item, the weighted mean over the pairs that buy the item."""

    @abstractmethod
    def mean_of_links(self, by_link: Floats) -> Floats:
        """Return, by row and item, the mean over the item's links."""

    @abstractmethod
    def tariff(self, first_hour: int, prices: Floats, resting: Floats) -> Tariff:
        """Return the tariff for prices by hour and item. ``resting`` holds in all other hours."""

    @abstractmethod
    def with_tolls(self, tariff: Tariff, first: int, tolls: Floats) -> Tariff:
        """Add tolls by slot and link to a tariff of this form."""

    @abstractmethod
    def held_to_limits(self, tariff: Tariff) -> Tariff:
        """Hold a tariff of this form to these limits, which may not be those that it was made under."""


class LinkForm(Form):
    def _own_floors(self) -> Floats:
        return self.link_floors

    def nearest(self, wanted: Floats, weights: Floats) -> Floats:
        """Each round scales a link by the mean ratio of what is wanted to what is paid, over the pairs that use it."""
        weights = weights + 1e-3 * weights.mean()
        prices = np.exp(self.mean_of_pairs(np.log(wanted / self.pairs.hops), weights))
        prices[self.pairs.users.getnnz(axis=1) == 0] = wanted.min()
        for _ in range(_MATCHING_ROUNDS):
            paid = self.paid(prices)
            prices *= np.exp(self.mean_of_pairs(np.log(wanted / paid), weights / paid))
        return prices

    def paid(self, prices: Floats) -> Floats:
        return self.pairs.sum_over_links(prices)

    def mean_of_pairs(self, by_pair: Floats, weights: Floats) -> Floats:
        total = np.maximum(self.pairs.users @ weights, 1e-300)
        return self.pairs.sum_over_users(by_pair * weights) / total

    def mean_of_links(self, by_link: Floats) -> Floats:
        return by_link

    def tariff(self, first_hour: int, prices: Floats, resting: Floats) -> Tariff:
        by_slot = np.repeat(prices, self.slots_an_hour, axis=0)
        return LinkTariff(self.shop.topology, first_hour * self.slots_an_hour, by_slot, resting)

    def with_tolls(self, tariff: Tariff, first: int, tolls: Floats) -> Tariff:
        assert isinstance(tariff, LinkTariff)
        skipped = first - tariff.first
        prices = tariff.table(tariff.first, max(len(tariff.prices), skipped + len(tolls)))
        prices[skipped : skipped + len(tolls)] += tolls
        return replace(tariff, prices=self.within_limits(prices))

    def held_to_limits(self, tariff: Tariff) -> Tariff:
        assert isinstance(tariff, LinkTariff)
        return replace(tariff, prices=self.within_limits(tariff.prices), resting=self.within_limits(tariff.resting))


class RouteForm(Form):
    def _own_floors(self) -> Floats:
        return self.pairs.links @ self.link_floors

    def nearest(self, wanted: Floats, weights: Floats) -> Floats:
        return self.paid(wanted)

    def paid(self, prices: Floats) -> Floats:
        return self.pairs.fair(np.atleast_2d(prices)).reshape(prices.shape)

    def mean_of_pairs(self, by_pair: Floats, weights: Floats) -> Floats:
        return by_pair

    def mean_of_links(self, by_link: Floats) -> Floats:
        return self.pairs.sum_over_links(by_link) / self.pairs.hops

    def tariff(self, first_hour: int, prices: Floats, resting: Floats) -> Tariff:
        # The table holds fair prices, so that no detour undercuts a shortest route that a part has raised.
        return PairTariff(
            topology=self.shop.topology,
            first=first_hour * self.slots_an_hour,
            slots_a_row=self.slots_an_hour,
            prices=self.pairs.by_sites(self.paid(prices)),
            resting=self.pairs.by_sites(self.paid(resting)),
            tolls=LinkTariff.steady(self.shop.topology, 0.0),
            ceilings=self.pairs.by_sites(self.highest),
            link_floors=self.link_floors,
        )

    def with_tolls(self, tariff: Tariff, first: int, tolls: Floats) -> Tariff:
        assert isinstance(tariff, PairTariff)
        return replace(tariff, tolls=replace(tariff.tolls, first=first, prices=tolls))

    def held_to_limits(self, tariff: Tariff) -> Tariff:
        assert isinstance(tariff, PairTariff)
        lowest = self.pairs.by_sites(self.lowest)
        highest = self.pairs.by_sites(self.highest)
        return replace(
            tariff,
            prices=np.clip(tariff.prices, lowest, highest),
            resting=np.clip(tariff.resting, lowest, highest),
            ceilings=highest,
            link_floors=self.link_floors,
        )


def held_to_limits(shop: Shop) -> Callable[[Tariff], Tariff]:
    """Return the function that holds a tariff of either form to a shop's floors, ceiling and band."""
    form_named = cache(lambda name: form_of(replace(shop, form=name)))
    return lambda tariff: form_named("route" if isinstance(tariff, PairTariff) else "link").held_to_limits(tariff)


def form_of(shop: Shop) -> Form:
    return LinkForm(shop) if shop.form == "link" else RouteForm(shop)
