"""The seller that learns its prices from what is bought. docs/posted.md describes the method."""

from __future__ import annotations

import hashlib
from dataclasses import replace

import numpy as np
from threadpoolctl import ThreadpoolController

from ...model.arrays import Floats
from . import daily_step, opening, planning, trials
from .forecast import forecast
from .forms import form_of
from .interface import Posting, Seller, Shop, Trade
from .model import Modeller
from .observations import Observer, comparable, full_sales, note_refunds, paid_sales
from .parameters import LearningParameters
from .planning import Prices
from .posting import Poster
from .probes import Prober
from .shapes import SHAPES, shape_of
from .state import State, pack, unpack
from .timing import HOURS_A_DAY, NOTICE_CLASSES, Timing

# At this size more threads only spin, and would make the result depend on the number of cores.
one_thread = ThreadpoolController().wrap(limits=1)

_LEAST_SALES_TO_FIT = 3
_HOURS_BETWEEN_CHECKS = 2
_SAMPLING = 0
_FITTING = 1


class LearningSeller(Seller):
    """``packed`` is what an earlier one's ``pack`` returned. It may have had another network, config or list."""

    def __init__(self, shop: Shop, parameters: LearningParameters | None = None, packed: bytes | None = None) -> None:
        super().__init__(shop)
        self.parameters = parameters or LearningParameters()
        self.form = form_of(shop)
        self.modeller = Modeller(self.form, self.parameters)
        self._timing = Timing(shop.slots_a_day)
        self._poster = Poster(self.form, self.parameters)
        self.state = self._state_from(unpack(packed) if packed else None)
        self._observer = Observer(self.form.pairs, self._timing, self.parameters, self.state.recent)

    def pack(self) -> bytes:
        """Return all that it has learnt. The size does not grow after the days that are remembered."""
        return pack(self.state)

    def remember(self, rows: np.ndarray) -> None:
        """Take in observations that were made elsewhere."""
        known = rows[self.form.pairs.with_keys(rows["pair"]) >= 0]
        self.state.new_rows = np.concatenate([self.state.new_rows, known])

    @property
    def tolls(self) -> Floats:
        """Those that were last posted, by slot and link."""
        return self.state.posted.tolls if self.state.posted else np.zeros((0, len(self.shop.topology.links)))

    def observe(self, trade: Trade) -> None:
        state = self.state
        probed = state.probes[state.probes["step"] > 0][["day", "link"]].tolist()
        rows = self._observer.rows(self._random(trade.slot, _SAMPLING), trade, probed)
        stretch = trials.stretch(self.form, state.widths, self._timing.day(rows["slot"] + rows["notice"]))
        rows["markup"] = self._markups()[shape_of(rows)] * (1 + stretch)
        state.new_rows = np.concatenate([state.new_rows, rows])
        if trade.refunds:
            note_refunds(state.rows, trade.refunds)
            note_refunds(state.new_rows, trade.refunds)
        if self._count(state.recent) < self.parameters.opening_sales:
            state.idleness, change = opening.after_slot(state.idleness, self._count(rows), self.shop, self.parameters)
            lowered = np.maximum(state.wanted.by_hour + change, np.log(self.form.lowest))
            state.wanted = state.wanted._replace(by_hour=lowered)

    @one_thread
    def post(self, slot: int, room_mbps: Floats) -> Posting:
        state = self.state
        if self._is_time_to_learn(slot):
            self._learn(slot)
        state.learnt = daily_step.follow(self.form, state.learnt, state.wanted, self.parameters)
        posting, state.posted = self._poster.post(state, slot, room_mbps, self.is_searching(slot))
        return posting

    def is_searching(self, slot: int) -> bool:
        """Return whether the level is still being searched for, so that prices may fall at once."""
        state = self.state
        if state.model is None or state.first_start is None:
            return True
        days = (slot - state.first_start) / self.shop.slots_a_day
        return days < self.parameters.search_days or state.model.sales < self.parameters.search_sales

    def _is_time_to_learn(self, slot: int) -> bool:
        state = self.state
        parameters = self.parameters
        if state.model is None:
            return True
        slots_since = slot - state.model.slot
        fits_a_day = parameters.fits_a_day
        if self.modeller.has_jumped(state.model):
            fits_a_day = parameters.fits_a_day_after_jump
        if not 0 <= slots_since < self.shop.slots_a_day / fits_a_day:
            return True
        if self._count(state.new_rows) >= parameters.growth_between_fits * state.model.full_sales:
            return True
        if slots_since % (_HOURS_BETWEEN_CHECKS * self._timing.slots_an_hour):
            return False
        if not state.model.is_settled:
            return True
        return self.modeller.surprise(state.model, comparable(state.new_rows)) > parameters.surprise

    def _learn(self, slot: int) -> None:
        state = self.state
        self._file_new_rows(slot)
        sales = paid_sales(state.rows)
        can_fit = len(comparable(state.recent)) >= _LEAST_SALES_TO_FIT
        if not can_fit or self._count(sales) < self.parameters.opening_sales:
            self._reopen()
            return
        random = self._random(slot, _FITTING)
        fitted = self.modeller.fit(random, self.usable_rows(), slot, state.model)
        state.model = fitted.model
        state.forecast = forecast(self.modeller, fitted, comparable(state.recent), self._markups())
        plan = planning.plan(self.form, fitted, state.forecast, state.wanted.by_notice, self.parameters)
        state.wanted = plan.prices
        by_notice = np.maximum(plan.prices.by_notice, state.learnt.by_notice)
        width = plan.trial_width
        if self.shop.price_list:  # a few purchases must not move the operator's prices far, even for a trial
            width *= min(fitted.model.sales / self.parameters.sales_for_full_trials, 1)
        state.widths = trials.widths(self.form, state.forecast, by_notice, width, self.parameters)
        if self.shop.exploration and not self.shop.price_list:  # a list's daily step is shorter than a probe
            self._probe(random, Prober(self.form, fitted, plan, self.parameters), slot)

    def usable_rows(self) -> np.ndarray:
        """Return the rows that teach something. Offers of slots before tenants began to come say nothing of prices."""
        rows = comparable(np.concatenate([self.state.rows, self.state.new_rows]))
        return rows[rows["slot"] + rows["notice"] >= self.state.first_start]

    def _file_new_rows(self, slot: int) -> None:
        """Add them to the rest, forget the oldest, and let the sample follow the latest sales."""
        state = self.state
        rows = np.concatenate([state.rows, state.new_rows])
        state.rows = rows[rows["slot"] >= slot - self.parameters.days_remembered * self.shop.slots_a_day]
        state.new_rows = state.new_rows[:0]
        sales = paid_sales(state.rows)
        state.recent = sales[-self.parameters.recent_sales :]
        self._observer = Observer(self.form.pairs, self._timing, self.parameters, state.recent)
        if len(sales):
            first_start = int((sales["slot"] + sales["notice"]).min())
            state.first_start = first_start if state.first_start is None else min(first_start, state.first_start)

    def _reopen(self) -> None:
        """With too few sales to go by, keep the prices and make no trials."""
        state = self.state
        state.model = None
        state.forecast = None
        state.widths = trials.Widths()

    def _probe(self, random: np.random.Generator, prober: Prober, slot: int) -> None:
        """Move to a price that probes have proved better. Failing that, once a day, choose the next day's probes."""
        state = self.state
        tomorrow = self._timing.day(slot) + 1
        proven_step = prober.proven_step()
        if proven_step:
            state.wanted = state.wanted._replace(by_hour=state.wanted.by_hour + proven_step)
            state.probes = state.probes[:0]
        if proven_step or state.last_probed_day == tomorrow:
            return
        chosen = [state.probes[state.probes["day"] == tomorrow - 1], prober.upwards(random, tomorrow)]
        if self.is_searching(slot):
            chosen.append(prober.downwards(random, tomorrow))
        state.probes = np.concatenate(chosen)
        state.last_probed_day = tomorrow

    def _markups(self) -> Floats:
        markups = np.zeros(SHAPES)
        if self.state.forecast:
            markups[self.state.forecast.shapes] = planning.markups(self.state.forecast, self.state.learnt.by_notice)
        return markups

    def _count(self, rows: np.ndarray) -> float:
        return float(full_sales(rows, self.parameters).sum())

    def _random(self, slot: int, use: int) -> np.random.Generator:
        return np.random.default_rng([self.shop.seed, slot % 2**48, use])

    def _state_from(self, stored: State | None) -> State:
        """Under another layout, the rows are kept, and fitted afresh at the next revision."""
        form = self.form
        prices = Prices(np.tile(np.log(form.opening), (HOURS_A_DAY, 1)), np.zeros(NOTICE_CLASSES))
        fresh = State(self._layout(), f"{self.shop.form} {bool(self.shop.price_list)}", form.opening, prices, prices)
        if stored is None:
            return fresh
        if stored.layout == fresh.layout:
            return stored
        rows = np.concatenate([stored.rows, stored.new_rows])
        fresh = replace(fresh, new_rows=rows[form.pairs.with_keys(rows["pair"]) >= 0], first_start=stored.first_start)
        has_same_items = len(stored.opening) == len(form.opening)
        if stored.terms != fresh.terms or (has_same_items and not np.array_equal(stored.opening, form.opening)):
            return fresh  # the operator has given new prices to start from
        learnt_level = (stored.learnt.by_hour - np.log(stored.opening)).mean()
        carried = Prices(prices.by_hour + learnt_level, stored.learnt.by_notice)
        return replace(fresh, wanted=carried, learnt=carried)

    def _layout(self) -> str:
        shop = self.shop
        effects = len(self.modeller.effects.first_variances)
        settings = (
            shop.topology.sites,
            shop.topology.links,
            shop.form,
            shop.slots_a_day,
            bool(shop.price_list),
            effects,
        )
        arrays = self.form.pairs.keys.tobytes() + self.form.opening.tobytes()
        return hashlib.sha256(repr(settings).encode() + arrays).hexdigest()
