"""The floor, the ceiling and the default price that follow from a price list."""

from __future__ import annotations

import statistics

from ..files.text import report
from ..files.yaml_file import Document
from ..model.price_list import PriceList
from ..model.price_rules import MIN_PRICE
from ..model.topology import Topology
from .schema import MarketSection


def derive_limits(document: Document, market: MarketSection, price_list: PriceList, topology: Topology) -> None:
    """Set the limits that ``market`` leaves out, wide enough that only the band binds."""
    starting = starting_prices(price_list, topology, market.tariff) or [market.min_price]
    dearest = max(*starting, *map(max, price_list.slot_prices))
    lowest = max(min(starting) * price_list.band.low, MIN_PRICE)
    highest = dearest * price_list.band.high

    problems = []
    if "min_price" not in market.model_fields_set:
        market.min_price = lowest
    elif market.min_price > highest:
        reason = _outside(price_list, market.min_price, "over the most that the price_list allows", highest)
        problems.append(document.problem(("market", "min_price"), reason))
    if "max_price" not in market.model_fields_set:
        market.max_price = highest
    elif market.max_price < lowest:
        reason = _outside(price_list, market.max_price, "under the least that the price_list allows", lowest)
        problems.append(document.problem(("market", "max_price"), reason))
    report(problems)

    if market.default_price is None:
        usual = statistics.median_low(starting)
        market.default_price = min(max(usual, market.min_price), market.max_price)
    elif market.default_price > market.max_price:
        reason = _outside(price_list, market.default_price, "over the ceiling", market.max_price)
        problems.append(document.problem(("market", "default_price"), reason))
    elif market.default_price < market.min_price:
        reason = _outside(price_list, market.default_price, "under the floor", market.min_price)
        problems.append(document.problem(("market", "default_price"), reason))
    report(problems)


def starting_prices(price_list: PriceList, topology: Topology, tariff: str) -> list[float]:
    """Return what the floor and the ceiling hold for: each route's list price, or under ``link`` its price a hop."""
    prices = []
    for src in topology.sites:
        for dst, hops in hops_from(topology, src).items():
            price = price_list.slot_price(src, dst)
            prices.append(price / hops if tariff == "link" else price)
    return prices


def hops_from(topology: Topology, src: str) -> dict[str, int]:
    """Return the length of the route to each other site that has one."""
    hops = {src: 0}
    for site, previous in topology.tree(src).items():
        if site != src:
            hops[site] = hops[previous] + 1
    del hops[src]
    return hops


def _outside(price_list: PriceList, given: float, where: str, limit: float) -> str:
    return (
        f"comes to {price_list.text(given)}, which is {where}, {price_list.text(limit)}; "
        "remove it, or write it in the list's unit"
    )
