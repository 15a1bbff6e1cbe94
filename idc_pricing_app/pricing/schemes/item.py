"""A price per link and slot, on any network: the paper's open problem."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.market import Market
from ...model.tariff import LinkTariff, RouteTariff
from ..bounds.exact import require_small
from ..offer import Offer, Options
from ..search.improve import improve
from ..search.proof import prove
from ..search.search import PreparedMarket, Search


def price(market: Market, options: Options) -> Offer:
    """Search link prices for the most revenue at which every link fits.

    No ratio is proven beforehand: the plan's upper bound says how near the best it is. Demand
    is summed once per route and interval, and from there the cost does not depend on the users.
    """
    if options.exact:
        require_small(market, "item")
    prepared = PreparedMarket(market)
    share = prepared.parameters.time.link_share if options.exact else 1.0
    search, tariff, bound = search_links(prepared, options, share, exact=options.exact)
    return Offer(tariff, choices=search.choices(), certificate=prepared.certificate, scheme_bound=bound)


def search_links(
    prepared: PreparedMarket, options: Options, share: float, *, exact: bool = False
) -> tuple[Search, LinkTariff, float | None]:
    """Return the finished search, its tariff, and what was proven. Searching takes ``share`` of any time limit."""
    market = prepared.market
    cell_prices = _twins(market.bundles.cells)
    cells_of_price = cell_prices.tocsc()
    cells_per_price = cell_prices.getnnz(axis=0)
    first_cell = cells_of_price.indices[cells_of_price.indptr[:-1]]
    search = Search(
        prepared,
        sums=(market.bundles.cells @ cell_prices).sign(),
        slots=first_cell // len(market.topology.links),
        splits=np.zeros((0, 3), dtype=int),
        options=options,
    )

    last = options.previous.links if isinstance(options.previous, RouteTariff) else options.previous
    previous = None
    if isinstance(last, LinkTariff) and last.topology.links == market.topology.links:
        previous = cell_prices.T @ last.cut(market.first, market.slots).prices.ravel()
    start = np.full(len(cells_per_price), search.typical_price / search.parameters.schedule.start_divisor)
    improve(search, start, previous, span=(0.0, share))
    bound = prove(search) if exact else None
    search.rest(cells_per_price * float(market.rules.resting_price))

    tariff = LinkTariff.steady(market.topology, market.rules.resting_price).cut(market.first, market.slots)
    in_use = cell_prices.getnnz(axis=1) > 0
    link_prices = cell_prices @ (search.best_prices / cells_per_price)
    tariff.prices.ravel()[in_use] = link_prices[in_use]
    return search, tariff, bound


def _twins(cells: sparse.csr_matrix) -> sparse.csr_matrix:
    """Return a 1 for each cell in use and its price. Cells with the same options share one evenly."""
    used = np.flatnonzero(cells.getnnz(axis=0))
    # Sums of random numbers, three for each option, tell the cells' sets of options apart.
    option_tags = np.random.default_rng(0).integers(2**32, size=(cells.shape[0], 3)).astype(float)
    signature = cells.T @ option_tags
    _, first, twin = np.unique(signature[used], axis=0, return_index=True, return_inverse=True)
    rank_by_first_cell = np.argsort(np.argsort(first))
    price_of_cell = rank_by_first_cell[twin.ravel()]
    return sparse.csr_matrix((np.ones(len(used)), (used, price_of_cell)), shape=(cells.shape[1], len(first)))
