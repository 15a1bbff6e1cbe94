"""How much is bought at each price, learnt from sales.

Customers come as a Poisson process, and their values are log-normal about a median. So an offer
at price p sells, in a slot, volume × Φ((log median - log p) / spread) Mbit/s on average.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ...model.arrays import Flags, Floats, Ints
from . import shapes
from .effects import PERIODS, Effects
from .likelihood import USUAL_SPREAD, Likelihood, hazard
from .observations import Mix
from .offers import Offers

_MOST_PAIRS = 400  # the busiest get effects of their own
_LARGE_SALES = 10  # so many of the largest count as no larger than the last of them
_GUESS_WEIGHT = {"pooled": 2.0, "steps": 1.0}  # a first guess of a spread counts as so many effects
_MOST_STEPS, _SMALL_GAIN = 8, 10.0  # the next fit goes on from this one, so it need not converge
_RECENT_SALES = 400
_JUMP, _JUMP_EVIDENCE = 0.4, 3.0  # a jump's usual size, and the log of the odds that it must have on its side


class DemandModel(NamedTuple):
    slot: int
    """The slot for which it was fitted."""
    effects: Floats
    variances: Floats
    """What each effect's square is expected to be, before the data."""
    spread: float
    lump: float
    """The size of the sale that a typical Mbit/s is part of."""
    doubt: float
    """The standard error of the overall level of the best prices, as a share of them."""
    mix: Mix


def _size(effects: Effects, offers: Offers) -> Floats:
    return offers.length * effects.routes.hops[offers.pair].astype(float)


def forecast(
    model: DemandModel, effects: Effects, default_price: float, offers: Offers, start: Ints
) -> tuple[Floats, Floats]:
    """Return the Mbit/s that would be bought in a slot at no price, and the median value, for some offers."""
    volume, value = effects.totals(effects.levels_of(offers, start), model.effects)
    return np.exp(volume), np.exp(value) * default_price * _size(effects, offers)


