"""What a request would pay at the tariffs of past clearings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...model.price_rules import Rules
from ...model.requests import Request, endpoints
from ...model.tariff import LinkTariff, RouteTariff, SlotTariff, Tariff, UniformTariff
from ...model.topology import Route, Topology
from ...pricing.cheapest_option import TIE


class Outlook(NamedTuple):
    """The clearing for ``slot``: its tariff, and from that slot on, the bids on each."""

    slot: int
    tariff: Tariff
    bids: list[int]
    shadow_prices: list[list[Any]]


def under_config(stored: Tariff, scheme: str, opening: Tariff, old_default: float | None, default: float) -> Tariff:
    """Return the last clearing's tariff with today's default price wherever it had the one of its own time."""
    if scheme == "fixed":
        return opening
    if isinstance(stored, RouteTariff):
        return replace(stored, links=under_config(stored.links, scheme, opening, old_default, default))  # type: ignore[arg-type]
    if isinstance(stored, LinkTariff):
        return replace(stored, resting=np.where(stored.resting == old_default, default, stored.resting))
    if isinstance(stored, SlotTariff) and stored.resting == old_default:
        return replace(stored, resting=default)
    return opening if isinstance(stored, UniformTariff) and stored.price == old_default else stored


def cheapest_option(
    request: Request, network: Topology, rules: Rules | None, runs: Sequence[tuple[int, int, Tariff]]
) -> tuple[Route, int, float]:
    """Return the route, start and unit price, clipped by any ``rules``. ``runs`` are (first, slots, tariff)."""
    network = network.round_maintenance(request.src, request.dst, request.start, request.latest)
    routes = network.routes(*endpoints(network, request), request.routes, request.max_hops)
    delays, prices = np.arange(request.slack + 1), []
    for route in routes:
        tariff = runs[0][2]
        if len(runs) > 1 and not isinstance(tariff, UniformTariff):
            tariff = SlotTariff(request.start, np.concatenate([t.by_slot(route, at, n) for at, n, t in runs]), np.nan)
        prices.append(tariff.posted(route, request.start + delays, request.last + delays))
    table = rules.clip(np.array(prices).T) if rules else np.array(prices).T
    delay, nth = np.argwhere(table <= table.min() * TIE)[0].tolist()
    return routes[nth], request.start + delay, float(table[delay, nth])
