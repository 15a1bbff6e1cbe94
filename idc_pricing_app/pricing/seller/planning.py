"""From a forecast to the prices that would earn most if no link could fill.

The pairs and hours are priced in proportion to their values, as nearly as the form and fairness allow. Then the level
is chosen, and last the prices by notice, which may only rise as a slot nears.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.interpolate import PchipInterpolator

from ...model.arrays import Flags, Floats
from . import curve
from .effects import Table
from .forecast import Forecast
from .forms import Form
from .model import Fitted
from .parameters import LearningParameters
from .shapes import NOTICE_OF
from .timing import NOTICE_CLASSES

_SHIFT_STEP = 0.02
_SHIFTS: Floats = _SHIFT_STEP * np.arange(-250.0, 251.0)  # of the logarithms of all prices together
_WIDTHS = 0.02 * np.arange(50)
_LONGEST_NOTICE_MOVE = 0.15
_ESCAPE = 0.4
_STEEPEST_NOTICE_STEP = 0.3  # a spike in one hour prices short purchases out, which the curve misreads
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


def plan(
    form: Form, fitted: Fitted, forecast: Forecast, last_by_notice: Floats, parameters: LearningParameters
) -> Plan:
    by_hour = _in_proportion(form, forecast)
    value_errors = _value_errors(fitted, parameters)
    curves = _draw_curves(fitted, value_errors.mean(axis=0))
    revenues = _revenues(form, forecast, curves, by_hour)

    offsets = paid_by_shape(forecast, last_by_notice) - forecast.shape_log_value
    totals = _mix(revenues, offsets, _worth_by_shape(forecast))
    present_shift = _latest_relative_price(fitted, parameters) - offsets @ forecast.shape_shares
    distances = np.abs(_SHIFTS - present_shift)
    in_reach = distances <= max(parameters.longest_move, distances.min())
    in_reach |= _has_sold_near(fitted, _SHIFTS + offsets @ forecast.shape_shares, parameters)
    best_totals = totals[:, in_reach].max(axis=1, keepdims=True)
    expected = (totals / best_totals).mean(axis=0)
    best = int(np.quantile(np.where(in_reach, totals, -1).argmax(axis=1), 0.5, method="lower"))

    doubt = 1 - expected[best] + _cost_of(expected, best, value_errors.std(axis=0).mean())
    memory_used = min(np.ptp(fitted.rows["slot"]) / form.shop.slots_a_day / parameters.days_remembered, 1)
    cost = doubt * parameters.first_trial_cost ** (1 - memory_used) * parameters.last_trial_cost**memory_used
    losses = np.maximum.accumulate(_cost_of(expected, best, _WIDTHS))
    width = float(np.interp(min(cost, parameters.most_trial_cost), losses, _WIDTHS))

    revenue = (revenues / best_totals).mean(axis=0)
    growth = parameters.notice_growth * min(fitted.model.sales / parameters.search_sales, 1) ** 2
    if forecast.share_staying < parameters.least_share_staying:
        growth = -parameters.notice_growth  # most late buyers would only move to the discount, so it is withdrawn
    shift, by_notice = _by_notice(forecast, revenue, _SHIFTS[best], last_by_notice, growth)
    return Plan(Prices(by_hour + shift, by_notice), _SHIFTS[best] + offsets @ forecast.shape_shares, doubt, width)


def paid_by_shape(forecast: Forecast, by_notice: Floats) -> Floats:
    """Return the logarithm of what prices by notice add for each shape that sells. They may have a leading axis."""
    return np.log(np.exp(by_notice) @ forecast.covered.T)


def markups(forecast: Forecast, by_notice: Floats) -> Floats:
    """Return by shape that sells the logarithm of what it pays over the mean of those that buy earlier."""
    paid = paid_by_shape(forecast, by_notice)
    notice = NOTICE_OF[forecast.shapes]
    earlier = (notice > notice[:, None]) * forecast.shape_shares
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


def _latest_relative_price(fitted: Fitted, parameters: LearningParameters) -> float:
    likelihood = fitted.likelihood
    relative = likelihood.predict(fitted.model.values).relative_price[~likelihood.is_sale]
    return float(np.median(relative[-parameters.least_offers_a_day // 2 :]))


def _has_sold_near(fitted: Fitted, relative_prices: Floats, parameters: LearningParameters) -> Flags:
    relative = fitted.likelihood.predict(fitted.model.values).relative_price
    sold = np.histogram(relative, relative_prices, weights=fitted.likelihood.counts)[0]
    sold_near = np.convolve(np.append(sold, 0), np.ones(21), "same")
    return sold_near >= parameters.opening_sales


def _value_errors(fitted: Fitted, parameters: LearningParameters) -> Floats:
    """Return, by recent sale and draw, how far its usual value as of now may be from the truth."""
    effects = fitted.likelihood.effects
    latest_sales = np.flatnonzero(fitted.likelihood.is_sale)[-parameters.recent_sales :]
    level_errors = effects.matrix @ fitted.fit.errors[: effects.curve_span.start]
    level_errors[effects.level_spans[Table.AGE_VALUE]] = 0
    return fitted.likelihood.value_design[latest_sales] @ level_errors


def _draw_curves(fitted: Fitted, level_errors: Floats) -> curve.Curve:
    """Draw curves that the sales allow, in opposite twos. Doubt about the usual value moves a curve sideways."""
    span = fitted.likelihood.effects.curve_span
    errors = fitted.fit.errors[span].T
    drawn = curve.log_elasticities(fitted.fit.values[span] + np.vstack([errors, -errors]))
    places = curve.GRID[:-1]
    sideways = np.append(level_errors, -level_errors)
    return curve.Curve(np.array([np.interp(places - move, places, own) for move, own in zip(sideways, drawn)]))


def _revenues(form: Form, forecast: Forecast, curves: curve.Curve, by_hour: Floats) -> Floats:
    """Return, by curve and shift, what all pairs and hours would earn from a shape of the usual value."""
    offsets = np.log(form.paid(np.exp(by_hour))) - forecast.log_value
    worth = forecast.volume * np.exp(forecast.log_value)
    log_revenues = curves.at(_SHIFTS)[0] + _SHIFTS
    log_revenues -= log_revenues.max(axis=1, keepdims=True)
    return _mix(np.exp(np.maximum(log_revenues, -100)), offsets.ravel(), worth.ravel() / worth.sum())


def _worth_by_shape(forecast: Forecast) -> Floats:
    return forecast.shape_volume * np.exp(forecast.shape_log_value)


def _mix(revenues: Floats, offsets: Floats, weights: Floats) -> Floats:
    """Return, by curve and shift, the weighted sum of the revenues at some offsets from the shift."""
    steps = np.rint(offsets / _SHIFT_STEP).astype(np.int64)
    mixed = np.zeros(revenues.shape)
    for step, weight in enumerate(np.bincount(steps - steps.min(), weights), steps.min()):
        if weight:
            mixed += weight * revenues.take(np.arange(len(_SHIFTS)) + step, axis=1, mode="clip")
    return mixed


def _by_notice(forecast: Forecast, revenue: Floats, shift: float, last: Floats, growth: float) -> tuple[float, Floats]:
    """Return the shift for those who buy earliest, and what each class of notice adds to it.

    A choice is the mean price, and then the step up from each class of notice to the next shorter one.
    """
    revenue_at = PchipInterpolator(_SHIFTS, revenue)
    worth = _worth_by_shape(forecast)
    to_profile = np.tri(NOTICE_CLASSES, k=-1)
    # Tenants who can start later escape a part of any markup.
    markup_elasticity = forecast.markup_elasticity + _ESCAPE * (1 - forecast.share_staying)
    last_markups = markups(forecast, last)

    def losses(choices: Floats) -> Floats:
        by_notice = choices @ to_profile
        paid = paid_by_shape(forecast, by_notice)
        shifts = choices[:, :1] - (paid @ forecast.shape_shares)[:, None]
        relative = np.clip(shifts + paid - forecast.shape_log_value, _SHIFTS[0], _SHIFTS[-1])
        kept = np.exp(-markup_elasticity * (markups(forecast, by_notice) - last_markups))
        return _NOTICE_STEP_COST * choices[:, 1:].sum(axis=1) - (revenue_at(relative) * kept) @ worth

    def loss_and_slopes(choice: Floats) -> tuple[float, Floats]:
        found = losses(np.vstack([choice, choice + _NUDGE * np.eye(len(choice))]))
        return found[0], (found[1:] - found[0]) / _NUDGE

    start = np.append(shift + paid_by_shape(forecast, last) @ forecast.shape_shares, -np.diff(last))
    lowest = np.append(start[0], np.maximum(start[1:] - _LONGEST_NOTICE_MOVE, 0))
    highest = np.append(start[0], np.clip(start[1:] + _LONGEST_NOTICE_MOVE, lowest[1:], _STEEPEST_NOTICE_STEP))
    lowest = np.minimum(lowest, highest)
    bounds = optimize.Bounds(lowest, highest)
    choice = optimize.minimize(loss_and_slopes, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-5).x
    by_notice = np.round(choice, 3) @ to_profile
    # A discount for notice grows slowly, so that the sales can show whom it draws before it costs much.
    paid_spread = np.ptp(paid_by_shape(forecast, by_notice))
    allowed_spread = max(np.ptp(paid_by_shape(forecast, last)) + growth, 0)
    by_notice *= min(allowed_spread / (paid_spread + 1e-9), 1)
    return choice[0] - paid_by_shape(forecast, by_notice) @ forecast.shape_shares, by_notice


def _cost_of(revenue: Floats, best: int, width: Any) -> Any:
    """Return the share of the revenue that is lost by prices a width above and below the best."""
    above = np.interp(_SHIFTS[best] + width, _SHIFTS, revenue)
    below = np.interp(_SHIFTS[best] - width, _SHIFTS, revenue)
    return np.maximum(1 - (above + below) / (2 * revenue[best]), 0)
