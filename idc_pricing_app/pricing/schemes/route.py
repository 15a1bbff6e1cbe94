"""A price per route and slot: Assumption 2 of the paper, with its footnote 4."""

from __future__ import annotations

from dataclasses import replace

from ...model.market import Market
from ...model.tariff import LinkTariff, RouteTariff
from ..bounds.exact import require_small
from ..offer import Certificate, Offer, Options
from ..plan import Plan
from ..search.improve import improve
from ..search.proof import prove
from ..search.route_parts import RouteParts
from ..search.search import PreparedMarket, Search
from . import item, uniform


def price(market: Market, options: Options) -> Offer:
    """Search route prices, each at least that of any part of the route and at most that of any split.

    Link prices are such a tariff, and so in one slot is a uniform price. Both are candidates,
    so this never earns less than they do with the same seed.
    """
    if options.exact:
        require_small(market, "route")
    prepared, parts = PreparedMarket(market), RouteParts(market)
    linked, links, _ = item.search_links(prepared, options, share=0.5)
    start = parts.prices_from(links)
    offers = [Offer(parts.tariff(start), choices=linked.choices())]
    if market.slots == 1:
        flat = uniform.price(market, Options()) if not market.book.flexible.any() else None
        offers += [Offer(parts.tariff(parts.prices_from(flat.tariff)))] if flat else []

    search = Search(prepared, parts.sums, parts.slots, parts.splits, options)
    search.start(start, linked.choice)
    last = options.previous
    known = isinstance(last, RouteTariff) and last.links.topology.links == market.topology.links
    improve(search, start, parts.prices_from(last) if last and known else None, (0.5, 1.0))
    certificate, bound = prepared.certificate, prove(search) if options.exact else None
    if bound is not None and market.slots == 1:  # there, every fair tariff is a route tariff
        certificate = Certificate(min(certificate.bound, bound), certificate.shadow_prices)
    search.rest(parts.prices_from(LinkTariff.unbid(market.topology, market.rules.resting_price)))
    offers.append(Offer(parts.tariff(search.x), choices=search.choices()))

    # The search saw interpolated demand, so the candidates are compared on the true one.
    plans = [Plan("route", market, offer) for offer in offers]
    rationed = plans[0].rationed.sum()
    _, best = max((plan.revenue, n) for n, plan in enumerate(plans) if plan.rationed.sum() <= rationed)
    return replace(offers[best], certificate=certificate, scheme_bound=bound)
