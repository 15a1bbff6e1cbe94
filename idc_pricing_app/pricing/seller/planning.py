"""From a forecast to the prices that would earn most if no link could fill.

The pairs and hours are priced in proportion to their values, as nearly as the form and fairness allow. Then the level
is chosen, and last the prices by notice, which may only rise as a slot nears.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.interpolate import PchipInterpolator

from ...model.arrays import Floats
from . import curve
from .effects import Table
from .forecast import Forecast
from .forms import Form
from .model import Fitted
from .parameters import Parameters
from .timing import NOTICE_CLASSES

_SHIFTS = 0.02 * np.arange(-200, 201)  # of the logarithms of all prices together
_LARGEST_NOTICE_STEP = 1.5
_NUDGE = 1e-6
_NOTICE_STEP_COST = 0.004  # of the revenue, for a step of 1: a step that gains less is not worth a tenant's attention


class Prices(NamedTuple):
    """The logarithm of a price before trials and tolls is the sum of two entries."""

    by_hour: Floats
    """By hour of the day and item."""
    by_notice: Floats
    """By class of notice. It never rises from one class to the next, and the last entry is 0."""


class Plan(NamedTuple):
    prices: Prices
    relative_price: float
    """The mean logarithm of its prices over the usual values."""
    doubt: float
    """The share of revenue that is expected to be lost because the best level is not known."""
    trial_width: float


def plan(random: np.random.Generator, form: Form, fitted: Fitted, forecast: Forecast, parameters: Parameters) -> Plan:
    by_hour = _in_proportion(form, forecast)
    offsets = np.log(form.paid(np.exp(by_hour))) - forecast.log_value
    worth = forecast.volume * np.exp(forecast.log_value)
    latest = _latest_relative_prices(fitted, parameters)
    revenues = _revenues(_draw_curves(random, fitted, parameters), offsets, worth)

    in_reach = np.abs(_SHIFTS - np.median(latest)) <= parameters.longest_move
    in_reach[np.abs(_SHIFTS - np.median(latest)).argmin()] = True
    shares_of_best = revenues / revenues[:, in_reach].max(axis=1, keepdims=True)
    expected = shares_of_best.mean(axis=0)
    best = int(np.argmax(np.where(in_reach, expected, -1)))
    doubt = 1 - expected[best]

    shift, by_notice = _by_notice(forecast, expected, _SHIFTS[best], _SHIFTS[in_reach])
    width = _width_that_costs(expected, best, parameters.trial_cost * np.sqrt(doubt))
    return Plan(Prices(by_hour + shift, by_notice), _SHIFTS[best], doubt, width)


def markups(forecast: Forecast, by_notice: Floats) -> Floats:
    """Return by class of notice the logarithm of what it pays over the mean of the classes that buy earlier."""
    paid = np.log(np.exp(by_notice) @ forecast.covered.T)
    earlier = np.triu(np.tile(forecast.notice_volume, (NOTICE_CLASSES, 1)), 1)
    shares = earlier / np.maximum(earlier.sum(axis=1, keepdims=True), 1e-300)
    return paid * shares.sum(axis=1) - paid @ shares.T


def _in_proportion(form: Form, forecast: Forecast) -> Floats:
    """Tenants who can move take the cheaper hours, so the hours differ only as far as tenants stay."""
    worth = forecast.volume * np.exp(forecast.log_value)
    log_value = np.average(forecast.log_value, axis=0, weights=worth)
    weights = worth.sum(axis=0)
    daily_swing = forecast.share_staying * form.mean_of_pairs(forecast.log_value - log_value, weights)
    by_hour = np.log(form.nearest(np.exp(log_value), weights)) + daily_swing
    offsets = np.log(form.paid(np.exp(by_hour))) - forecast.log_value
    return by_hour - np.average(offsets, weights=worth)


def _latest_relative_prices(fitted: Fitted, parameters: Parameters) -> Floats:
    """Return the prices of the latest offers over the values as they are now."""
    likelihood = fitted.likelihood
    relative = likelihood.predict(fitted.model.values).relative_price[~likelihood.is_sale]
    return relative[-parameters.least_offers_a_day // 4 :]


def _draw_curves(random: np.random.Generator, fitted: Fitted, parameters: Parameters) -> curve.Curve:
    """Draw curves that the sales allow. Doubt about the usual value moves a curve sideways."""
    effects = fitted.likelihood.effects
    found = fitted.fit
    latest_sales = np.flatnonzero(fitted.likelihood.is_sale)[-parameters.recent_sales :]
    weights = curve.BASIS.shape[1]
    readings = np.zeros((1 + weights, len(found.values)))
    mean_levels = np.asarray(fitted.likelihood.value_design[latest_sales].mean(axis=0)).ravel()
    mean_levels[effects.level_spans[Table.AGE_VALUE]] = 0
    readings[0, : effects.curve_span.start] = effects.matrix.T @ mean_levels
    readings[1:, effects.curve_span] = np.eye(weights)
    readings = readings[:, found.free]
    factor = np.linalg.cholesky(readings @ found.covariance @ readings.T)
    errors = random.standard_normal((parameters.curves_drawn // 2, 1 + weights)) @ factor.T
    errors = np.vstack([errors, -errors])
    likeliest = curve.log_elasticities(found.values[effects.curve_span])
    sideways = np.gradient(likeliest, curve.STEP)
    return curve.Curve(likeliest + errors[:, 1:] @ curve.BASIS.T - errors[:, :1] * sideways)


def _revenues(curves: curve.Curve, offsets: Floats, worth: Floats) -> Floats:
    """Return, by curve and shift, the revenue from pairs and hours whose prices are some offsets from their values."""
    weights, edges = np.histogram(offsets, 15, weights=worth)
    if np.ptp(offsets) < 1e-3:
        weights, edges = np.ones(1), np.zeros(2)
    relative = _SHIFTS[:, None] + (edges[:-1] + edges[1:]) / 2
    log_revenues = curves.at(relative)[0] + relative
    log_revenues -= log_revenues.max(axis=(1, 2), keepdims=True)
    return np.exp(np.maximum(log_revenues, -600)) @ weights


def _by_notice(forecast: Forecast, revenue: Floats, level: float, in_reach: Floats) -> tuple[float, Floats]:
    """Return the shift for those who buy earliest, and what each class of notice adds to it."""
    worth = forecast.notice_volume * np.exp(forecast.notice_log_value)
    shares = worth / worth.sum()
    usual_value = forecast.notice_log_value @ shares
    revenue_at = PchipInterpolator(_SHIFTS, revenue)
    # A choice is the mean shift, and then the step up from each class of notice to the next shorter one.
    to_profile = np.tri(NOTICE_CLASSES, k=-1)

    def losses(choices: Floats) -> Floats:
        by_notice = choices @ to_profile
        paid = np.log(np.exp(by_notice) @ forecast.covered.T)
        shifts = choices[:, :1] + paid - (paid @ shares)[:, None] - (forecast.notice_log_value - usual_value)
        kept = np.exp(-forecast.markup_elasticity * markups(forecast, by_notice))
        earned = revenue_at(np.clip(shifts, _SHIFTS[0], _SHIFTS[-1])) * kept
        return _NOTICE_STEP_COST * choices[:, 1:].sum(axis=1) - earned @ shares

    def loss_and_slopes(choice: Floats) -> tuple[float, Floats]:
        found = losses(np.vstack([choice, choice + _NUDGE * np.eye(len(choice))]))
        return found[0], (found[1:] - found[0]) / _NUDGE

    start = np.append(level, np.zeros(NOTICE_CLASSES - 1))
    bounds = [(in_reach[0], in_reach[-1]), *[(0, _LARGEST_NOTICE_STEP)] * (NOTICE_CLASSES - 1)]
    choice = optimize.minimize(loss_and_slopes, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-5).x
    by_notice = np.round(choice, 3) @ to_profile
    mean_paid = np.log(forecast.covered @ np.exp(by_notice)) @ shares
    return choice[0] + usual_value - mean_paid, by_notice


def _width_that_costs(revenue: Floats, best: int, cost: float) -> float:
    """Return how far prices can be moved up and down before that loses a share of the revenue."""
    widths = _SHIFTS[_SHIFTS >= 0]
    above = np.interp(_SHIFTS[best] + widths, _SHIFTS, revenue)
    below = np.interp(_SHIFTS[best] - widths, _SHIFTS, revenue)
    losses = np.maximum.accumulate(1 - (above + below) / (2 * revenue[best]))
    return float(np.interp(cost, losses, widths))
