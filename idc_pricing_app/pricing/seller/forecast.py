"""Demand as it is expected from now on, in the terms that prices and tolls are set in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...model.arrays import Floats, Ints
from . import curve
from .effects import Table
from .model import Fitted, Modeller
from .observations import UNDERCUT_STANDING, capped_sizes, sizes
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
    effects = modeller.effects
    pairs = modeller.pairs
    all_levels = effects.levels(fitted.model.values)
    levels = {table: all_levels[span] for table, span in effects.level_spans.items()}

    def by_hour_and_pair(hours: Table, own: Table) -> Floats:
        return levels[hours].reshape(-1, HOURS_A_DAY)[pairs.src].T + levels[own]

    standing = np.exp(levels[Table.STANDING_VOLUME])
    usual_standing = standing[fitted.rows["standing"][~fitted.likelihood.is_sale]].mean()
    hours_offered = modeller.timing.hour_of_day(fitted.rows["slot"][~fitted.likelihood.is_sale])
    usual_buying = np.exp(levels[Table.BUYING_VOLUME])[hours_offered].mean()
    scale = fitted.model.usual_size * usual_standing * usual_buying * _whole_over_counted(modeller, fitted)
    selling, shape = np.unique(shape_of(recent), return_inverse=True)
    root_length = np.bincount(shape, np.sqrt(recent["length"])) / np.bincount(shape)
    sold = np.bincount(shape, capped_sizes(recent, modeller.parameters)) * root_length
    kept = np.exp(levels[Table.MARKUP_VOLUME][0] * markups_now[selling])
    shape_volume = root_length * kept * np.exp(levels[Table.SHAPE_VOLUME][selling])
    unhindered = shape_volume * _shares_buying(fitted, selling) + 1e-300
    caution = modeller.parameters.markup_caution * fitted.fit.errors[effects.spans["volume by markup"]].std()
    rates = Rates.of(
        pairs.with_keys(recent["pair"]), recent["rate_mbps"], capped_sizes(recent, modeller.parameters), len(pairs)
    )
    started = _started(modeller, recent)
    volume_by_start = scale * np.exp(by_hour_and_pair(Table.HOUR_VOLUME, Table.PAIR_VOLUME))
    log_value_by_start = modeller.reference + by_hour_and_pair(Table.HOUR_VALUE, Table.PAIR_VALUE)
    volume = started @ volume_by_start
    return Forecast(
        volume=volume,
        day_volume=np.exp(levels[Table.DAY_VOLUME]),
        shapes=selling,
        shape_shares=sold / sold.sum(),
        shape_volume=shape_volume,
        log_value=started @ (volume_by_start * log_value_by_start) / volume,
        shape_log_value=levels[Table.SHAPE_VALUE][selling],
        log_elasticities=curve.log_elasticities(fitted.model.values[effects.curve_span]),
        markup_elasticity=max(caution - float(levels[Table.MARKUP_VOLUME][0]), 0.0),
        share_staying=min(standing[UNDERCUT_STANDING] / usual_standing, 1.0),
        covered=_covered(modeller, recent),
        bought_by_lead=_bought_by_lead(modeller, recent, unhindered[shape] / sold[shape]),
        usual_mbps=rates.usual_mbps,
        rate_multiples=rates.multiples,
    )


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
