"""What each option costs at a tariff, and which one a request takes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.bundles import Bundles, legs
from ..model.market import Market
from ..model.tariff import LinkTariff, Tariff
from ..model.topology import Route
from .offer import Choices

TIE = 1 + 1e-9
"""Options whose prices are within this factor cost the same."""


def by_route(bundles: Bundles) -> Iterator[tuple[Route, Ints]]:
    """Yield each route with the options that use it."""
    order = np.argsort(bundles.option_route, kind="stable")
    ends = np.searchsorted(bundles.option_route[order], np.arange(1, len(bundles.routes)))
    return zip(bundles.routes, np.split(order, ends))


def option_prices(market: Market, tariff: Tariff) -> Floats:
    """Return the unit price of every option."""
    bundles = market.bundles
    if isinstance(tariff, LinkTariff):
        return market.rules.clip(bundles.cells @ tariff.table(market.first, market.slots).ravel())
    posted = np.zeros(len(bundles.option_route))
    for route, options in by_route(bundles):
        starts = market.first + bundles.option_start[options]
        for leg in legs(route):
            posted[options] += tariff.posted(leg, starts, starts + bundles.option_length[options] - 1)
    return market.rules.clip(posted)


def cheapest(market: Market, prices: Floats) -> Choices:
    """Give each request its cheapest option. Among ties take the first that has room, if any has."""
    bundles = market.bundles
    if not market.book.flexible.any():
        return Choices.unsplit(bundles.first_options)
    least = np.minimum.reduceat(prices, bundles.option_at[:-1])
    tied = np.flatnonzero(prices <= np.repeat(least, np.diff(bundles.option_at)) * TIE)
    tied_at = np.searchsorted(tied, bundles.option_at)
    chosen = tied[tied_at[bundles.of_request]]
    if not market.limited:
        return Choices.unsplit(chosen)

    cells = bundles.cells
    rates = market.book.demands.at(prices[chosen])
    movable = (np.diff(tied_at)[bundles.of_request] > 1) & (rates > 0)
    room = market.room - bundles.load(chosen[~movable], rates[~movable])
    for row in np.flatnonzero(movable):
        bundle = bundles.of_request[row]
        candidates = tied[tied_at[bundle] : tied_at[bundle + 1]]
        cells_of_candidate = [cells.indices[cells.indptr[option] : cells.indptr[option + 1]] for option in candidates]
        fitting_mbps = [min(room[used].min(), rates[row]) for used in cells_of_candidate]
        best = int(np.argmax(fitting_mbps))
        chosen[row] = candidates[best]
        room[cells_of_candidate[best]] -= rates[row]
    return Choices.unsplit(chosen)
