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
    search, tariff, bound = search_links(prepared, options, 0.5 if options.exact else 1.0, exact=options.exact)
    return Offer(tariff, choices=search.choices(), certificate=prepared.certificate, scheme_bound=bound)


def search_links(
    prepared: PreparedMarket, options: Options, share: float, *, exact: bool = False
) -> tuple[Search, LinkTariff, float | None]:
    """Return the finished search, its tariff, and what was proven. Searching takes ``share`` of any time limit."""
    market = prepared.market
    merge = _twins(market.bundles.cells)
    slots = merge.tocsc().indices[merge.tocsc().indptr[:-1]] // len(market.topology.links)
    search = Search(prepared, (market.bundles.cells @ merge).sign(), slots, np.zeros((0, 3), dtype=int), options)
    tariff = LinkTariff.unbid(market.topology, market.rules.resting_price).cut(market.first, market.slots)
    last = options.previous.links if isinstance(options.previous, RouteTariff) else options.previous
    previous = None
    if isinstance(last, LinkTariff) and last.topology.links == market.topology.links:
        previous = merge.T @ last.cut(market.first, market.slots).prices.ravel()
    start = np.full(merge.shape[1], np.median(search.problem.ideal) / 3)
    improve(search, start, previous, (0.0, share))
    bound = prove(search) if exact else None
    search.rest(merge.getnnz(axis=0) * float(market.rules.resting_price))
    in_use = merge.getnnz(axis=1) > 0
    tariff.prices.ravel()[in_use] = (merge @ (search.x / merge.getnnz(axis=0)))[in_use]
    return search, tariff, bound


def _twins(cells: sparse.csr_matrix) -> sparse.csr_matrix:
    """Return a 1 for each cell in use and its price. Cells with the same options share one evenly."""
    used = np.flatnonzero(cells.getnnz(axis=0))
    signature = cells.T @ np.random.default_rng(0).integers(2**32, size=(cells.shape[0], 3)).astype(float)
    _, first, twin = np.unique(signature[used], axis=0, return_index=True, return_inverse=True)
    number = np.argsort(np.argsort(first))[twin.ravel()]
    return sparse.csr_matrix((np.ones(len(used)), (used, number)), (cells.shape[1], len(first)))