def fit(
    effects: Effects, rows: np.ndarray, slot: int, default_price: float, last: DemandModel | None
) -> DemandModel | None:
    """Return the model for some observations, or None if they hold no sale."""
    order, offers, age, sales = _usable(effects, rows, slot)
    if not sales:
        return None
    weight, rate = rows["weight"][order].astype(float), rows["rate"][order[:sales]].astype(float)
    # Sales count by their Mbit/s, so tiny ones teach nothing. One huge one must not drown the rest either.
    largest = np.sort(weight[:sales])[-min(_LARGE_SALES, 1 + sales // 10)]
    sold = np.minimum(weight[:sales], largest)
    noise = sold @ sold / sold.sum()  # so many Mbit/s are as good as one independent customer
    weight[:sales], density = sold / noise, rows["density"][order] * noise
    mix = Mix.of(effects.routes, offers.part(slice(sales)), sold, rate)

    start = rows["slot"][order] + offers.notice
    levels = effects.levels_of(offers, start, age)
    log_price = np.log(rows["price"][order] / (default_price * _size(effects, offers)))
    values, variances, spread = _starting_point(effects, last, slot)
    if last is None:
        values[0] = np.log(2 * weight[:sales].sum() / (weight / density)[sales:].sum())
    free = _free_effects(effects, levels, mix)
    values[~free] = 0
    likelihood = Likelihood(effects, levels, log_price, np.log(density), weight, sales, variances, free)
    for _ in range(_MOST_STEPS):
        values, spread, gain, factor = likelihood.improve(values, spread)
        if gain < _SMALL_GAIN:
            break

    inverse = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    errors = variances.copy()
    errors[free] = np.einsum("ij,ij->j", inverse, inverse)[:-1]
    recent = slice(max(sales - _RECENT_SALES, 0), sales)
    design = effects.levels_of(offers.part(recent), start[recent]) @ effects.matrix[effects.levels :]
    z = (log_price[recent] - design @ values) / spread
    # The best price is where the elasticity is 1. This is how it moves with each effect, and with the spread.
    moves = np.append(np.asarray(design.mean(axis=0)).ravel()[free], spread * np.mean(1 / (hazard(z) - z) + z))
    doubt, lump = np.linalg.norm(inverse @ moves), sold @ np.minimum(rate, largest) / sold.sum()
    return DemandModel(
        slot, values, _learn_variances(effects, values, errors, variances), spread, float(lump), float(doubt), mix
    )


def _usable(effects: Effects, rows: np.ndarray, slot: int) -> tuple[Ints, Offers, Ints, int]:
    """Return the rows to fit, sales first; their offers and ages; and how many are sales."""
    pair, age = effects.routes.rows_of(rows["pair"]), effects.period(slot) - effects.period(rows["slot"])
    offers = Offers(pair, rows["notice"].astype(np.int64), rows["length"].astype(np.int64))
    shape, sold = shapes.shape_of(offers.notice, offers.length), rows["contract"] > 0
    known = (pair >= 0) & (age >= 0) & (age < PERIODS) & (rows["weight"] > 0)
    seen = [np.bincount(shape[known & kind], minlength=shapes.CLASSES**2) > 0 for kind in (sold, ~sold)]
    known &= (seen[0] & seen[1])[shape]
    order = np.append(np.flatnonzero(known & sold), np.flatnonzero(known & ~sold))
    return order, offers.part(order), age[order], int((known & sold).sum())


def _starting_point(effects: Effects, last: DemandModel | None, slot: int) -> tuple[Floats, Floats, float]:
    values, variances = np.zeros((2, effects.matrix.shape[1]))
    for group, span, guess in effects.spans:
        variances[span] = guess**2
        if last is not None:
            aged = max(int(effects.period(slot) - effects.period(last.slot)), 0) if group.name == "change" else 0
            kept = max(span.stop - span.start - aged, 0)
            for new, old in ((values, last.effects), (variances, last.variances)):
                new[span.stop - kept : span.stop] = old[span.start : span.start + kept]
    return values, variances, USUAL_SPREAD if last is None else last.spread


def _free_effects(effects: Effects, levels: sparse.csr_matrix, mix: Mix) -> Flags:
    """Return which effects to fit: those that some observation bears on."""
    free = abs(effects.matrix).T @ np.tile(np.bincount(levels.indices, minlength=effects.levels), 2) > 0
    for group, span, _ in effects.spans:
        if group.name == "pair":
            free[span][np.argsort(-mix.pairs, kind="stable")[_MOST_PAIRS:]] = False
    return free


def _learn_variances(effects: Effects, values: Floats, errors: Floats, variances: Floats) -> Floats:
    """Move each group's spread to what its effects bear out (MacKay's evidence update)."""
    learnt = variances.copy()
    for group, span, guess in effects.spans:
        if weight := _GUESS_WEIGHT.get(group.kind):
            squares, determined = values[span] ** 2, 1 - errors[span] / variances[span]
            if group.kind == "pooled":
                squares, determined = squares.sum(), determined.sum()
            learnt[span] = (squares + weight * guess**2) / (determined + weight)
    volume, value = (span for group, span, _ in effects.spans if group.name == "change")
    age, variance = _likeliest_jump(values[volume], errors[volume], variances[volume])
    learnt[volume.start + age] = max(learnt[volume.start + age], variance)
    # When sales jump, either the volume or the value may have changed. Both stay in doubt until prices tell which.
    learnt[volume] = learnt[value] = np.maximum(learnt[volume], learnt[value])
    return learnt


def _likeliest_jump(values: Floats, errors: Floats, variances: Floats) -> tuple[int, float]:
    """Return the step that the data most want freed and a variance for it, which is 0 unless they make a good case.

    A step with a small variance barely moves, so the update above would take days to free it. This
    weighs the evidence for a jump at once, as in Tipping and Faul's fast sparse Bayesian learning.
    """
    pull, information = values / errors, np.maximum(1 / errors - 1 / variances, 0)
    gain = (pull**2 / (information + _JUMP**-2) - np.log1p(information * _JUMP**2)) / 2
    gain[variances > (_JUMP / 4) ** 2] = 0
    return int(gain.argmax()), _JUMP**2 * float(gain.max() > _JUMP_EVIDENCE)
