"""The last pricing's tariff, and what a request would pay at the tariffs in force."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Callable, NamedTuple

import numpy as np

from ....model.arrays import Floats
from ....model.load import whole_paths
from ....model.requests import Request, endpoints
from ....model.tariff import LinkTariff, RouteTariff, SlotTariff, Tariff, UniformTariff
from ....model.topology import Route, Topology
from ....pricing.cheapest_option import TIE


class Outlook(NamedTuple):
    """The pricing of ``slot``: its tariff, and from that slot on, the bids on each."""

    slot: int
    tariff: Tariff
    bids: list[int]
    shadow_prices: list[list[Any]]


class TariffRun(NamedTuple):
    """The tariff of some slots."""

    first: int
    slots: int
    tariff: Tariff


class CheapestOption(NamedTuple):
    route: Route
    start: int
    unit_price: float


def under_config(stored: Tariff, scheme: str, opening: Tariff, old_default: float | None, default: float) -> Tariff:
    """Return the last clearing's tariff with today's default price wherever it had the one of its own time."""

    def links_under_config(links: LinkTariff) -> LinkTariff:
        return replace(links, resting=np.where(links.resting == old_default, default, links.resting))

    if scheme == "fixed":
        return opening
    if isinstance(stored, RouteTariff):
        return replace(stored, links=links_under_config(stored.links))
    if isinstance(stored, LinkTariff):
        return links_under_config(stored)
    if isinstance(stored, SlotTariff) and stored.resting == old_default:
        return replace(stored, resting=default)
    if isinstance(stored, UniformTariff) and stored.price == old_default:
        return opening
    return stored


def cheapest_option(
    request: Request, network: Topology, runs: Sequence[TariffRun], unit_prices: Callable[[Floats], Floats]
) -> CheapestOption:
    """Return the earliest of the cheapest options, whether or not it has room."""
    network = network.round_maintenance(request.src, request.dst, request.start, request.latest)
    routes = network.routes(*endpoints(network, request), request.routes, request.max_hops)
    delays = np.arange(request.slack + 1)
    summed = np.zeros((len(routes), len(delays)))
    for nth, route in enumerate(routes):
        for direction, _ in whole_paths(route, two_way=request.two_way):
            summed[nth] += _joined(runs, direction).posted(direction, request.start + delays, request.last + delays)
    by_delay_and_route = unit_prices(summed.T)
    cheapest = by_delay_and_route <= by_delay_and_route.min() * TIE
    delay, nth = np.argwhere(cheapest)[0].tolist()
    return CheapestOption(routes[nth], request.start + delay, float(by_delay_and_route[delay, nth]))


def _joined(runs: Sequence[TariffRun], route: Route) -> Tariff:
    """Return one tariff that prices a route as some runs do."""
    if len(runs) == 1 or isinstance(runs[0].tariff, UniformTariff):
        return runs[0].tariff
    prices = np.concatenate([run.tariff.by_slot(route, run.first, run.slots) for run in runs])
    return SlotTariff(runs[0].first, prices, resting=np.nan)
