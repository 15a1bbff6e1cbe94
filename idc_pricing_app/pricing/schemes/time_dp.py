"""A price a slot for one link: Theorem 7."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.market import Market
from ...model.tariff import LinkTariff
from ..offer import Misfit, Offer, Options
from .shared import slot_program


def _links(market: Market) -> list[int]:
    links: set[int] = set()
    for route in market.bundles.routes:
        links.update(market.topology.links_of(route))
    return sorted(links)


def check(market: Market) -> None:
    links = _links(market)
    if len(links) > 1:
        raise Misfit(
            f"time-dp prices one link, and the requests use {len(links)}; use time-uniform, time-flat-link or item"
        )
    slot_program.check(market, "time-dp")


def price(market: Market, options: Options) -> Offer:
    """Within 1 + ε of the best slot prices that are 0 or at least the floor."""

    def post(prices: Floats) -> LinkTariff:
        tariff = LinkTariff.steady(market.topology, market.rules.resting_price).cut(market.first, market.slots)
        tariff.prices[:, _links(market)[0]] = prices
        return tariff

    return slot_program.price(market, np.ones(len(market.book), dtype=int), post)
