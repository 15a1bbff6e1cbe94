"""The seller that learns its prices from what is bought."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import ThreadpoolController

from ...model.arrays import Floats, Ints
from ...model.load import window
from . import planning, probes, trials
from .curve import Curve
from .effects import DAYS_IN_RING
from .forecast import Forecast, forecast
from .forms import form_of
from .interface import Posting, Seller, Shop, Trade
from .model import Model, Modeller
from .observations import MOST_CELLS, ROW, Observer, full_sales
from .parameters import Parameters
from .planning import Prices
from .shapes import SHAPES
from .timing import HOURS_A_DAY, NOTICE_CLASSES, Timing
from .tolls import ToCome, find_tolls

# At this size more threads only spin, and would make the result depend on the number of cores.
_one_thread = ThreadpoolController().wrap(limits=1)


@dataclass
class State:
    rows: list = field(default_factory=list)
    recent: np.ndarray = field(default_factory=lambda: np.zeros(0, ROW))
    model: Model | None = None
    forecast: Forecast | None = None
    wanted: Prices | None = None
    learnt: Prices | None = None
    trial_width: float = 0.0
    notice_width: float = 0.0
    width_now: float = 0.0
    probes: np.ndarray = field(default_factory=lambda: np.zeros(0, probes.PROBE))
    probed_until: int = -10**9
    slot: int | None = None
    standing: Floats | None = None
    tolls: Floats | None = None
    sales_since: float = 0.0
    sales_at_fit: float = 0.0
    idle_slots: int = 0
    idle_sales: float = 0.0
    idle_steps: float = 0.0
    new_rows: int = 0


class LearningSeller(Seller):
    def __init__(self, shop: Shop, parameters: Parameters | None = None) -> None:
        super().__init__(shop)
        self.parameters = parameters or Parameters()
        self.form = form_of(shop)
        self.timing = Timing(shop.slots_a_day)
        self.modeller = Modeller(self.form, self.parameters)
        self.state = State()
        opening = Prices(np.tile(np.log(self.form.opening), (HOURS_A_DAY, 1)), np.zeros(NOTICE_CLASSES))
        self.state.wanted = self.state.learnt = opening
        self._observer = Observer(self.form.pairs, self.timing, self.parameters, self.state.recent)
        self._opening_tariff = self.form.opening_tariff()
        self._steps = {}
        self.fits = 0

    def observe(self, trade: Trade) -> None:
        state = self.state
        markups = self._markups()
        rows = self._observer.rows(self._random(trade.slot, 0), trade, markups, lambda day: 1 + state.notice_width * trials.notice_sign(self.form, day))
        state.rows.append(rows)
        sales = full_sales(rows[rows["sale"] > 0], self.parameters).sum()
        state.sales_since += sales
        state.new_rows += 1
        if state.model is None:
            state.idle_slots += 1
            state.idle_sales += sales
            hours = self.parameters.idle_hours_with_list if self.shop.price_list else self.parameters.idle_hours
            if state.idle_slots >= hours / 24 * self.shop.slots_a_day:
                idle = max(1 - state.idle_sales / self.parameters.idle_sales, 0)
                state.idle_slots = 0
                state.idle_sales = 0
                state.idle_steps += idle
                by_hour = state.wanted.by_hour + idle * max(state.idle_steps - 1, 1) * np.log1p(-self.shop.exploration)
                state.wanted = state.wanted._replace(by_hour=np.maximum(by_hour, np.log(self.form.lowest)))
            if sales:
                self._refresh_recent(np.concatenate(state.rows))

    def _markups(self):
        state = self.state
        markups = np.zeros(SHAPES)
        if state.forecast:
            markups[state.forecast.shapes] = planning.markups(state.forecast, state.learnt.by_notice)
        return markups

    def _refresh_recent(self, rows):
        self.state.recent = rows[rows["sale"] > 0][-self.parameters.recent_sales :]
        self._observer = Observer(self.form.pairs, self.timing, self.parameters, self.state.recent)

    def _random(self, slot: int, use: int) -> np.random.Generator:
        return np.random.default_rng([self.shop.seed, slot % 2**48, use])

    def _is_due(self, slot):
        state, parameters = self.state, self.parameters
        if state.model is None:
            return state.sales_since >= parameters.opening_sales and (state.recent["density"] > 0).sum() >= 3
        if state.sales_since >= parameters.growth_between_fits * state.sales_at_fit:
            return True
        since = slot - state.model.slot
        if since >= self.shop.slots_a_day / parameters.fits_a_day:
            return True
        if since % (2 * self.timing.slots_an_hour) == 0 and state.new_rows:
            rows = np.concatenate(state.rows[-state.new_rows :])
            return self.modeller.surprise(state.model, rows[rows["density"] > 0]) > parameters.surprise
        return False

    def _learn(self, slot):
        state, parameters = self.state, self.parameters
        self.fits += 1
        rows = np.concatenate(state.rows)
        rows = rows[rows["slot"] >= slot - parameters.days_remembered * self.shop.slots_a_day]
        if state.model is None:
            sales = rows[rows["sale"] > 0]
            rows = rows[rows["slot"] >= sales["slot"].min()]
            state.first_start = (sales["slot"] + sales["notice"]).min()
        rows = rows[(rows["slot"] + rows["notice"] >= state.first_start)]
        state.rows = [rows]
        state.new_rows = 0
        state.sales_at_fit = full_sales(rows[rows["sale"] > 0], parameters).sum()
        state.sales_since = 0
        self._refresh_recent(rows)
        random = self._random(slot, 1)
        self.fitted = fitted = self.modeller.fit(random, rows[rows["density"] > 0], slot, state.model)
        state.model = fitted.model
        state.forecast = forecast(self.modeller, fitted, state.recent, self._markups())
        self.plan = plan = planning.plan(self.form, fitted, state.forecast, state.learnt.by_notice, parameters)
        state.wanted = plan.prices
        state.shift = plan.relative_price - (planning.paid_by_shape(state.forecast, state.learnt.by_notice) - state.forecast.shape_log_value) @ state.forecast.shape_shares
        state.trial_width = min(plan.trial_width, np.log1p(self.shop.exploration))
        day = self.timing.day(slot) + 1
        if not self.shop.price_list and self.shop.exploration and day > state.probed_until:
            state.probed_until = day
            prober = probes.Prober(self.form, fitted, state.forecast, plan, parameters)
            state.probes = np.append(state.probes, prober.upwards(random, day))
            if self._searching(slot):
                state.probes = np.append(state.probes, prober.downwards(random, day))

    def _searching(self, slot):
        state = self.state
        return not state.model or state.model.sales < self.parameters.search_sales or slot < state.first_start + self.parameters.search_days * self.shop.slots_a_day

    @_one_thread
    def post(self, slot: int, room_mbps: Floats) -> Posting:
        state, form, timing, parameters = self.state, self.form, self.timing, self.parameters
        if self._is_due(slot):
            self._learn(slot)
        wanted = state.wanted
        if self.shop.price_list:
            step = np.log1p(self.shop.price_list.daily_step)
            allowed = (1 - parameters.trial_share_of_step) * step / self.shop.slots_a_day
            move = np.clip(wanted.by_notice - state.learnt.by_notice, -allowed / 2, allowed / 2)
            by_notice = state.learnt.by_notice + move
            target = np.clip(wanted.by_hour, np.log(form.lowest) - by_notice[0], np.log(form.highest))
            by_hour = state.learnt.by_hour + np.clip(target - state.learnt.by_hour, -allowed - move.min(), allowed - move.max())
            state.learnt = Prices(by_hour, by_notice)
            state.width_now = min(state.trial_width * 1.4, parameters.trial_share_of_step * step / 1.38)
        else:
            state.learnt = wanted
            state.width_now = state.trial_width
        first_hour = timing.hour(slot)
        hours = min(timing.hour(slot + len(room_mbps)) + 1 - first_hour, max(MOST_CELLS // len(form.pairs), 2))
        begins = (first_hour + np.arange(hours)) * timing.slots_an_hour
        learnt = state.learnt.by_hour[timing.hour_of_day(begins)] + state.learnt.by_notice[timing.notice_class(slot, begins), None]
        days = timing.day(begins)
        for d in range(days[0], days[-1] + 1):
            if d not in self._steps:
                self._steps[d] = trials.steps(form, d, parameters)
        by_day = np.array([state.width_now * self._steps[d] + probes.steps_of(form, state.probes, d) for d in range(days[0], days[-1] + 1)])
        tried = learnt + by_day[days - days[0]]
        if state.forecast:
            fc = state.forecast
            paid = np.log(fc.covered @ np.exp(state.learnt.by_notice))
            worth = fc.shape_shares
            mean = np.average(paid, weights=worth)
            spread = np.sqrt(np.average((paid - mean) ** 2, weights=worth))
            state.notice_width = min(parameters.notice_trial * state.width_now / (spread + 1e-9), 1)
            profile = state.learnt.by_notice[timing.notice_class(slot, begins)] - mean
            tried += (state.notice_width * trials.notice_sign(form, days) * profile)[:, None]
        tried = np.clip(tried, np.log(form.lowest), np.log(form.highest))
        if not self._searching(slot) and state.standing is not None:
            before = window(state.standing, timing.hour(state.slot), first_hour, hours, -np.inf)
            hours_passed = (slot - state.slot) * 24 / self.shop.slots_a_day
            tried = np.maximum(tried, before + hours_passed * np.log1p(-parameters.fall_an_hour))
        state.standing = tried
        resting = form.within_limits(np.exp(state.learnt.by_hour.mean(axis=0)))
        untolled = form.tariff(first_hour, form.within_limits(np.exp(tried)), resting)
        tariff = untolled
        if state.forecast:
            tolls = self._tolls(slot, room_mbps, untolled)
            state.tolls = tolls
            tariff = form.with_tolls(untolled, slot + 1, tolls)
        state.slot = slot
        return Posting(tariff, untolled, None, self._opening_tariff)

    def _tolls(self, slot, room_mbps, untolled):
        state, form, timing = self.state, self.form, self.timing
        fc = state.forecast
        slots = min(len(fc.bought_by_lead) + 6, len(room_mbps), max(MOST_CELLS // len(form.pairs), 1))
        served = slot + 1 + np.arange(slots)
        by_lead = window(fc.bought_by_lead, 0, 0, slots, 0.0) + 1e-9
        to_come = np.cumsum(by_lead)
        classes = timing.notice_class(slot, served)
        by_notice = state.learnt.by_notice
        curve = Curve(fc.log_elasticities)
        # the mean price and value of those still to come, by lead
        markup = np.cumsum(by_lead * np.exp(by_notice[classes])) / to_come / np.exp(by_notice[classes])
        mix = fc.shape_shares[:, None] * (fc.covered + 1e-12)
        paid = np.log(fc.covered @ np.exp(by_notice))
        offset_by_class = (paid - fc.shape_log_value) @ mix / mix.sum(axis=0)
        offset = np.cumsum(by_lead * offset_by_class[classes]) / to_come
        prices = form.pairs.prices(untolled, slot + 1, slots)
        hour = timing.hour_of_day(served)
        relative = np.log(prices) - fc.log_value[hour] + (offset - by_notice[classes])[:, None]
        total = (fc.shape_volume @ np.exp(curve.at(state.shift + paid - fc.shape_log_value)[0])) / (by_lead @ np.exp(curve.at(state.shift + offset)[0] * 0 + curve.at(state.shift + offset[-1:])[0]))
        volume = fc.volume[hour] * (total * to_come * fc.day_volume[timing.day(served) % DAYS_IN_RING])[:, None]
        start = np.zeros((slots, room_mbps.shape[1]))
        if state.tolls is not None:
            start = window(state.tolls, state.slot, slot, slots, 0.0)
        return find_tolls(form.pairs, ToCome(volume, prices * markup[:, None], relative, curve), room_mbps[:slots], fc.lump_mbps, start, self.parameters)
