"""What a researcher would try first on a one-slot market: HiGHS for route prices, SLSQP for link prices."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp, minimize

from idc_pricing_app import Market
from idc_pricing_app.model.arrays import Floats
from idc_pricing_app.model.demand_columns import ALPHA_FAIR
from idc_pricing_app.pricing.search.route_parts import RouteParts


def highs(market: Market, seconds: float = 30) -> float:
    """Choose one rung of the ladder for every route and part of one, fairly. Return the revenue."""
    ladder = market.rules.ladder
    parts = RouteParts(market)
    route_of = parts.sums.indices[market.bundles.first_options]
    revenue = np.zeros((parts.sums.shape[1], len(ladder)))
    for rows, rates in market.book.demands.answers(ladder):
        np.add.at(revenue, route_of[rows], rates * ladder)
    routes = sparse.identity(len(revenue), format="csr")
    price = sparse.kron(routes, ladder[None, :], format="csr")
    whole, left, right = (price[column] for column in parts.splits.T)
    constraints = [
        LinearConstraint(sparse.kron(routes, np.ones((1, len(ladder)))), 1, 1),
        LinearConstraint(sparse.vstack([whole - left, whole - right, left + right - whole]), 0, np.inf),
    ]
    found = milp(
        -revenue.ravel(), constraints=constraints, integrality=1, bounds=Bounds(0, 1), options={"time_limit": seconds}
    )
    return -found.fun


def slsqp(market: Market, starts: int = 10, *, gradient: bool = False) -> float:
    """Climb from random link prices. By default SciPy takes differences; ``gradient`` gives it the formula."""
    rules = market.rules
    demands = market.book.demands
    pays = market.bundles.cells[market.bundles.first_options].toarray()

    def loss(x: Floats) -> float:
        prices = rules.clip(pays @ x)
        return -prices @ demands.at(prices)

    def slope(x: Floats) -> Floats:
        posted = pays @ x
        rates = demands.at(rules.clip(posted))
        marginal = np.where(
            demands.kind == ALPHA_FAIR, rates * (1 - 1 / demands.alpha), (rates - 1 / demands.alpha) * (rates > 0)
        )
        return -pays.T @ (marginal * (posted == rules.clip(posted)))

    origins = np.random.default_rng(0).uniform(0, rules.max_price / 2, (starts, pays.shape[1]))
    bounds = [(0, rules.max_price)] * pays.shape[1]
    return max(-minimize(loss, x, method="SLSQP", jac=slope if gradient else None, bounds=bounds).fun for x in origins)
