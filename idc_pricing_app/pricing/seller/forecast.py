"""Demand as it is expected from now on, in the terms that prices and tolls are set in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...model.arrays import Floats, Ints
from . import curve
from .effects import Table
from .model import Fitted, Modeller
from .observations import STANDINGS, UNDERCUT_STANDING, capped_sizes, share_at_last_moment, sizes
from .rates import Rates
from .shapes import SHAPES, shape_of
from .timing import HOURS_A_DAY, NOTICE_CLASSES, NOTICE_HOURS

_SALES_OF_DOUBT = 2  # what is measured of a pair or a link is mixed with so many sales like everyone's


class Forecast(NamedTuple):
    """Where the price equals the usual value, a pair sells the product of its three volumes, in Mbit/s."""

    volume: Floats
    """By hour of the day and pair."""
    day_volume: Floats
    """By day of the ring."""
    shapes: Ints
    """Those that sell."""
    shape_shares: Floats
    """Of the recent sales."""
    shape_volume: Floats
    log_value: Floats
    """By hour of the day and pair: the usual value of a Mbit/s for a slot."""
    shape_log_value: Floats
    log_elasticities: Floats
    markup_elasticity: float
    """How fast later buyers' sales fall as earlier ones get a discount, since they are partly the same tenants."""
    share_staying: float
    """Of those whose next start is cheaper."""
    covered: Floats
    """By shape, the share of its slots that lie in each class of notice."""
    bought_by_lead: Floats
    """The share of a slot's sales that is made 1, 2, ... slots before it."""
    usual_mbps: Floats
    rate_multiples: Floats
    """These two are the ``Rates``."""


def forecast(modeller: Modeller, fitted: Fitted, recent: np.ndarray, markups_now: Floats) -> Forecast:
    """``recent`` are the latest sales, and ``markups_now`` is by shape."""
    pairs = modeller.pairs
    effects = modeller.effects
    all_levels = effects.levels(fitted.model.values)
    levels = {table: all_levels[span] for table, span in effects.level_spans.items()}
    counted = capped_sizes(recent, modeller.parameters)

    def by_hour_and_pair(hours: Table, own: Table) -> Floats:
        return levels[hours].reshape(-1, HOURS_A_DAY)[pairs.src].T + levels[own]

    scale = fitted.model.usual_size * _usual_factor(modeller, fitted, levels) * _whole_over_counted(modeller, fitted)
    volume_by_start = scale * np.exp(by_hour_and_pair(Table.HOUR_VOLUME, Table.PAIR_VOLUME))
    log_value_by_start = modeller.reference + by_hour_and_pair(Table.HOUR_VALUE, Table.PAIR_VALUE)
    started = _started(modeller, recent)
    volume = started @ volume_by_start

    selling, shape = np.unique(shape_of(recent), return_inverse=True)
    root_length = np.bincount(shape, np.sqrt(recent["length"])) / np.bincount(shape)
    sold = root_length * np.bincount(shape, counted)
    markup_effect = levels[Table.MARKUP_VOLUME][0]
    shape_volume = root_length * np.exp(levels[Table.SHAPE_VOLUME][selling] + markup_effect * markups_now[selling])
    sold_with_room = shape_volume * _shares_buying(fitted, selling) + 1e-300

    rates = Rates.of(pairs.with_keys(recent["pair"]), recent["rate_mbps"], counted, len(pairs))
    return Forecast(
        volume=volume,
        day_volume=np.exp(levels[Table.DAY_VOLUME]),
        shapes=selling,
        shape_shares=sold / sold.sum(),
        shape_volume=shape_volume,
        log_value=started @ (volume_by_start * log_value_by_start) / volume,
        shape_log_value=levels[Table.SHAPE_VALUE][selling],
        log_elasticities=curve.log_elasticities(fitted.model.values[effects.curve_span]),
        markup_elasticity=_markup_elasticity(modeller, fitted, recent),
        share_staying=_share_staying(fitted, levels[Table.STANDING_VOLUME]),
        covered=_covered(modeller, recent),
        bought_by_lead=_bought_by_lead(modeller, recent, (sold_with_room / sold)[shape]),
        usual_mbps=rates.usual_mbps,
        rate_multiples=rates.multiples,
    )


def _usual_factor(modeller: Modeller, fitted: Fitted, levels: dict[Table, Floats]) -> float:
    """Return the mean effect of an offer's standing and hour of buying, which only move sales between offers."""
    is_offer = ~fitted.likelihood.is_sale
    of_standing = levels[Table.STANDING_VOLUME][fitted.likelihood.standing[is_offer]]
    of_hour = levels[Table.BUYING_VOLUME][modeller.timing.hour_of_day(fitted.rows["slot"][is_offer])]
    return float(np.exp(of_standing + of_hour).mean())


