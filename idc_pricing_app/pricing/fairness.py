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


def audit(plan: Plan) -> list[Violation]:
    """Return the requests that a plan treats unfairly; none if it is envy-free and arbitrage-free.

    A rate must equal the demand (or fall short of it, if rationed), and a unit price the tariff's.
    No part of a request may cost more than the whole, no split of it in space or time less,
    and none of its other options less.
    """
    market, sales = plan.market, plan.sales
    if not sales:
        return []
    found = []
    demanded = market.book.demands.at(plan.unit_prices)
    short = (plan.rates * _TOLERANCE < demanded) & ~plan.rationed
    for row in np.flatnonzero(short | (plan.rates > demanded * _TOLERANCE)):
        found.append((row, "rate", f"gets {plan.rates[row]:g} Mbit/s and demands {demanded[row]:g}"))
    if market.book.flexible.any():
        least = np.minimum.reduceat(option_prices(market, plan.tariff), market.bundles.option_at[:-1])
        least = least[market.bundles.of_request]
        for row in np.flatnonzero(market.book.flexible & (plan.unit_prices > least * _TOLERANCE)):
            found.append((row, "option", f"pays {plan.unit_prices[row]:g} and has an option at {least[row]:g}"))
    users = defaultdict(list)
    for number, sale in enumerate(sales):
        for route, _ in sale.paths:
            users[route].append((number, sale.start, sale.end))
    # Sums of link prices are fair if none is negative. That proof spares long routes a cubic search.
    tariff = plan.tariff
    additive = type(tariff) is LinkTariff and bool((tariff.table(market.first, market.slots) >= 0).all())
    for route, entries in users.items():
        rows, starts, ends = np.array(entries).T
        for at, rule, detail in _check_route(plan, route, starts, ends, plan.unit_prices[rows], additive):
            found.append((rows[at], rule, detail))
    return [Violation(sales[row].id, rule, detail) for row, rule, detail in sorted(found)]


def _check_route(
    plan: Plan, route: Route, starts: Ints, ends: Ints, paid: Floats, additive: bool
) -> Iterator[tuple[int, str, str]]:
    def unit(part: Route, starts: Ints, ends: Ints) -> Floats:
        return plan.market.rules.clip(plan.tariff.posted(part, starts, ends))

    whole = unit(route, starts, ends)
    for at in np.flatnonzero((paid > whole * _TOLERANCE) | (paid * _TOLERANCE < whole)).tolist():
        yield at, "price", f"pays {paid[at]:g} where the tariff says {whole[at]:g}"
    if additive:
        return
    dearest_part, cheapest_split = np.zeros(len(whole)), [np.zeros(len(whole))]
    for stop in range(2, len(route) + 1):
        parts = [unit(route[at:stop], starts, ends) for at in range(stop - 1)]
        dearest_part = np.max([dearest_part, *parts], axis=0)
        cheapest_split.append(np.min([before + part for before, part in zip(cheapest_split, parts)], axis=0))
    split = cheapest_split[-1]
    owner, cut = unroll(ends - starts)
    if len(owner):
        early = unit(route, starts[owner], starts[owner] + cut)
        late = unit(route, starts[owner] + cut + 1, ends[owner])
        np.maximum.at(dearest_part, owner, np.maximum(early, late))
        np.minimum.at(split, owner, early + late)
    for at in np.flatnonzero(dearest_part > whole * _TOLERANCE).tolist():
        yield at, "envy", f"costs {whole[at]:g} while a part of it costs {dearest_part[at]:g}"
    for at in np.flatnonzero(split * _TOLERANCE < whole).tolist():
        yield at, "arbitrage", f"costs {whole[at]:g} whole and {split[at]:g} split"
