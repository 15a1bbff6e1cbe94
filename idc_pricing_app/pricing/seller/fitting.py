"""Find the likeliest effects, and how much structure the sales can bear.

Each round takes Newton's steps with one matrix, and then moves each group's deviation to what the sales support.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import softmax

from ...model.arrays import Flags, Floats
from .effects import Effects, Prior
from .likelihood import Likelihood, Prediction
from .parameters import LearningParameters

_LEAST_ROUNDS = 2
_MOST_ROUNDS = 6
_ROWS_IN_ALL_ROUNDS = 150_000
_OPENED = 100  # a variance that grows by this factor is a jump that was found
_MOST_STEPS = 5
_MOST_HALVINGS = 8
_SMALL_STEP_GAIN = 0.2
_SMALL_ROUND_GAIN = 8.0  # the next fit goes on from this one, so it need not converge
_SETTLED_GAIN = 25.0
_DEVIATIONS = 2.0 ** np.arange(-3.5, 1.6, 0.5)  # that a pooled group may have, as multiples of the first guess
_DEVIATION_LOG_PRIOR = -0.5 * np.maximum(np.log2(_DEVIATIONS), 0) ** 2


class Fit(NamedTuple):
    values: Floats
    variances: Floats
    """What each effect's square is expected to be, before the sales."""
    free: Flags
    """The effects that were fitted."""
    covariance: Floats
    """Of those."""
    errors: Floats
    """Draws of how far each effect is from the truth, as columns."""
    is_settled: bool = False
    """Whether another round would gain little."""