def _share_staying(fitted: Fitted, by_standing: Floats) -> float:
    standing = fitted.likelihood.standing[~fitted.likelihood.is_sale]
    if_undercut = standing - standing % STANDINGS + UNDERCUT_STANDING
    return min(float(np.exp(by_standing[if_undercut]).mean() / np.exp(by_standing[standing]).mean()), 1.0)


def _markup_elasticity(modeller: Modeller, fitted: Fitted, recent: np.ndarray) -> float:
    """A discount that only moves buyers forward costs more than a missed one gains, so this errs on the high side.

    The fit starts from 0. The first guess is added for as much of the doubt as the sales have left.
    """
    parameters = modeller.parameters
    span = modeller.effects.spans["volume by markup"]
    error = float(np.sqrt(np.mean(fitted.fit.errors[span] ** 2)))
    doubt_left = min(error / parameters.markup_deviation, 1.0) ** 2
    first_guess = parameters.waiting_elasticity * share_at_last_moment(recent, modeller.timing)
    likeliest = doubt_left * first_guess - float(fitted.model.values[span][0])
    return max(parameters.markup_weight * likeliest + parameters.markup_caution * error, 0.0)


def _whole_over_counted(modeller: Modeller, fitted: Fitted) -> Floats:
    """Return by pair how much more was sold than the model counted, since it caps large sales."""
    likelihood = fitted.likelihood
    whole = sizes(fitted.rows) / fitted.model.usual_size
    whole_by_pair = np.bincount(likelihood.pair, whole, len(modeller.pairs))
    counted_by_pair = np.bincount(likelihood.pair, likelihood.counts, len(modeller.pairs))
    return (whole_by_pair + _SALES_OF_DOUBT) / (counted_by_pair + _SALES_OF_DOUBT)


def _started(modeller: Modeller, recent: np.ndarray) -> Floats:
    """Return, for each hour of the day, the share of the slots sold in it that began in each hour."""
    rates = capped_sizes(recent, modeller.parameters) / np.sqrt(recent["length"])
    still_running = np.cumsum(np.bincount(recent["length"] - 1, rates)[::-1])[::-1]
    slots_since = np.arange(len(still_running))
    hours_since = modeller.timing.hour_of_day(slots_since + modeller.timing.slots_an_hour // 2)
    return linalg.circulant(np.bincount(hours_since, still_running, HOURS_A_DAY) / still_running.sum())


def _covered(modeller: Modeller, recent: np.ndarray) -> Floats:
    timing = modeller.timing
    start = recent["slot"] + recent["notice"]
    class_begins = (timing.hour(recent["slot"])[:, None] + NOTICE_HOURS) * timing.slots_an_hour
    slots_before = np.clip(class_begins - start[:, None], 0, recent["length"][:, None])
    shares = np.diff(slots_before / recent["length"][:, None], append=1, axis=1)
    selling, shape = np.unique(shape_of(recent), return_inverse=True)
    covered = np.zeros((len(selling), NOTICE_CLASSES))
    np.add.at(covered, shape, shares * capped_sizes(recent, modeller.parameters)[:, None])
    return covered / covered.sum(axis=1, keepdims=True)


def _shares_buying(fitted: Fitted, shapes: Ints) -> Floats:
    """Return by shape the share that buys at the mean of the prices that it was offered, over that at its value."""
    is_offer = ~fitted.likelihood.is_sale
    relative_price = fitted.likelihood.predict(fitted.model.values).relative_price[is_offer]
    shape = shape_of(fitted.rows[is_offer])
    means = np.bincount(shape, relative_price, SHAPES) / np.maximum(np.bincount(shape, minlength=SHAPES), 1)
    return np.exp(fitted.likelihood.effects.curve(fitted.model.values).at(means[shapes])[0])


def _bought_by_lead(modeller: Modeller, recent: np.ndarray, weights: Floats) -> Floats:
    """Late buyers often find no room, so the weights raise each sale to what its shape would have bought."""
    rates = weights * capped_sizes(recent, modeller.parameters) / np.sqrt(recent["length"])
    first = recent["notice"] - 1
    end = first + recent["length"]
    changes = np.bincount(first, rates, end.max() + 1) - np.bincount(end, rates)
    by_lead = np.maximum(np.cumsum(changes)[:-1], 0)
    return by_lead / by_lead.sum()
