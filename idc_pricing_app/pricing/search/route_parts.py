"""The prices of a route tariff: every route in use and every part of one, in each slot that it is used."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, offsets, unroll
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
        self._market, bundles = market, market.bundles
        _require_small(int(bundles.hops.max()) ** 3 // 6)
        option, place = unroll(bundles.option_length)
        slot = bundles.option_start[option] + place
        used: dict[Route, np.ndarray] = {}
        for route, options in by_route(bundles):
            owner, place = unroll(bundles.option_length[options])
            slots = bundles.option_start[options][owner] + place
            for stop in range(2, len(route) + 1):
                for at in range(stop - 1):
                    used.setdefault(route[at:stop], np.zeros(market.slots, dtype=bool))[slots] = True
        _require_small(sum((len(part) - 2) * int(slots.sum()) for part, slots in used.items()))

        self._routes = {part: n for n, part in enumerate(used)}
        self._used = np.array(list(used.values())).T
        number = np.cumsum(self._used.ravel(), dtype=np.int32).reshape(self._used.shape) - 1
        row = np.array([self._routes[route] for route in bundles.routes])[bundles.option_route][option]
        self.sums = sparse.csr_matrix(
            (np.ones(len(slot)), number[slot, row], offsets(bundles.option_length)),
            (len(bundles.option_length), int(self._used.sum())),
        )
        splits = [np.zeros((0, 3), dtype=np.int32)]
        for part, slots in used.items():
            for cut in range(1, len(part) - 1):
                columns = [self._routes[piece] for piece in (part, part[: cut + 1], part[cut:])]
                splits.append(number[:, columns][slots])
        self.splits, self.slots = np.concatenate(splits), np.nonzero(self._used)[0]

    def prices_from(self, tariff: Tariff) -> Floats:
        """Return what a fair tariff asks for each part, held to the ceiling, which keeps it fair."""
        market = self._market
        table = np.array([tariff.by_slot(part, market.first, market.slots) for part in self._routes]).T
        return np.minimum(table[self._used], market.rules.max_price)

    def tariff(self, x: Floats) -> RouteTariff:
        market, topology = self._market, self._market.topology
        table = np.full(self._used.shape, np.nan)
        table[self._used] = x
        links = LinkTariff.unbid(topology, market.rules.resting_price).cut(market.first, market.slots)
        for part, column in self._routes.items():
            if len(part) == 2:
                links.prices[:, topology.link_index[part[0], part[1]]] = table[:, column]
        return RouteTariff(links, {part: table[:, n] for part, n in self._routes.items() if len(part) > 2})


def _require_small(splits: int) -> None:
    if splits > MAX_SPLITS:
        raise Misfit(f"route would weigh {splits:,} ways to split a route, over its {MAX_SPLITS:,}; use item")
