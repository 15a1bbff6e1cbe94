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
    prepared = PreparedMarket(market)
    parts = RouteParts(market)
    link_share = prepared.parameters.time.link_share
    link_search, link_tariff, _ = item.search_links(prepared, options, link_share)
    start = parts.prices_from(link_tariff)
    offers = [Offer(parts.tariff(start), choices=link_search.choices())]
    if market.slots == 1 and not market.book.flexible.any():
        uniform_tariff = uniform.price(market, Options()).tariff
        offers.append(Offer(parts.tariff(parts.prices_from(uniform_tariff))))

    search = Search(prepared, parts.sums, parts.slots, parts.splits, options)
    search.start(start, link_search.best_choice)
    last = options.previous
    previous = None
    if isinstance(last, RouteTariff) and last.links.topology.links == market.topology.links:
        previous = parts.prices_from(last)
    improve(search, start, previous, span=(link_share, 1.0))
    certificate = prepared.certificate
    bound = prove(search) if options.exact else None
    if bound is not None and market.slots == 1:  # there, every fair tariff is a route tariff
        certificate = Certificate(min(certificate.bound, bound), certificate.shadow_prices)
    search.rest(parts.prices_from(LinkTariff.steady(market.topology, market.rules.resting_price)))
    offers.append(Offer(parts.tariff(search.best_prices), choices=search.choices()))
    return replace(_best_offer(market, offers), certificate=certificate, scheme_bound=bound)


def _best_offer(market: Market, offers: list[Offer]) -> Offer:
    """Return the offer that earns most and rations no more requests than the first. The last wins a tie."""
    # The search saw interpolated demand, so the candidates are compared on the true one.
    plans = [Plan("route", market, offer) for offer in offers]
    most_rationed = plans[0].rationed.sum()
    ranking = [(plan.revenue, number) for number, plan in enumerate(plans) if plan.rationed.sum() <= most_rationed]
    _, best = max(ranking)
    return offers[best]
