"""Check a plan against the promises that every scheme makes to tenants."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints, unroll
from ..model.tariff import LinkTariff
from ..model.topology import Route
from .cheapest_option import option_prices
from .plan import Plan

_TOLERANCE = 1 + 1e-7


class Violation(NamedTuple):
    """``rule`` is one of rate, price, envy, arbitrage and option."""

    request: str
    rule: str
    detail: str


class _Finding(NamedTuple):
    """A violation by the request's row, so that findings sort in the requests' order."""

    row: int
    rule: str
    detail: str


def audit(plan: Plan) -> list[Violation]:
    """Return the requests that a plan treats unfairly; none if it is envy-free and arbitrage-free.

    A rate must equal the demand (or fall short of it, if rationed), and a unit price the tariff's.
    No part of a request may cost more than the whole, no split of it in space or time less,
    and none of its other options less.
    """
    if not plan.sales:
        return []
    findings = [*_check_rates(plan), *_check_options(plan), *_check_routes(plan)]
    return [Violation(plan.sales[row].id, rule, detail) for row, rule, detail in sorted(findings)]


def _check_rates(plan: Plan) -> Iterator[_Finding]:
    demanded = plan.market.book.demands.at(plan.unit_prices)
    too_little = (plan.rates * _TOLERANCE < demanded) & ~plan.rationed
    too_much = plan.rates > demanded * _TOLERANCE
    for row in np.flatnonzero(too_little | too_much).tolist():
        yield _Finding(row, "rate", f"gets {plan.rates[row]:g} Mbit/s and demands {demanded[row]:g}")


def _check_options(plan: Plan) -> Iterator[_Finding]:
    market = plan.market
    if not market.book.flexible.any():
        return
    least_of_bundle = np.minimum.reduceat(option_prices(market, plan.tariff), market.bundles.option_at[:-1])
    least = least_of_bundle[market.bundles.of_request]
    for row in np.flatnonzero(market.book.flexible & (plan.unit_prices > least * _TOLERANCE)).tolist():
        yield _Finding(row, "option", f"pays {plan.unit_prices[row]:g} and has an option at {least[row]:g}")


def _check_routes(plan: Plan) -> Iterator[_Finding]:
    sales_on_route = defaultdict(list)
    for row, sale in enumerate(plan.sales):
        for route, _ in sale.paths:
            sales_on_route[route].append((row, sale.start, sale.end))
    is_additive = _is_additive(plan)
    for route, sales in sales_on_route.items():
        rows, starts, ends = np.array(sales).T
        paid = plan.unit_prices[rows]
        whole = _unit_prices(plan, route, starts, ends)
        due = whole
        is_two_way = plan.market.book.shapes.two_way[rows] > 0
        if is_two_way.any():
            both_ways = plan.tariff.posted(route, starts, ends) + plan.tariff.posted(route[::-1], starts, ends)
            due = np.where(is_two_way, plan.market.rules.clip(both_ways), whole)
        for at in np.flatnonzero((paid > due * _TOLERANCE) | (paid * _TOLERANCE < due)):
            yield _Finding(rows[at], "price", f"pays {paid[at]:g} where the tariff says {due[at]:g}")
        if is_additive:
            continue
        dearest_part, cheapest_split = _parts_and_splits(plan, route, starts, ends)
        for at in np.flatnonzero(dearest_part > whole * _TOLERANCE):
            yield _Finding(rows[at], "envy", f"costs {whole[at]:g} while a part of it costs {dearest_part[at]:g}")
        for at in np.flatnonzero(cheapest_split * _TOLERANCE < whole):
            yield _Finding(rows[at], "arbitrage", f"costs {whole[at]:g} whole and {cheapest_split[at]:g} split")


def _is_additive(plan: Plan) -> bool:
    """Sums of link prices are fair if none is negative. That proof spares long routes a cubic search."""
    tariff = plan.tariff
    return type(tariff) is LinkTariff and bool((tariff.table(plan.market.first, plan.market.slots) >= 0).all())


def _unit_prices(plan: Plan, route: Route, starts: Ints, ends: Ints) -> Floats:
    return plan.market.rules.clip(plan.tariff.posted(route, starts, ends))


def _parts_and_splits(plan: Plan, route: Route, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
    """Return for each interval on a route the price of its dearest part, and that of its cheapest split."""
    dearest_part = np.zeros(len(starts))
    cheapest_to_site = [np.zeros(len(starts))]
    for stop in range(2, len(route) + 1):
        last_parts = [_unit_prices(plan, route[first:stop], starts, ends) for first in range(stop - 1)]
        dearest_part = np.max([dearest_part, *last_parts], axis=0)
        totals = [before + part for before, part in zip(cheapest_to_site, last_parts)]
        cheapest_to_site.append(np.min(totals, axis=0))
    cheapest_split = cheapest_to_site[-1]

    owner, place = unroll(ends - starts)
    if len(owner):
        last_early_slot = starts[owner] + place
        early = _unit_prices(plan, route, starts[owner], last_early_slot)
        late = _unit_prices(plan, route, last_early_slot + 1, ends[owner])
        np.maximum.at(dearest_part, owner, np.maximum(early, late))
        np.minimum.at(cheapest_split, owner, early + late)
    return dearest_part, cheapest_split
