"""What a transfer pays in a clearing market: what its links really sold for over the last days.

A sale sets the price of only as many Mbit/s as it bought, and an open bid sets none. So nobody
can move the price of a large transfer with a small purchase, or with one that is cancelled.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...model.arrays import Floats
from ...model.clock import Clock
from ...model.contract import Contract
from ...model.load import Load
from ...model.price_rules import Rules
from ...model.tariff import Tariff
from ...model.topology import Route, Topology
from ...pricing.transfers.schedule import Prices

DAYS_REMEMBERED = 3


def _hours(clock: Clock, first: int, slots: int) -> np.ndarray:
    return (np.arange(first, first + slots) * 24 / clock.slots_a_day).astype(np.int64) % 24


def sales_by_hour(contracts: Iterable[Contract], network: Topology, clock: Clock) -> Floats:
    """Return the Mbit/s sold, and the money paid for them, by hour of the day and link."""
    found = np.zeros((2, 24, len(network.links)))
    for contract in contracts:
        slots = contract.end_slot + 1 - contract.start_slot
        hours = np.bincount(_hours(clock, contract.start_slot, slots), minlength=24)
        for route, share in contract.paths:
            links = [network.link_index[link] for link in zip(route, route[1:]) if link in network.link_index]
            volume = hours[:, None] * contract.rate_mbps * share
            found[:, :, links] += volume, volume * contract.unit_price / slots / (len(route) - 1)
    return found


def transfer_prices(sales: Floats, opening: Tariff, rules: Rules, clock: Clock, booked: Load, rate: float) -> Prices:
    """Return the prices for a transfer that could send at ``rate``, beside those that are ``booked``.

    Their Mbit/s are matched first with the sales at that hour of the day, then with the link's
    other sales. The rest pays the ``opening`` tariff.
    """
    network = booked.topology

    def prices(route: Route, first: int, slots: int) -> Floats:
        links = network.links_of(route)
        wanted = np.clip(
            booked.window(first, slots)[:, links] + rate, 1e-9, np.maximum(network.capacities[links], 1e-9)
        )
        same_hour = sales[:, _hours(clock, first, slots)][:, :, links]
        paid, left = np.zeros(wanted.shape), np.ones(wanted.shape)
        for volume, money in (same_hour, sales[:, :, links].sum(axis=1, keepdims=True) - same_hour):
            matched = np.clip(volume / wanted, 0, left)
            paid, left = paid + matched * money / np.maximum(volume, 1e-300), left - matched
        return rules.clip(paid.sum(axis=1) + left.mean(axis=1) * opening.by_slot(route, first, slots))

    return prices