def fit(
    random: np.random.Generator,
    likelihood: Likelihood,
    values: Floats,
    variances: Floats,
    parameters: LearningParameters,
    left_out: Iterable[str],
) -> Fit:
    """Go on from some values, without some groups. With many rows it takes fewer rounds, to bound its time."""
    free = _free_effects(likelihood, parameters)
    for group in left_out:
        free[likelihood.effects.spans[group]] = False
    values = np.where(free, values, 0.0)
    noise = random.standard_normal((free.sum(), parameters.curves_drawn))
    prediction = likelihood.predict(values)
    for _ in range(np.clip(_ROWS_IN_ALL_ROUNDS // len(likelihood.counts), _LEAST_ROUNDS, _MOST_ROUNDS)):
        precision = likelihood.information(values, prediction, free) + np.diag(1 / variances[free])
        factor = linalg.cholesky(precision, lower=True, check_finite=False)
        errors = np.zeros((len(values), parameters.curves_drawn))
        errors[free] = linalg.solve_triangular(factor, noise, trans="T", lower=True, check_finite=False)
        found = Fit(values, variances, free, _inverse(factor), errors)
        values, prediction, gain = _climb(likelihood, found, prediction, parameters)
        variances = _learn_variances(likelihood.effects, found._replace(values=values), parameters)
        has_jumped = (variances > _OPENED * found.variances).any()
        is_settled = gain < _SETTLED_GAIN and not has_jumped
        if is_settled and gain < _SMALL_ROUND_GAIN:
            break
    return found._replace(values=values, variances=variances, is_settled=is_settled)


def _free_effects(likelihood: Likelihood, parameters: LearningParameters) -> Flags:
    """Return the effects that some row bears on, but of the pairs' own only those of the busiest."""
    effects = likelihood.effects
    uses = np.bincount(likelihood.volume_design.indices, minlength=effects.matrix.shape[0])
    uses += np.bincount(likelihood.value_design.indices, minlength=effects.matrix.shape[0])
    free = np.ones(len(effects.first_variances), dtype=bool)
    free[: effects.curve_span.start] = abs(effects.matrix).T @ uses > 0
    for name in ("volume by pair", "value by pair"):
        own = free[effects.spans[name]]
        sold = np.bincount(likelihood.pair, likelihood.counts, len(own))
        own[np.argsort(-sold, kind="stable")[parameters.most_pair_effects :]] = False
    return free


def _inverse(factor: Floats) -> Floats:
    lower = linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    return lower + lower.T - np.diag(np.diag(lower))


def _climb(
    likelihood: Likelihood, start: Fit, prediction: Prediction, parameters: LearningParameters
) -> tuple[Floats, Prediction, float]:
    """Return better values, their prediction, and the gain in the logarithm of their probability."""

    correction = parameters.doubt_weight * likelihood.doubt_gradient(start.values, prediction, start.errors)

    def score(values: Floats, prediction: Prediction) -> float:
        log_prior = -0.5 * values**2 @ (1 / start.variances)
        return likelihood.log_likelihood(prediction) + float(correction @ values + log_prior)

    values = start.values
    first_score = score(values, prediction)
    best_score = first_score
    for _ in range(_MOST_STEPS):
        gradient = likelihood.gradient(values, prediction) + correction - values / start.variances
        step = np.zeros(len(values))
        step[start.free] = start.covariance @ gradient[start.free]
        if step @ gradient < 2 * _SMALL_STEP_GAIN:
            break
        for halvings in range(_MOST_HALVINGS):
            tried = values + step / 2**halvings
            tried_prediction = likelihood.predict(tried)
            tried_score = score(tried, tried_prediction)
            if tried_score > best_score:
                break
        else:
            break
        values = tried
        prediction = tried_prediction
        best_score = tried_score
    return values, prediction, best_score - first_score


def _learn_variances(effects: Effects, found: Fit, parameters: LearningParameters) -> Floats:
    variances = found.variances.copy()
    place = np.cumsum(found.free) - 1
    for group in effects.groups:
        span = effects.spans[group.name]
        members = np.arange(span.start, span.stop)[found.free[span]]
        if group.prior is Prior.FIXED or not len(members):
            continue
        covariance = found.covariance[np.ix_(place[members], place[members])]
        if group.prior is not Prior.JUMPS:
            before = variances[span.start]
            supported = _supported_variance(found.values[members], covariance, before, group.deviation)
            if group.prior is Prior.WIDENING:
                supported = max(supported, group.deviation**2)
            # Groups that can explain the same sales are all moved at once, so each goes only half of the way.
            variances[span] = np.sqrt(before * supported)
        else:
            errors = np.diag(covariance)
            variances[members] = _jump_variances(
                found.values[members], errors, variances[members], group.deviation, parameters
            )
    # When sales jump, either the volume or the value may have changed. Both stay in doubt until prices tell which.
    volume = effects.spans["volume by age"]
    value = effects.spans["value by age"]
    variances[value] = np.maximum(variances[volume], variances[value])
    variances[volume] = np.minimum(variances[value], parameters.volume_jump_deviation**2)
    return variances


def _supported_variance(values: Floats, covariance: Floats, variance: float, first_guess: float) -> float:
    """Weigh each deviation by how likely it makes the sales, and return the square of their geometric mean."""
    errors, axes = np.linalg.eigh(covariance)
    pull = (values @ axes) / errors
    information = np.maximum(1 / errors - 1 / variance, 0)
    candidates = (first_guess * _DEVIATIONS) ** 2
    evidence = _log_evidence(pull, information, candidates[:, None]).sum(axis=1)
    return float(np.exp(softmax(evidence + _DEVIATION_LOG_PRIOR) @ np.log(candidates)))


def _jump_variances(
    values: Floats, errors: Floats, variances: Floats, drift: float, parameters: LearningParameters
) -> Floats:
    """Free the step that the sales make the best case for, and close those for which they no longer make any."""
    jump_variance = parameters.jump_deviation**2
    information = np.maximum(1 / errors - 1 / variances, 0)
    evidence = _log_evidence(values / errors, information, jump_variance)
    is_open = variances > 2 * drift**2
    learnt = np.where(is_open & (evidence > parameters.jump_evidence / 2), jump_variance, drift**2)
    likeliest = np.argmax(np.where(is_open, -np.inf, evidence))
    if evidence[likeliest] > parameters.jump_evidence:
        learnt[likeliest] = jump_variance
    return learnt


def _log_evidence(pull: Floats, information: Floats, variance: Floats | float) -> Floats:
    """Return how much likelier the sales are if an effect has some variance than if it is 0."""
    return (pull**2 / (information + 1 / variance) - np.log1p(information * variance)) / 2
