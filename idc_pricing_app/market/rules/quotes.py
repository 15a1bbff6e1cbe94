"""What a request or a transfer would pay at the tariffs of past clearings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.price_rules import Rules
from ...model.requests import Request, endpoints
from ...model.tariff import SlotTariff, Tariff, UniformTariff
from ...model.topology import Route, Topology
from ...pricing.cheapest_option import TIE
from ...pricing.transfers.schedule import Prices

DAYS_REMEMBERED = 3
_FEW = 0.75  # of the bids that a slot usually has by its clearing


class Outlook(NamedTuple):
    """The clearing for ``slot``: its tariff, and from that slot on, the bids on each."""

    slot: int
    tariff: Tariff
    bids: list[int]
    shadow_prices: list[list[Any]]


def cheapest_option(
    request: Request, network: Topology, rules: Rules, runs: Sequence[tuple[int, int, Tariff]]
) -> tuple[Route, int, float]:
    """Return the route, start and unit price. ``runs`` are (first, slots, tariff), and cover the request's slots."""
    routes = network.routes(*endpoints(network, request), request.routes, request.max_hops)
    delays, prices = np.arange(request.slack + 1), []
    for route in routes:
        tariff = runs[0][2]
        if len(runs) > 1 and not isinstance(tariff, UniformTariff):
            tariff = SlotTariff(request.start, np.concatenate([t.by_slot(route, at, n) for at, n, t in runs]), np.nan)
        prices.append(tariff.posted(route, request.start + delays, request.last + delays))
    table = rules.clip(np.array(prices).T)
    delay, nth = np.argwhere(table <= table.min() * TIE)[0].tolist()
    return routes[nth], request.start + delay, float(table[delay, nth])


def transfer_prices(outlook: Outlook, history: Sequence[tuple[int, int, Tariff]], slots_a_day: int) -> Prices:
    """Return the prices that transfers book at. ``history`` is (slot, bids, tariff) of the last days' clearings.

    A slot far ahead has few bids yet, so its tariff says little. It takes the mean of what
    the same time of day cleared at, so that booking early gets no bargain.
    """
    by_time: dict[int, list[tuple[int, int, Tariff]]] = {}
    for clearing in history:
        by_time.setdefault(clearing[0] % slots_a_day, []).append(clearing)

    def prices(route: Route, first: int, slots: int) -> Floats:
        firm = outlook.tariff.by_slot(route, first, slots).copy()
        for slot in range(first, first + slots):
            earlier = by_time.get(slot % slots_a_day, [])
            so_far = outlook.bids[slot - outlook.slot] if 0 <= slot - outlook.slot < len(outlook.bids) else 0
            if so_far * len(earlier) < _FEW * sum(bids for _, bids, _ in earlier):
                firm[slot - first] = np.mean([tariff.by_slot(route, at, 1) for at, _, tariff in earlier])
        return firm

    return prices
