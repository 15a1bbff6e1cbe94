"""What one slot teaches: its sales, beside a random sample of all that was on offer.

A request that bought nothing leaves no trace, so the sample stands in for it. Where much was on offer and little was
sold, demand is low or the price is high.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ...model.arrays import Flags, Floats, Ints
from ...model.load import Load, window
from .interface import Trade
from .pairs import Pairs
from .parameters import LearningParameters
from .rates import Rates
from .shapes import SHAPES, shape_of
from .timing import Timing

ROW = np.dtype(
    [
        ("slot", "<i8"),  # in which it was on offer
        ("pair", "<u8"),  # a key of Pairs
        ("sale", "<i8"),  # 0 for an offer of the sample
        ("notice", "<i4"),  # slots from the purchase to the start
        ("length", "<i4"),
        ("log_price", "<f4"),  # per Mbit/s and slot, on the shortest route
        ("rate_mbps", "<f4"),
        ("stands_for", "<f4"),  # so many sales, if only some are kept; or for an offer, that share of the slot
        ("share_paid", "<f4"),
        ("density", "<f4"),  # how many offers of its pair and shape the sample was expected to hold
        ("share_fitting", "<f4"),  # of the usual rates, in the room that was left
        ("markup", "<f4"),  # the logarithm of its price over what earlier buyers paid
        ("standing", "u1"),  # how its price compared with earlier and later starts
    ]
)
"""As stored. Never change this without a migration."""

MOST_CELLS = 2_000_000
"""No table by slot and pair is larger. Slots past its end are taken to be like its last."""

_HOURS_COMPARED = 12
_RUN_CLASS = np.array([0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3])  # of a run of 0 to 12 hours
STANDINGS = 16
LEVEL_STANDING = 3
"""That of an offer whose earlier and later starts cost the same."""
UNDERCUT_STANDING = 0
"""That of an offer whose next start is cheaper, and whose last is not dearer."""
_NO_ROOM_FACTOR = 100  # to a tenant who compares starts, a slot with no room is as good as a very dear one
_CHEAPER_DETOUR = 0.3
_LEAST_CAPPED = 10


class Offers(NamedTuple):
    pair: Ints
    notice: Ints
    length: Ints


def sizes(sales: np.ndarray) -> Floats:
    """Return how much each sale counts: its rate, times the root of its length.

    Each shape has a volume of its own, so length need not count in full, and more even sizes make chance matter less.
    """
    return sales["rate_mbps"].astype(float) * np.sqrt(sales["length"]) * sales["stands_for"] * sales["share_paid"]


def capped_sizes(sales: np.ndarray, parameters: LearningParameters) -> Floats:
    """A tiny sale teaches nothing, and a huge one must not drown the rest."""
    size = sizes(sales)
    effective_sales = size.sum() ** 2 / (size @ size)
    capped = max(int(parameters.largest_share * effective_sales), min(_LEAST_CAPPED, len(size) // _LEAST_CAPPED))
    return np.minimum(size, np.partition(size, -1 - capped)[-1 - capped])


def note_refunds(rows: np.ndarray, shares_refunded: Mapping[int, float]) -> None:
    """Let some sales, by number, count only for the share that stays paid."""
    refunded = np.flatnonzero(np.isin(rows["sale"], list(shares_refunded)))
    shares = np.array([shares_refunded[number] for number in rows["sale"][refunded].tolist()])
    rows["share_paid"][refunded] = np.clip(1 - shares, 0, 1)


def paid_sales(rows: np.ndarray) -> np.ndarray:
    return rows[(rows["sale"] > 0) & (rows["share_paid"] > 0)]


def comparable(rows: np.ndarray) -> np.ndarray:
    """Leave out the sales that the sample had nothing to compare with."""
    return rows[rows["density"] > 0]


def full_sales(sales: np.ndarray, parameters: LearningParameters) -> Floats:
    """Return how many sales each row counts as."""
    paid_mbps = sales["rate_mbps"].astype(float) * sales["share_paid"]
    return np.minimum(paid_mbps / parameters.full_sale_mbps, 1) * sales["stands_for"]


def share_at_last_moment(sales: np.ndarray, timing: Timing) -> float:
    """Return by what share of the two hours' sales the last hour before a start plainly exceeds the one before it.

    Tenants who wait for a bargain give up at the last moment, so these buyers may have been there all along.
    """
    last_hour, hour_before = np.bincount(timing.hour(sales["notice"] - 1), minlength=2)[:2]
    both = last_hour + hour_before
    return max(float((last_hour - hour_before - np.sqrt(both)) / (both + 1)), 0.0)


class Observer:
    """Turns slots of trade into rows. The sample follows the mix of some recent sales, of which there may be none."""

    def __init__(self, pairs: Pairs, timing: Timing, parameters: LearningParameters, recent: np.ndarray) -> None:
        self._pairs = pairs
        self._timing = timing
        self._parameters = parameters
        self._recent = recent[np.argsort(shape_of(recent), kind="stable")]
        self._chances = np.zeros(0)
        self._pair_shares = np.zeros(len(pairs))
        self._shape_shares = np.zeros(SHAPES)
        self._rates = Rates(np.full(len(pairs), parameters.full_sale_mbps), np.ones(1))
        self._offers_a_slot = 0
        if len(recent):
            self._follow_recent_sales()

    def _follow_recent_sales(self) -> None:
        recent = self._recent
        parameters = self._parameters
        shares = capped_sizes(recent, parameters)
        shares /= shares.sum()
        self._chances = _nearer_even(shares, parameters.even_share)
        self._shape_shares = np.bincount(shape_of(recent), self._chances, SHAPES).astype(float)
        pair = self._pairs.with_keys(recent["pair"])
        by_pair = np.bincount(pair, shares, len(self._pairs)).astype(float)
        self._pair_shares = _nearer_even(by_pair, parameters.even_share)
        self._rates = Rates.of(pair, recent["rate_mbps"], shares, len(self._pairs))
        days = (np.ptp(recent["slot"]) + 1) / self._timing.slots_a_day
        wanted = parameters.offers_a_sale * full_sales(recent, parameters).sum() / days
        offers_a_day = np.clip(wanted, parameters.least_offers_a_day, parameters.most_offers_a_day)
        self._offers_a_slot = max(round(offers_a_day / self._timing.slots_a_day), 1)

    def rows(self, random: np.random.Generator, trade: Trade, probed: Iterable[tuple[int, int]] = ()) -> np.ndarray:
        """Return a slot's sales and its sample. ``probed`` has days and links. The caller fills in the markups.

        A sale of a new shape gets a density of 0, since the sample has nothing to compare it with.
        """
        rows = np.concatenate([self._sales(random, trade), self._sample(random)])
        pair = self._pairs.with_keys(rows["pair"])
        shape = shape_of(rows)
        rows["slot"] = trade.slot
        rows["density"] = self._offers_a_slot * self._pair_shares[pair] * self._shape_shares[shape]
        if len(rows):
            is_probed = np.zeros(len(rows), dtype=bool)
            for day, link in probed:
                uses_link = np.isin(pair, self._pairs.users[link].indices)
                is_probed |= uses_link & (self._timing.day(trade.slot + rows["notice"]) == day)
            self._describe(rows, Offers(pair, rows["notice"], rows["length"]), trade, is_probed)
        return rows

    def _sales(self, random: np.random.Generator, trade: Trade) -> np.ndarray:
        index = self._pairs.index
        known = [sale for sale in trade.sales if (sale.route[0], sale.route[-1]) in index and sale.start > trade.slot]
        rows = np.zeros(len(known), ROW)
        rows["pair"] = [self._pairs.keys[index[sale.route[0], sale.route[-1]]] for sale in known]
        rows["sale"] = [sale.number for sale in known]
        rows["notice"] = [sale.start - trade.slot for sale in known]
        rows["length"] = [sale.end + 1 - sale.start for sale in known]
        rows["rate_mbps"] = [sale.rate_mbps for sale in known]
        rows["log_price"] = np.log([sale.unit_price for sale in known] / rows["length"])
        rows["stands_for"] = 1
        rows["share_paid"] = 1
        most = max(self._parameters.most_sales_a_day / self._timing.slots_a_day, 1)
        if len(rows) <= most:
            return rows
        size = sizes(rows)
        chance_kept = np.minimum(most * size / size.sum(), 1)
        rows["stands_for"] = 1 / chance_kept
        return rows[random.random(len(rows)) < chance_kept]

    def _sample(self, random: np.random.Generator) -> np.ndarray:
        """Each offer takes its notice and length from a recent sale."""
        rows = np.zeros(self._offers_a_slot, ROW)
        if len(rows):
            models = self._recent[_pick(self._chances, random.permutation(_evenly(random, len(rows))))]
            rows["pair"] = self._pairs.keys[_pick(self._pair_shares, _evenly(random, len(rows)))]
            rows["notice"] = models["notice"]
            rows["length"] = models["length"]
        return rows

    def _room_after(self, trade: Trade, slots: int) -> Floats:
        sold = Load.empty(self._pairs.topology, trade.slot + 1, slots)
        for sale in trade.sales:
            sold.add([(sale.route, 1.0)], sale.start, sale.end, sale.rate_mbps)
        return window(trade.room_mbps, 0, 0, slots, np.inf) - sold.rates

    def _describe(self, rows: np.ndarray, offers: Offers, trade: Trade, is_probed: Flags) -> None:
        """Fill in each offer's price, its room, and how it stood among other starts."""
        hour = self._timing.slots_an_hour
        reach = int((offers.notice + offers.length).max()) + _HOURS_COMPARED * hour
        slots = min(reach, max(MOST_CELLS // len(self._pairs), 1))
        used, column = np.unique(offers.pair, return_inverse=True)
        prices = self._pairs.prices(trade.tariff, trade.slot + 1, slots)[:, used]
        room_mbps = self._pairs.least_over_links(window(trade.room_mbps, 0, 0, slots, np.inf))[:, used]
        length = np.minimum(offers.length, slots)
        first = np.minimum(offers.notice - 1, slots - length)

        log_price = np.log(_window_sums(prices, column, first, length) / length)
        # A tenant who went round a probe has not shown that it would pay the probe's price.
        went_round = (rows["sale"] > 0) & (rows["log_price"] < log_price - _CHEAPER_DETOUR)
        rows["density"][went_round & is_probed] = 0
        rows["log_price"] = log_price
        least_mbps = _window_least(room_mbps, column, first, length)
        rows["share_fitting"] = self._rates.share_fitting(least_mbps, offers.pair)
        # The room runs out during the slot, so an offer stood for only a part of it.
        room_after = self._pairs.least_over_links(self._room_after(trade, slots))[:, used]
        fitting_after = self._rates.share_fitting(_window_least(room_after, column, first, length), offers.pair)
        share_kept = (fitting_after + 1e-6) / (rows["share_fitting"] + 1e-6)
        is_offer = rows["sale"] == 0
        rows["stands_for"][is_offer] = np.interp(
            share_kept[is_offer], [0, 1], [self._parameters.open_share_when_filled, 1]
        )

        prices[room_mbps < self._rates.usual_mbps[used]] *= _NO_ROOM_FACTOR
        shifts = hour * np.arange(-_HOURS_COMPARED, _HOURS_COMPARED + 1)[:, None]
        starts = np.clip(first + shifts, 0, slots - length)
        totals = _window_sums(prices, column, starts, length)
        own = totals[_HOURS_COMPARED]
        earlier_dearer = (totals > own * (1 + 1e-7)) & (first + shifts >= 0)
        later_no_cheaper = totals > own * (1 - 1e-7)
        hours_drawn_from = np.cumprod(earlier_dearer[_HOURS_COMPARED - 1 :: -1], axis=0).sum(axis=0)
        hours_unbeaten = np.cumprod(later_no_cheaper[_HOURS_COMPARED + 1 :], axis=0).sum(axis=0)
        rows["standing"] = 4 * _RUN_CLASS[hours_drawn_from] + _RUN_CLASS[hours_unbeaten]


def _nearer_even(shares: Floats, even_share: float) -> Floats:
    return (1 - even_share) * shares + even_share / len(shares)


def _evenly(random: np.random.Generator, count: int) -> Floats:
    """Return places from 0 to 1 that cover the range more evenly than chance does."""
    return (np.arange(count) + random.random()) / count


def _pick(weights: Floats, places: Floats) -> Ints:
    """Return the entry at each place from 0 to 1, where entries take up room by their weights."""
    ends = np.cumsum(weights)
    return np.minimum(np.searchsorted(ends, places * ends[-1], "right"), len(weights) - 1)


def _window_sums(table: Floats, column: Ints, first: Ints, length: Ints) -> Floats:
    running = np.zeros((len(table) + 1, table.shape[1]))
    np.cumsum(table, axis=0, out=running[1:])
    return running[first + length, column] - running[first, column]


def _window_least(table: Floats, column: Ints, first: Ints, length: Ints) -> Floats:
    begin = column * len(table) + first
    edges = np.column_stack([begin, begin + length]).ravel()
    return np.minimum.reduceat(np.append(table.T, 0), edges)[::2]
