"""The prices of a route tariff: every route in use and every part of one, in each slot that it is used."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...model.arrays import Flags, Floats, offsets, unroll
from ...model.bundles import legs
from ...model.market import Market
from ...model.tariff import LinkTariff, RouteTariff, Tariff
from ...model.topology import Route
from ..cheapest_option import by_route
from ..offer import Misfit

MAX_SPLITS = 30_000_000


class RouteParts:
    """``sums`` maps options to the prices that they pay, and ``slots`` prices to their slots.

    Each row of ``splits`` is (whole, left, right).
    """

    def __init__(self, market: Market) -> None:
        self._market = market
        bundles = market.bundles
        _require_small(int(bundles.hops.max()) ** 3 // 6)  # about the splits of the longest route's parts
        slots_of_part = _slots_in_use(market)
        _require_small(sum((len(part) - 2) * int(slots.sum()) for part, slots in slots_of_part.items()))

        self._columns = {part: column for column, part in enumerate(slots_of_part)}
        self._used = np.array(list(slots_of_part.values())).T  # by slot and column
        self.slots = np.nonzero(self._used)[0]
        price_number = np.cumsum(self._used.ravel(), dtype=np.int32).reshape(self._used.shape) - 1

        legs_of_route = [legs(route) for route in bundles.routes]
        leg_counts = np.array([len(own) for own in legs_of_route])[bundles.option_route]
        price_counts = bundles.option_length * leg_counts
        option, place = unroll(price_counts)
        slots_from_start, leg = np.divmod(place, leg_counts[option])
        slot = bundles.option_start[option] + slots_from_start
        columns_of_route = np.array([[self._columns[own[0]], self._columns[own[-1]]] for own in legs_of_route])
        column = columns_of_route[bundles.option_route[option], leg]
        self.sums = sparse.csr_matrix(
            (np.ones(len(slot)), price_number[slot, column], offsets(price_counts)),
            shape=(len(bundles.option_length), int(self._used.sum())),
        )

        splits = [np.zeros((0, 3), dtype=np.int32)]
        for part, slots in slots_of_part.items():
            for cut in range(1, len(part) - 1):
                columns = [self._columns[piece] for piece in (part, part[: cut + 1], part[cut:])]
                splits.append(price_number[:, columns][slots])
        self.splits = np.concatenate(splits)

    def prices_from(self, tariff: Tariff) -> Floats:
        """Return what a fair tariff asks for each part, held to the ceiling, which keeps it fair."""
        market = self._market
        table = np.array([tariff.by_slot(part, market.first, market.slots) for part in self._columns]).T
        return np.minimum(table[self._used], market.rules.max_price)

    def tariff(self, prices: Floats) -> RouteTariff:
        market = self._market
        topology = market.topology
        table = np.full(self._used.shape, np.nan)
        table[self._used] = prices
        links = LinkTariff.steady(topology, market.rules.resting_price).cut(market.first, market.slots)
        routes = {}
        for part, column in self._columns.items():
            if len(part) == 2:
                links.prices[:, topology.link_index[part[0], part[1]]] = table[:, column]
            else:
                routes[part] = table[:, column]
        return RouteTariff(links, routes)


def _slots_in_use(market: Market) -> dict[Route, Flags]:
    """Return the slots in which some option uses each route, and each part of one."""
    bundles = market.bundles
    slots_of_part: dict[Route, Flags] = {}
    for route, options in by_route(bundles):
        owner, place = unroll(bundles.option_length[options])
        slots = bundles.option_start[options][owner] + place
        for part in _parts(route):
            in_use = slots_of_part.setdefault(part, np.zeros(market.slots, dtype=bool))
            in_use[slots] = True
    return slots_of_part


def _parts(route: Route) -> Iterator[Route]:
    for leg in legs(route):
        for stop in range(2, len(leg) + 1):
            for first in range(stop - 1):
                yield leg[first:stop]


def _require_small(splits: int) -> None:
    if splits > MAX_SPLITS:
        raise Misfit(f"route would weigh {splits:,} ways to split a route, over its {MAX_SPLITS:,}; use item")
