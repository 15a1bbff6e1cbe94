"""From what has been learnt to the tariff of one slot: the learnt prices, then the trials, then the tolls."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.load import window
from ...model.tariff import Tariff
from . import probes, trials
from .forms import Form
from .interface import Posting
from .observations import MOST_CELLS
from .parameters import LearningParameters
from .state import Posted, State
from .timing import HOURS_A_DAY, Timing
from .to_come import to_come
from .tolls import find_tolls

_DIGITS = 4


class Poster:
    def __init__(self, form: Form, parameters: LearningParameters) -> None:
        self._form = form
        self._parameters = parameters
        self._timing = Timing(form.shop.slots_a_day)
        self._capacity_mbps = form.pairs.least_over_links(form.shop.topology.capacities[None])[0]
        self._most_rows = max(MOST_CELLS // max(len(form.pairs), 1), 2)

    def post(self, state: State, slot: int, room_mbps: Floats, may_fall_at_once: bool) -> tuple[Posting, Posted]:
        form = self._form
        timing = self._timing
        first_hour = timing.hour(slot)
        hours = min(timing.hour(slot + len(room_mbps)) + 1 - first_hour, self._most_rows)
        first_slots = (first_hour + np.arange(hours)) * timing.slots_an_hour
        by_notice = state.learnt.by_notice[timing.notice_class(slot, first_slots)]
        learnt = state.learnt.by_hour[timing.hour_of_day(first_slots)] + by_notice[:, None]
        trial = self._trial(state, first_slots, by_notice)
        tried = np.clip(learnt + trial, np.log(form.lowest), np.log(form.highest))
        if state.posted and not may_fall_at_once:
            tried = np.maximum(tried, self._lowest_after(state.posted, slot, hours))
        tolls_now = np.zeros((1, room_mbps.shape[1]))
        if state.posted:  # the running slot is no longer for sale, and shows the price that it last had
            tolls_now = window(state.posted.tolls, state.posted.slot + 1, slot, 1, 0.0)
            last_price = window(state.posted.log_prices, timing.hour(state.posted.slot), first_hour, 1, np.nan)
            if timing.hour(slot + 1) > first_hour and not np.isnan(last_price).any():
                tried[:1] = last_price

        resting = self._shown(state.learnt.by_hour.mean(axis=0))
        before_trial = form.tariff(first_hour, self._shown(tried - trial), resting)
        before_tolls = form.tariff(first_hour, self._shown(tried), resting)
        tolls, revenue = self._tolls(state, slot, room_mbps, before_tolls)
        tariff = form.with_tolls(before_tolls, slot, _rounded(np.vstack([tolls_now, tolls])))
        return Posting(tariff, before_tolls, before_trial, revenue), Posted(slot, tried, tolls)

    def _trial(self, state: State, first_slots: Ints, by_notice: Floats) -> Floats:
        """Return the logarithm of the trials and probes, by hour and item."""
        form = self._form
        days = self._timing.day(first_slots)
        by_day = [trials.steps(form, day, self._parameters) for day in range(days[0], days[-1] + 1)]
        trial = state.widths.level * np.array(by_day)[days - days[0]]
        trial += (trials.stretch(form, state.widths, days) * (by_notice - state.widths.notice_pivot))[:, None]
        for day in np.unique(state.probes["day"]):
            hours = self._timing.hour_of_day(first_slots[days == day])
            trial[days == day] += probes.steps_of(form, state.probes, day)[hours]
        return trial

    def _lowest_after(self, last: Posted, slot: int, hours: int) -> Floats:
        """Return how far the prices that were last posted may have fallen."""
        hours_passed = abs(slot - last.slot) * HOURS_A_DAY / self._timing.slots_a_day
        before = window(last.log_prices, self._timing.hour(last.slot), self._timing.hour(slot), hours, -np.inf)
        return before + hours_passed * np.log1p(-self._parameters.fall_an_hour)

    def _shown(self, log_prices: Floats) -> Floats:
        """Return prices of a few digits. One that is the operator's own keeps all of its digits."""
        prices = np.exp(log_prices)
        is_opening = np.abs(prices / self._form.opening - 1) < 10.0**-_DIGITS
        return self._form.within_limits(np.where(is_opening, self._form.opening, _rounded(prices)))

    def _tolls(self, state: State, slot: int, room_mbps: Floats, before_tolls: Tariff) -> tuple[Floats, float | None]:
        """Return the tolls by slot and link, and the revenue that is expected under them."""
        pairs = self._form.pairs
        forecast = state.forecast
        if forecast is None:
            return np.zeros((0, room_mbps.shape[1])), None
        slots = min(len(forecast.bought_by_lead) + self._timing.slots_a_day // 2, len(room_mbps), self._most_rows)
        prices = pairs.prices(before_tolls, slot + 1, slots)
        customers = to_come(forecast, self._timing, slot, state.learnt.by_notice, prices, self._capacity_mbps)
        tolls = np.zeros((slots, room_mbps.shape[1]))
        if state.posted:
            tolls = window(state.posted.tolls, state.posted.slot, slot, slots, 0.0)
        tolls = find_tolls(pairs, customers, room_mbps[:slots], tolls, self._parameters)
        return tolls, customers.revenue_now(pairs.sum_over_links(tolls))


def _rounded(prices: Floats) -> Floats:
    scale = 10 ** (_DIGITS - 1 - np.floor(np.log10(np.maximum(prices, 1e-30))))
    return np.round(prices * scale) / scale
