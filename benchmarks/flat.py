"""The best flat price in hindsight, for a season of customers. It shares no code with the product's market."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from idc_pricing_app.model.arrays import Floats

from .kinds import LAST_WEEK, WAIT_SLOTS, Season

_CEILING = 200
_LEVELS = 33


class Revenue(NamedTuple):
    last_week: float
    all_weeks: float

    @classmethod
    def of(cls, season: Season, payments: Floats) -> Revenue:
        return cls(payments[season.start >= LAST_WEEK].sum(), payments.sum())


def payments_at(season: Season, prices: Floats) -> Floats:
    """Return what each customer pays at its own fixed price: first come, first served, at the first start with room."""
    network = season.network
    links = [network.links_of(network.route(*pair)) for pair in season.pairs]
    room = np.tile(network.capacities, (season.start.max() + season.length.max() + WAIT_SLOTS, 1))
    rates = season.rate * (prices <= season.limit)
    if season.kind.elastic:
        rates = np.array([season.demand(customer)(price) for customer, price in enumerate(prices)])
    paid = np.zeros(len(prices))
    for customer in np.flatnonzero(rates):
        own = links[season.pair[customer]]
        for start in range(season.start[customer], season.start[customer] + season.wait[customer] + 1):
            slots = slice(start, start + season.length[customer])
            if room[slots, own].min() >= rates[customer]:
                room[slots, own] -= rates[customer]
                paid[customer] = prices[customer] * rates[customer]
                break
    return paid


def best_flat(season: Season) -> Revenue:
    """Return each period's revenue at its best single price per slot, or per link and slot, under the ceiling."""
    hops = np.array([len(season.network.route(*pair)) - 1 for pair in season.pairs])[season.pair]
    revenues = []
    for links in (1, hops):
        levels = np.quantile(season.limit / season.length / links, np.linspace(0.02, 0.98, _LEVELS))
        for level in np.unique(np.clip(levels, 1, _CEILING)):
            prices = np.minimum(level * links, _CEILING) * season.length
            revenues.append(Revenue.of(season, payments_at(season, prices)))
    return Revenue(*np.max(revenues, axis=0))
