"""Link prices by trying them all: Theorem 3."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Flags, Ints
from ...model.market import Market
from ...model.tariff import LinkTariff
from ..capacity import SLACK, STEERED
from ..offer import Offer, Options
from .shared.ladder_sums import Answers, Sums, require_small, rows_by, rungs

_OVERFULL = -1  # the revenue of a tariff that does not fit, which is below that of any other


class _AskedBundle(NamedTuple):
    rows: Ints
    pays: Flags
    """Which of the cells in use it pays for."""
    answers: Answers
    """With an axis for each cell in use."""


def check(market: Market) -> None:
    cells = int(np.count_nonzero(market.bundles.cells.getnnz(axis=0)))
    require_small(market.rules, "exhaustive", lambda rung_count: rung_count**cells)


def price(market: Market, options: Options) -> Offer:
    """Try zero and every rung on each link and slot in use, and post the best tariff that fits.

    It is within 1 + ε of the best link tariff whose prices are 0 or at least the floor. The
    table has (K + 2) ** cells entries, so this is for four cells or so at ε = 0.1.
    """
    cells = market.bundles.cells
    cell_prices = rungs(market.rules)
    sums = Sums(market)
    used = np.flatnonzero(cells.getnnz(axis=0))
    revenue = np.zeros((len(cell_prices),) * len(used))
    asked = []
    for number, rows in enumerate(rows_by(market.bundles.of_request)):
        pays = np.isin(used, cells[number].indices)
        answers = sums.ask(rows, terms=int(pays.sum()))
        answers = answers._replace(which=answers.which.reshape(np.where(pays, len(cell_prices), 1)))
        revenue += answers.revenue()
        asked.append(_AskedBundle(rows, pays, answers))

    unconstrained_revenue = revenue.max()
    for axis, room in enumerate(market.room[used]):
        if room < np.inf:
            load = sum(bundle.answers.rates[bundle.answers.which] for bundle in asked if bundle.pays[axis])
            revenue[np.broadcast_to(load > room * SLACK, revenue.shape)] = _OVERFULL
    any_fits = revenue.max() > _OVERFULL
    dearest = revenue.size - 1
    best = np.unravel_index(revenue.argmax() if any_fits else dearest, revenue.shape)
    steered = any_fits and revenue[best] < unconstrained_revenue

    unit_prices = np.zeros(len(market.book))
    for bundle in asked:
        which = np.broadcast_to(bundle.answers.which, revenue.shape)
        unit_prices[bundle.rows] = bundle.answers.prices[which[best]]
    tariff = LinkTariff.steady(market.topology, market.rules.resting_price).cut(market.first, market.slots)
    tariff.prices.ravel()[used] = cell_prices[list(best)]
    return Offer(
        tariff,
        unit_prices=unit_prices,
        questions=sums.questions,
        ratio=None if steered else 1 + market.rules.epsilon,
        notes=(STEERED,) if steered else (),
    )
