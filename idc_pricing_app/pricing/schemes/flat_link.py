"""One price for every link and slot: Theorem 4, the paper's "single link pricing"."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.market import Market
from ...model.tariff import LinkTariff
from ..capacity import STEERED, first_that_fits
from ..offer import Misfit, Offer, Options


def sizes(market: Market) -> Ints:
    """Return each request's links times slots."""
    return market.hops * (market.book.shapes.end - market.book.shapes.start + 1)


def check(market: Market) -> None:
    rules = market.rules
    longest = sizes(market).max()
    if longest * rules.min_price > rules.max_price:
        raise Misfit(
            f"flat-link may not pass the ceiling, and a request of {longest} links times slots does so even "
            "at the floor; use time-flat-link or item, which clip the sum"
        )


def candidates(market: Market, size: Ints) -> tuple[Floats, int]:
    """Return the rungs that keep every request under the ceiling, and the first that fits the links."""
    ladder = market.rules.ladder
    allowed = ladder[ladder * size.max() <= market.rules.max_price]
    return allowed, first_that_fits(market, len(allowed), lambda rung: size * allowed[rung])


def post(market: Market, link_price: float) -> LinkTariff:
    prices = np.full((market.slots, len(market.topology.links)), link_price)
    return LinkTariff(market.topology, market.first, prices, prices[0])


def price(market: Market, options: Options) -> Offer:
    """Try each rung as the price of all links, keeping the paper's rule that no sum passes the ceiling.

    It is within p̄ (ceiling over floor) of the best link prices that are all at least the floor:
    those charge everybody at least what the lowest rung does, and at most p̄ times that.
    The cost is O(N K).
    """
    size = sizes(market)
    allowed, fitting = candidates(market, size)
    revenue = np.zeros(len(allowed))
    for cells in np.unique(size):
        unit_prices = cells * allowed
        revenue += unit_prices * market.book.demands.total(unit_prices, np.flatnonzero(size == cells))
    best = fitting + int(revenue[fitting:].argmax())
    steered = revenue[best] < revenue.max()
    return Offer(
        post(market, allowed[best]),
        unit_prices=size * allowed[best],
        questions=len(allowed),
        ratio=None if steered else market.rules.max_price / market.rules.min_price,
        notes=(STEERED,) if steered else (),
    )
