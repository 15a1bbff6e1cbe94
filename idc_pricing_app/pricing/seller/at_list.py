"""What the operator's list would have earned from the customers who came, with a 90% interval.

Each sale stands for so many sales at the list: fewer where the list is dearer than what was paid, and more where it is
cheaper. The model of demand gives that multiple. The sales are then replayed first come, first served, since a list has
no tolls to keep links from filling. The interval covers doubt about the model, chance, and the replay.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.load import Paths
from . import curve
from .interface import Sale
from .learner import LearningSeller, one_thread
from .observations import ROW
from .replay import share_that_fits

DAYS_REPORTED = 35
_DEVIATIONS = 1.645  # on each side of a 90% interval
_SAME_PRICE = 1e-9
_MOST_MULTIPLE = 30.0
_LEAST_SHARE_FITTING = 0.25
_UNKNOWN_ELASTICITIES = np.linspace(0, 2.5, 16)  # before anything has been learnt
_MODEL_ERROR = 0.12  # of the revenue that the multiples add or take away
_REPLAY_ERROR = 0.3  # of the revenue that full links take away


class Purchase(NamedTuple):
    slot: int
    """In which it was made."""
    sale: Sale
    paths: Paths
    share_paid: float = 1.0


class Estimate(NamedTuple):
    estimate: float
    low: float
    high: float


class Report(NamedTuple):
    """Of the purchases made from ``first_slot`` to ``last_slot``, less their refunds."""

    first_slot: int
    last_slot: int
    sales: int
    revenue: float
    at_list: Estimate | None
    """None where there is no list."""
    term_revenue: float = 0.0


@one_thread
def at_list(seller: LearningSeller, purchases: Sequence[Purchase], revenue: float, utilization: float) -> Estimate:
    """``revenue`` is what the purchases brought in. They must be in order of time."""
    topology = seller.shop.topology
    purchases = [one for one in purchases if all(topology.carries(route) for route, _ in one.paths)]
    paid = np.array([one.sale.unit_price for one in purchases])
    listed = _list_prices(seller, purchases)
    if np.allclose(listed, paid, rtol=_SAME_PRICE, atol=0):
        return Estimate(revenue, revenue, revenue)
    paid_mbps = np.array([one.sale.rate_mbps * one.share_paid for one in purchases])
    worth = paid_mbps * listed
    drawn = _multiples(seller, purchases, np.log(listed / paid))
    multiples = drawn.mean(axis=0)
    unlimited = float(multiples @ worth)

    # Those who paid less than the list are thinned by chance. Those whom a higher price kept away were never seen.
    unseen = np.maximum(multiples - 1, 0)
    chance_variances = np.where(multiples < 1, multiples * (1 - multiples), unseen + unseen**2)
    held = [(one.slot, one.sale, one.paths) for one in purchases]
    random = np.random.default_rng(seller.shop.seed)
    fitting = share_that_fits(random, seller.shop, utilization, held, multiples, worth)
    variance = (drawn @ worth).var() + chance_variances @ worth**2
    variance += (_MODEL_ERROR * np.abs(multiples - 1) @ worth) ** 2
    variance += (_REPLAY_ERROR * (1 - fitting) * unlimited) ** 2

    # Sales on routes that the network has since lost count as they were paid.
    estimate = fitting * unlimited + revenue - float(paid_mbps @ paid)
    margin = _DEVIATIONS * float(np.sqrt(variance))
    return Estimate(estimate, max(estimate - margin, 0.0), estimate + margin)


def _list_prices(seller: LearningSeller, purchases: Sequence[Purchase]) -> Floats:
    tariff = seller.form.opening_tariff()
    routes = {route for one in purchases for route, _ in one.paths}
    slot_prices = {route: float(tariff.by_slot(route, 0, 1)[0]) for route in routes}
    by_slot = [sum(share * slot_prices[route] for route, share in one.paths) for one in purchases]
    return np.array(by_slot) * [one.sale.end + 1 - one.sale.start for one in purchases]


def _multiples(seller: LearningSeller, purchases: Sequence[Purchase], log_changes: Floats) -> Floats:
    """Return, by draw of the model and purchase, how many sales at the list the purchase stands for."""
    last = seller.state.model
    if last is None:
        return np.minimum(np.exp(-_UNKNOWN_ELASTICITIES[:, None] * log_changes), _MOST_MULTIPLE)
    modeller = seller.modeller
    effects = modeller.effects
    observed = seller.usable_rows()
    fitted = modeller.fit(np.random.default_rng(seller.shop.seed), observed, last.slot, last)
    rows = _as_rows(seller, purchases, observed)
    likelihood = modeller.likelihood(fitted.model, rows)
    drawn = []
    for error in [*fitted.fit.errors.T, *-fitted.fit.errors.T]:
        values = fitted.model.values + error
        relative_price = likelihood.predict(values).relative_price
        demand = curve.Curve(curve.log_elasticities(values[effects.curve_span]))
        log_multiples = demand.at(relative_price + log_changes)[0] - demand.at(relative_price)[0]
        # With no discount for booking early, some who did would have bought later.
        log_multiples -= min(values[effects.spans["volume by markup"]][0], 0) * rows["markup"]
        drawn.append(np.exp(np.minimum(log_multiples, np.log(_MOST_MULTIPLE))))
    return np.array(drawn) / np.maximum(rows["share_fitting"], _LEAST_SHARE_FITTING)


def _as_rows(seller: LearningSeller, purchases: Sequence[Purchase], observed: np.ndarray) -> np.ndarray:
    """Return the purchases as rows at the prices that were paid, with what else was observed of them."""
    pairs = seller.form.pairs
    sales = [one.sale for one in purchases]
    rows = np.zeros(len(sales), ROW)
    rows["slot"] = [one.slot for one in purchases]
    rows["pair"] = pairs.keys[[pairs.index[sale.route[0], sale.route[-1]] for sale in sales]]
    rows["sale"] = [sale.number for sale in sales]
    rows["notice"] = [max(one.sale.start - one.slot, 1) for one in purchases]
    rows["length"] = [sale.end + 1 - sale.start for sale in sales]
    rows["log_price"] = np.log([sale.unit_price for sale in sales] / rows["length"])
    rows["density"] = 1
    rows["share_fitting"] = 1
    _, here, there = np.intersect1d(rows["sale"], observed["sale"], return_indices=True)
    for name in ("share_fitting", "markup"):
        rows[name][here] = observed[name][there]
    return rows
