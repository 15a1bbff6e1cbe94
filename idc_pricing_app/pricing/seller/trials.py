"""Prices that are tried in order to learn: small steps on every link, and now and then a probe far away on a few.

Both belong to a day of service, and not to the time of buying. So a tenant who asks again later finds the same trial.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from . import curve
from .forecast import Forecast
from .forms import Form
from .model import Fitted
from .parameters import Parameters
from .planning import Plan

PROBE = np.dtype([("day", "<i8"), ("link", "<i8"), ("step", "<f8")])
_RUNGS = (1, -1, 2, -2)  # in probe steps, in the order in which they are tried


def steps(form: Form, day: int, parameters: Parameters) -> Floats:
    """Return by item a day's trial, from -1 to 1.

    Days come in twos with opposite signs, so that each pair is compared with itself. With a list, a day at 0 lies
    between any two, which halves the change from one day to the next.
    """
    if form.shop.price_list:
        day, rests = divmod(day, 2)
        if rests:
            return np.zeros(len(form.opening))
    random = np.random.default_rng([form.shop.seed, day // 2 % 2**32, 2])
    links = len(form.shop.topology.links)
    common = random.choice([-1.0, 1.0])
    own = form.mean_of_links(random.permutation(np.resize([-1.0, 1.0], links)))
    own = np.sign(own)
    mixed = np.sqrt(parameters.common_trial_share) * common + np.sqrt(1 - parameters.common_trial_share) * own
    return (-1) ** (day % 2) * mixed


def notice_sign(form: Form, day: Any) -> Any:
    """Return whether prices by notice differ by more on a day, or by less. It is independent of ``steps``."""
    return np.array([1, -1, -1, 1, -1, 1, 1, -1])[day % 8] * 1.0


def probe_steps(form: Form, probes: np.ndarray, day: int) -> Floats:
    """Return by item the logarithm of a day's probe. A route is raised with any link, and lowered with all of them."""
    today = probes[probes["day"] == day]
    if not len(today):
        return np.zeros(len(form.opening))
    probed = np.zeros(len(form.shop.topology.links))
    probed[today["link"]] = 1
    share_probed = form.mean_of_links(probed)
    step = today["step"][0]
    return step * (share_probed > 0 if step > 0 else share_probed > 1 - 1e-9)


def choose_probe(
    random: np.random.Generator, form: Form, fitted: Fitted, forecast: Forecast, plan: Plan, day: int, parameters: Parameters
) -> np.ndarray:
    """Return a probe for a day, at the first rung of which too little is known. It may be empty."""
    step = parameters.probe_step * form.shop.exploration / 0.3
    demand = curve.Curve(forecast.log_elasticities)
    prediction = fitted.likelihood.predict(fitted.model.values)
    offered = ~fitted.likelihood.is_sale
    distance = prediction.relative_price[offered] - plan.relative_price
    log_share_at_best = demand.at(np.array(plan.relative_price))[0]
    log_share = demand.at(prediction.relative_price[offered])[0]
    exposure = np.exp(np.minimum(prediction.log_odds[offered] - log_share + log_share_at_best, 3))
    quota = min(parameters.probe_sales, parameters.probe_share * exposure.sum())
    weights = forecast.volume.mean(axis=0) / forecast.volume.mean(axis=0).sum()
    daily_sales = exposure.sum() / max(np.ptp(fitted.rows["slot"]) / form.shop.slots_a_day, 0.25)
    prices = np.exp(plan.prices.by_hour.mean(axis=0))
    for rung in _RUNGS:
        reached = np.log(form.paid(form.within_limits(prices * np.exp(rung * step))) / form.paid(prices)) @ weights
        if abs(reached) < (abs(rung) - 0.4) * step:
            continue
        share_below = demand.at(np.array(plan.relative_price + (rung - 1) * step))[0] - log_share_at_best
        if rung > 1 and share_below + rung * step < 0:
            continue  # it could not earn more even if all who pay the rung below paid this one
        wanted = quota * np.exp(min(rung, 0) * step)
        missing = wanted - exposure[np.abs(distance - rung * step) < 0.4 * step].sum()
        if missing > 0.25 * wanted:
            return _on_some_routes(random, form, weights, day, rung * step, missing / daily_sales)
    return np.zeros(0, PROBE)


def _on_some_routes(
    random: np.random.Generator, form: Form, weights: Floats, day: int, step: float, share: float
) -> np.ndarray:
    """Probe links until a share of the demand is expected to see the probe. The last is taken by chance."""
    probes = np.zeros(0, PROBE)
    reached = 0.0
    for pair in random.choice(len(weights), 64, p=weights):
        links = form.pairs.links[pair].indices
        if step > 0:
            links = [random.choice(links)]
        more = np.append(probes, np.array([(day, link, step) for link in links], PROBE))
        moved = form.paid(np.exp(probe_steps(form, more, day))) / form.paid(np.ones(len(form.opening)))
        then_reached = weights @ (np.abs(np.log(moved)) > 0.5 * abs(step))
        if then_reached >= share:
            return more if random.random() * (then_reached - reached) < share - reached else probes
        probes = more
        reached = then_reached
    return probes
