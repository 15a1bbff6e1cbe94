"""What a transfer pays in a clearing market: what its links really sold for over the last days.

A sale sets the price of only as many Mbit/s as it bought, and an open bid sets none. So nobody
can move the price of a large transfer with a small purchase, or with one that is cancelled.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .....model.arrays import Floats
from .....model.clock import Clock
from .....model.contract import Contract
from .....model.load import Load
from .....model.price_rules import Rules
from .....model.tariff import Tariff
from .....model.topology import Route, Topology
from .....pricing.transfers.schedule import Prices

DAYS_REMEMBERED = 3
_LEAST_MBPS = 1e-9


def _hours(clock: Clock, first: int, slots: int) -> np.ndarray:
    return (np.arange(first, first + slots) * 24 / clock.slots_a_day).astype(np.int64) % 24


class PastSales(NamedTuple):
    """Both are by hour of the day and link, summed over slots."""

    mbps: Floats
    money: Floats


def sales_by_hour(contracts: Iterable[Contract], network: Topology, clock: Clock) -> PastSales:
    found = PastSales(np.zeros((24, len(network.links))), np.zeros((24, len(network.links))))
    for contract in contracts:
        slots = contract.end_slot + 1 - contract.start_slot
        slots_by_hour = np.bincount(_hours(clock, contract.start_slot, slots), minlength=24)
        for route, share in contract.paths:
            links = [network.link_index[link] for link in zip(route, route[1:]) if link in network.link_index]
            mbps = slots_by_hour[:, None] * contract.rate_mbps * share
            found.mbps[:, links] += mbps
            found.money[:, links] += mbps * contract.unit_price / slots / (len(route) - 1)
    return found


def transfer_prices(sales: PastSales, opening: Tariff, rules: Rules, clock: Clock, booked: Load, rate: float) -> Prices:
    """Return the prices for a transfer that could send at ``rate``, beside those that are ``booked``.

    Their Mbit/s are matched first with the sales at that hour of the day, then with the link's
    other sales. The rest pays the ``opening`` tariff.
    """
    network = booked.topology

    def prices(route: Route, first: int, slots: int) -> Floats:
        links = network.links_of(route)
        most_mbps = np.maximum(network.capacities[links], _LEAST_MBPS)
        wanted_mbps = np.clip(booked.window(first, slots)[:, links] + rate, _LEAST_MBPS, most_mbps)
        hours = _hours(clock, first, slots)
        same_hour = PastSales(sales.mbps[hours][:, links], sales.money[hours][:, links])
        other_hours = PastSales(
            mbps=sales.mbps[:, links].sum(axis=0) - same_hour.mbps,
            money=sales.money[:, links].sum(axis=0) - same_hour.money,
        )
        paid = np.zeros(wanted_mbps.shape)
        unmatched_share = np.ones(wanted_mbps.shape)
        for past in (same_hour, other_hours):
            matched_share = np.clip(past.mbps / wanted_mbps, 0, unmatched_share)
            paid += matched_share * past.money / np.maximum(past.mbps, 1e-300)
            unmatched_share -= matched_share
        at_opening_tariff = unmatched_share.mean(axis=1) * opening.by_slot(route, first, slots)
        return rules.clip(paid.sum(axis=1) + at_opening_tariff)

    return prices
