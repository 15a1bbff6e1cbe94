"""A price per route and slot: Assumption 2 of the paper, with its footnote 4."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from ...model.market import Market
from ...model.tariff import LinkTariff, RouteTariff
from ..bounds import route_program
from ..offer import Certificate, Offer, Options
from ..plan import Plan
from ..search.anneal import PreparedMarket, Search
from ..search.route_parts import RouteParts
from ..search.schedules import improve
from . import item, uniform

_EXACT_SECONDS = 30.0


def price(market: Market, options: Options) -> Offer:
    """Search route prices, each at least that of any part of the route and at most that of any split.

    Link prices are such a tariff, and so in one slot is a uniform price. Both are candidates,
    so this never earns less than they do with the same seed.
    """
    if options.exact:
        route_program.require_small(market)
    prepared, parts = PreparedMarket(market), RouteParts(market)
    linked, links = item.search_links(prepared, options, share=0.5)
    start = parts.prices_from(links)
    offers = [Offer(parts.tariff(start), choices=linked.choices())]
    if market.slots == 1:
        flat = uniform.price(market, Options()) if not market.book.flexible.any() else None
        offers += [Offer(parts.tariff(parts.prices_from(flat.tariff)))] if flat else []

    search = Search(prepared, parts.sums, parts.splits, options)
    search.start(start, linked.choice)
    last = options.previous
    known = isinstance(last, RouteTariff) and last.links.topology.links == market.topology.links
    improve(search, start, parts.prices_from(last) if last and known else None, (0.5, 1.0))
    certificate, bound = prepared.certificate, np.inf
    if options.exact:
        seconds = _EXACT_SECONDS if options.time_limit is None else max(options.deadline - time.monotonic(), 0.1)
        found, bound = route_program.solve(market, prepared.curves, parts, seconds)
        if found is not None:
            search.adopt(parts.made_fair(found * (1 - 1e-7)))
        certificate = Certificate(min(certificate.bound, bound), certificate.shadow_prices)
    search.rest(parts.prices_from(LinkTariff.unbid(market.topology, market.rules.resting_price)))
    offers.append(Offer(parts.tariff(search.x), choices=search.choices()))

    # The search saw interpolated demand, so the candidates are compared on the true one.
    plans = [Plan("route", market, offer) for offer in offers]
    rationed = plans[0].rationed.sum()
    revenue, best = max((plan.revenue, n) for n, plan in enumerate(plans) if plan.rationed.sum() <= rationed)
    details = {"proven_gap": 1 - revenue / certificate.bound if certificate.bound else 0.0} if options.exact else {}
    return replace(offers[best], certificate=certificate, details=details)
