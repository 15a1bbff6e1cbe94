"""Link prices by trying them all: Theorem 3."""

from __future__ import annotations

import numpy as np

from ...model.market import Market
from ...model.tariff import LinkTariff
from ..capacity import SLACK, STEERED
from ..offer import Offer, Options
from .shared.ladder_sums import Sums, require_small, rows_by, rungs


def check(market: Market) -> None:
    cells = int(np.count_nonzero(market.bundles.cells.getnnz(axis=0)))
    require_small(market.rules, "exhaustive", lambda choices: choices**cells)


def price(market: Market, options: Options) -> Offer:
    """Try zero and every rung on each link and slot in use, and post the best tariff that fits.

    It is within 1 + ε of the best link tariff whose prices are 0 or at least the floor. The
    table has (K + 2) ** cells entries, so this is for four cells or so at ε = 0.1.
    """
    cells, choices, sums = market.bundles.cells, rungs(market.rules), Sums(market)
    used = np.flatnonzero(cells.getnnz(axis=0))
    revenue = np.zeros((len(choices),) * len(used))
    asked = []
    for bundle, rows in enumerate(rows_by(market.bundles.of_request)):
        pays = np.isin(used, cells[bundle].indices)
        prices, rates, which = sums.ask(rows, int(pays.sum()))
        which = which.reshape(np.where(pays, len(choices), 1))
        revenue += (prices * rates)[which]
        asked.append((rows, pays, prices, rates, which))

    unconstrained = revenue.max()
    for axis, room in enumerate(market.room[used]):
        if room < np.inf:
            load = sum(rates[which] for _, pays, _, rates, which in asked if pays[axis])
            revenue[np.broadcast_to(load > room * SLACK, revenue.shape)] = -1
    best = np.unravel_index(revenue.argmax() if revenue.max() >= 0 else revenue.size - 1, revenue.shape)
    unit_prices = np.zeros(len(market.book))
    for rows, _, prices, _, which in asked:
        unit_prices[rows] = prices[np.broadcast_to(which, revenue.shape)[best]]
    tariff = LinkTariff.unbid(market.topology, market.rules.resting_price).cut(market.first, market.slots)
    tariff.prices.ravel()[used] = choices[list(best)]
    steered = 0 <= revenue[best] < unconstrained
    return Offer(
        tariff,
        unit_prices=unit_prices,
        questions=sums.questions,
        ratio=None if steered else 1 + market.rules.epsilon,
        notes=(STEERED,) if steered else (),
    )
