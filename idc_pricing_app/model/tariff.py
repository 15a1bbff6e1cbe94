"""Posted prices. A request's unit price is what its tariff posts, clipped to floor and ceiling."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .arrays import Floats, Ints
from .errors import InputError
from .fair_prices import make_fair, parts_of
from .load import window
from .topology import Route, Topology


def _spread(price: Any, *shape: int) -> Floats:
    try:
        prices = np.full(shape, price, dtype=float)
    except (TypeError, ValueError):
        size = " by ".join(map(str, shape))
        raise InputError(f"must be one number, or an array of {size} in the topology's order", "price") from None
    if (prices < 0).any():
        raise InputError("must not be negative", "price")
    return prices


class Tariff(ABC):
    """Where a table holds NaN, or ends, nobody bid, and the ``resting`` price applies."""

    @abstractmethod
    def by_slot(self, route: Route, first: int, slots: int) -> Floats:
        """Return what a route costs in each of some slots, bought alone."""

    def posted(self, route: Route, starts: Ints, ends: Ints) -> Floats:
        """Return the price of a route, before clipping, for each of some intervals."""
        first = int(starts.min())
        prices = np.append(self.by_slot(route, first, int(ends.max()) + 1 - first), 0)
        # Summing each interval afresh keeps the rounding far below a bid's slack, unlike a running total.
        return np.add.reduceat(prices, np.column_stack([starts, ends + 1]).ravel() - first)[::2]

    @abstractmethod
    def document(self, first: int, slots: int) -> dict[str, Any]:
        """Return the prices of some slots as ``solve --json`` and the REST API give them."""

    @abstractmethod
    def after(self, previous: Tariff, slot: int, floor: float) -> Tariff:
        """Return this tariff resting on its prices in ``slot``, or where it has none, as ``previous`` did.

        A price under the floor does not count: it was only a part of somebody's sum.
        """

    @abstractmethod
    def cut(self, first: int, slots: int) -> Tariff:
        """Return this tariff for some slots only."""


@dataclass(frozen=True)
class UniformTariff(Tariff):
    """One unit price, whatever the route and however many the slots."""

    price: float

    def by_slot(self, route: Route, first: int, slots: int) -> Floats:
        return np.full(slots, self.price)

    def posted(self, route: Route, starts: Ints, ends: Ints) -> Floats:
        return np.full(len(starts), self.price)

    def document(self, first: int, slots: int) -> dict[str, Any]:
        return {"uniform_price": self.price}

    def after(self, previous: Tariff, slot: int, floor: float) -> Tariff:
        return self

    def cut(self, first: int, slots: int) -> Tariff:
        return self


@dataclass(frozen=True)
class SlotTariff(Tariff):
    """One price a slot, whatever the route."""

    first: int
    prices: Floats
    resting: float

    def by_slot(self, route: Route, first: int, slots: int) -> Floats:
        return np.nan_to_num(window(self.prices, self.first, first, slots, np.nan), nan=self.resting)

    def document(self, first: int, slots: int) -> dict[str, Any]:
        prices = self.by_slot((), first, slots).tolist()
        return {"slot_prices": [{"slot": first + t, "price": price} for t, price in enumerate(prices)]}

    def after(self, previous: Tariff, slot: int, floor: float) -> Tariff:
        cleared = float(self.cut(slot, 1).prices[0])
        before = previous.resting if isinstance(previous, SlotTariff) else self.resting
        return replace(self, resting=cleared if cleared >= floor else before)

    def cut(self, first: int, slots: int) -> SlotTariff:
        return replace(self, first=first, prices=window(self.prices, self.first, first, slots, np.nan))


@dataclass(frozen=True)
class LinkTariff(Tariff):
    """``prices[t, link]`` for slot ``first + t``. A route costs the sum of its links."""

    topology: Topology
    first: int
    prices: Floats
    resting: Floats

    @classmethod
    def steady(cls, topology: Topology, price: Floats | float) -> LinkTariff:
        """Return the tariff that is the same in every slot: one price, or one for each link."""
        return cls(topology, 0, np.zeros((0, len(topology.links))), _spread(price, len(topology.links)))

    def table(self, first: int, slots: int, links: Any = slice(None)) -> Floats:
        """Return the price of some links in some slots, bid on or not."""
        prices = window(self.prices[:, links], self.first, first, slots, np.nan)
        return np.where(np.isnan(prices), self.resting[links], prices)

    def by_slot(self, route: Route, first: int, slots: int) -> Floats:
        return self.table(first, slots, self.topology.links_of(route)).sum(axis=1)

    def document(self, first: int, slots: int) -> dict[str, Any]:
        return {
            "link_prices": [
                {"src": src, "dst": dst, "slot": first + t, "price": price}
                for t, row in enumerate(self.table(first, slots).tolist())
                for (src, dst), price in zip(self.topology.links, row)
                if (src, dst) not in self.topology.missing
            ]
        }

    def after(self, previous: Tariff, slot: int, floor: float) -> LinkTariff:
        links = previous.links if isinstance(previous, RouteTariff) else previous
        cleared, before = (self.cut(slot, 1).prices[0], (links if isinstance(links, LinkTariff) else self).resting)
        return replace(self, resting=np.where(cleared >= floor, cleared, before))

    def cut(self, first: int, slots: int) -> LinkTariff:
        return replace(self, first=first, prices=window(self.prices, self.first, first, slots, np.nan))


@dataclass(frozen=True)
class RouteTariff(Tariff):
    """Link prices, and for longer routes a price a slot from ``links.first`` on.

    A route with no price of its own costs its cheapest split into routes that have one. That
    keeps it at least as dear as its parts and no dearer than any split.
    """

    links: LinkTariff
    routes: dict[Route, Floats]

    def _listed(self, route: Route, first: int, slots: int) -> Floats:
        if len(route) == 2:
            return self.links.by_slot(route, first, slots)
        return window(self.routes.get(route, np.zeros(0)), self.links.first, first, slots, np.nan)

    def by_slot(self, route: Route, first: int, slots: int) -> Floats:
        own = self._listed(route, first, slots)
        if not np.isnan(own).any():
            return own
        cheapest = [np.zeros(slots)]
        for stop in range(2, len(route) + 1):
            ways = [cheapest[at] + self._listed(route[at:stop], first, slots) for at in range(stop - 1)]
            cheapest.append(np.fmin.reduce(ways))
        return np.where(np.isnan(own), cheapest[-1], own)

    def document(self, first: int, slots: int) -> dict[str, Any]:
        return {
            "route_prices": [
                {"route": list(route), "slot": first + t, "price": price}
                for route in (*self.links.topology.directions, *self.routes)
                for t, price in enumerate(self._listed(route, first, slots).tolist())
                if price == price
            ]
        }

    def after(self, previous: Tariff, slot: int, floor: float) -> Tariff:
        return replace(self, links=self.links.after(previous, slot, floor))

    def cut(self, first: int, slots: int) -> Tariff:
        routes = {route: self._listed(route, first, slots) for route in self.routes}
        kept = {route: prices for route, prices in routes.items() if not np.isnan(prices).all()}
        return RouteTariff(self.links.cut(first, slots), kept)


@dataclass(frozen=True)
class PairTariff(Tariff):
    """A price for each pair of sites, and a toll for each link. It is the posted tariff's ``route`` form.

    A route is first given the price of its two ends plus its links' tolls, within the floors and the ceiling. That is
    then raised to the price of its dearest part, and lowered to that of its cheapest split. So every route is priced
    fairly, shortest or not, whatever the tables hold.
    """

    topology: Topology
    first: int
    slots_a_row: int
    prices: Floats
    """``prices[row, src, dst]`` holds for ``slots_a_row`` slots. Row 0 begins with slot ``first``."""
    resting: Floats
    """By source and destination, for the slots that have no row."""
    tolls: LinkTariff
    ceilings: Floats
    """By source and destination."""
    link_floors: Floats
    """A route costs at least the sum of these, unless that is over its ceiling."""

    @classmethod
    def steady(cls, topology: Topology, price: Floats | float) -> PairTariff:
        """Return the tariff that is the same in every slot: one price, or a table by source and destination."""
        prices = _spread(price, len(topology.sites), len(topology.sites))
        no_rows = np.zeros((0, *prices.shape))
        no_tolls = LinkTariff.steady(topology, 0.0)
        no_ceilings = np.full(prices.shape, np.inf)
        return cls(topology, 0, 1, no_rows, prices, no_tolls, no_ceilings, np.zeros(len(topology.links)))

    def table(self, first: int, slots: int, src: Ints, dst: Ints) -> Floats:
        """Return the own prices of some pairs by slot, with no tolls."""
        rows = (np.arange(first, first + slots) - self.first) // self.slots_a_row
        has_row = (rows >= 0) & (rows < len(self.prices))
        table = np.empty((slots, len(src)))
        table[:] = self.resting[src, dst]
        table[has_row] = self.prices[rows[has_row, None], src, dst]
        return table

    def by_slot(self, route: Route, first: int, slots: int) -> Floats:
        parts = parts_of(len(route) - 1)
        sites = np.array([self.topology.index[site] for site in route])
        src = sites[parts.begin]
        dst = sites[parts.end]
        links = self.topology.links_of(route)
        prices = self.table(first, slots, src, dst) + self.tolls.table(first, slots, links) @ parts.links
        prices = np.maximum(prices, self.link_floors[links] @ parts.links)
        prices = np.minimum(prices, self.ceilings[src, dst])
        return make_fair(prices, parts.splits)[:, -1]

    def document(self, first: int, slots: int) -> dict[str, Any]:
        """Return the price of each pair's shortest route."""
        topology = self.topology
        routes = [topology.route(src, dst) for src in topology.sites for dst in topology.tree(src) if dst != src]
        return {
            "route_prices": [
                {"route": list(route), "slot": first + t, "price": price}
                for route in routes
                for t, price in enumerate(self.by_slot(route, first, slots).tolist())
            ]
        }

    def after(self, previous: Tariff, slot: int, floor: float) -> Tariff:
        return self

    def cut(self, first: int, slots: int) -> PairTariff:
        first_row = max((first - self.first) // self.slots_a_row, 0)
        end_row = max((first + slots - 1 - self.first) // self.slots_a_row + 1, 0)
        return replace(
            self,
            first=self.first + first_row * self.slots_a_row,
            prices=self.prices[first_row:end_row],
            tolls=self.tolls.cut(first, slots),
        )
