"""What one slot teaches: its sales, beside a sample of all that was on offer.

Only purchases are seen. A request that bought nothing leaves no trace, so the sample of offers
stands in for it: where much was on offer and little was sold, demand is low or the price is high.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from . import shapes
from .offers import Cells, Offers, Routes, evenly, least

ROW = np.dtype(
    [
        ("slot", "<i8"),
        ("pair", "<u8"),
        ("contract", "<i8"),  # 0 for an offer of the sample
        ("notice", "<i2"),
        ("length", "<i2"),
        ("price", "<f4"),  # the unit price on the shortest route
        ("weight", "<f4"),  # a sale's Mbit/s, or the share of buyers that an offer had room for
        ("rate", "<f4"),
        ("density", "<f4"),  # how many offers of its pair and shape the slot's sample was expected to hold
    ]
)
"""As stored. Never change this without a migration."""

_OFFERS_A_DAY = 4000
_SALES_A_DAY = 10_000  # more are thinned, so that a busy market takes no longer to learn from
_ANY_SHAPE = 0.15  # of the sample; the rest has the shapes that have been selling


class Sales(NamedTuple):
    offers: Offers
    contracts: Ints
    rates: Floats


class Mix(NamedTuple):
    """What has been selling: the volume by pair, by notice and length, and the rates, rising."""

    pairs: Floats
    notice: Ints
    length: Ints
    share: Floats
    rates: Floats
    """Even quantiles of the volume."""

    @classmethod
    def of(cls, routes: Routes, sales: Offers, weight: Floats, rate: Floats) -> Mix:
        keys, row = np.unique(sales.notice << 16 | sales.length, return_inverse=True)
        order, by_pair = np.argsort(rate), np.bincount(sales.pair, weight, len(routes))
        marks = np.searchsorted(np.cumsum(weight[order]), (np.arange(32) + 0.5) / 32 * weight.sum())
        pairs = 0.75 * by_pair / by_pair.sum() + 0.25 / len(routes)
        return cls(pairs, keys >> 16, keys & 0xFFFF, np.bincount(row, weight) / weight.sum(), rate[order][marks])


def draw(random: np.random.Generator, count: int, mix: Mix, *more: Floats) -> tuple[Offers, list[Ints]]:
    """Draw offers like a mix, and with each, a number from each of some more distributions."""
    pair, kind, *others = evenly(random, count, mix.pairs, mix.share, *more)
    return Offers(pair, mix.notice[kind], mix.length[kind]), others


def chance(mix: Mix, offers: Offers) -> Floats:
    """Return how likely one draw is to have each offer's pair and shape."""
    by_shape = np.bincount(shapes.shape_of(mix.notice, mix.length), mix.share, shapes.CLASSES**2) / mix.share.sum()
    return mix.pairs[offers.pair] / mix.pairs.sum() * by_shape[shapes.shape_of(offers.notice, offers.length)]


def observe(
    random: np.random.Generator,
    routes: Routes,
    slot: int,
    slots_a_day: int,
    prices: Floats,
    rooms: list[Floats],
    mix: Mix | None,
    sold: Sales,
) -> np.ndarray:
    """Return the rows for one slot, sales first. The tables begin at a notice of 1; ``rooms`` are at its two ends."""
    horizon, (sales, contracts, rates) = len(prices), sold
    notice, length = shapes.one_of_each(random, horizon)
    if mix is None and len(rates):
        mix = Mix.of(routes, sales, rates, rates)
    wide = Mix(np.ones(len(routes)), notice, length, np.full(len(notice), _ANY_SHAPE / len(notice)), np.zeros(1))
    if mix is not None:
        fit = mix.notice + mix.length - 1 <= horizon
        share = np.append(wide.share, (1 - _ANY_SHAPE) * mix.share[fit])
        wide = Mix(mix.pairs, np.append(notice, mix.notice[fit]), np.append(length, mix.length[fit]), share, mix.rates)
    count = max(int(_OFFERS_A_DAY / slots_a_day), 1)
    sample, weight = draw(random, count, wide)[0], np.ones(count)
    if np.isfinite(rooms[0]).any():
        fitting = [np.searchsorted(wide.rates, least(routes, sample, room), "right") for room in rooms]
        weight = np.mean(fitting, axis=0) / len(wide.rates)

    most = max(_SALES_A_DAY / slots_a_day, 1)
    keep = np.minimum(rates / rates.sum() * most, 1) if len(rates) > most else np.ones(len(rates))
    kept = random.random(len(rates)) < keep
    both = Offers(*map(np.append, sales.part(kept), sample))
    rows = np.zeros(len(both.pair), ROW)
    rows["slot"], rows["pair"], rows["notice"], rows["length"] = slot, routes.keys[both.pair], both.notice, both.length
    rows["price"] = Cells(routes, both.pair, both.notice - 1, both.length, horizon).sums(prices)
    rows["weight"], rows["density"] = np.append((rates / keep)[kept], weight), count * chance(wide, both)
    rows["contract"][: kept.sum()], rows["rate"][: kept.sum()] = contracts[kept], rates[kept]
    return rows[rows["weight"] > 0]
