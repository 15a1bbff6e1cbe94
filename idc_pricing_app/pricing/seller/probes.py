"""Probes: prices far from the best known, on a few links for one day of service.

Small trials find only the nearest peak of revenue. A class of customers who would pay far more, or a far larger one
that pays far less, shows only at a price near its own. Whether a rung of the ladder needs probing is judged from the
plain count of its sales, and not from the curve, which may be wrong there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Flags, Floats
from .forms import Form
from .model import Fitted
from .parameters import LearningParameters
from .planning import Plan
from .timing import HOURS_A_DAY

PROBE = np.dtype([("day", "<i8"), ("link", "<i8"), ("step", "<f8"), ("first_hour", "<i8"), ("hours", "<i8")])
_RUNGS = 2  # on each side
_LEAST_HOURS = 6
_RUNGS_COMPARED = (-2, -1.5, -1, 1, 1.5, 2)
_NEAR = 0.3  # of a rung
_NEAR_IN_BUDGET = 0.5  # fairness keeps some routes from reaching a probe, and they have cost all the same
_CAUTION = 1.2  # standard deviations
_PAIRS_TRIED = 64
_HOPE_BETWEEN_RUNGS = 1.4  # a price a little over a rung may sell as much
_OPTIMISM = 1.3  # standard deviations


class Tally(NamedTuple):
    """What was offered at about one price, in effective sales."""

    offered: float
    """What those offers would have sold at the best known price."""
    sold: float

    @property
    def share(self) -> float:
        return self.sold / (self.offered + 1)

    @property
    def cautious_share(self) -> float:
        return (self.sold - _CAUTION * np.sqrt(self.sold)) / (self.offered + 1)

    @property
    def hopeful_share(self) -> float:
        return (self.sold + _OPTIMISM * np.sqrt(self.sold) + 1) / max(self.offered, 1e-9)


def steps_of(form: Form, probes: np.ndarray, day: int) -> Floats:
    """Return the logarithm of a day's probes, by hour of the day and item.

    A route is raised with any of its links, and lowered with all of them.
    """
    steps = np.zeros((HOURS_A_DAY, len(form.opening)))
    today = probes[probes["day"] == day]
    for step in np.unique(today["step"]):
        probed = np.zeros((HOURS_A_DAY, len(form.shop.topology.links)))
        for _, link, _, first_hour, hours in today[today["step"] == step]:
            probed[first_hour : first_hour + hours, link] = 1
        share_probed = form.mean_of_links(probed)
        steps[share_probed > (0 if step > 0 else 1 - 1e-9)] = step
    return steps


class Prober:
    def __init__(self, form: Form, fitted: Fitted, plan: Plan, parameters: LearningParameters) -> None:
        self._form = form
        self._parameters = parameters
        self._step = parameters.probe_steps * np.log1p(form.shop.exploration)
        self._prices = np.exp(plan.prices.by_hour.mean(axis=0))
        likelihood = fitted.likelihood
        prediction = likelihood.predict(fitted.model.values)
        demand = likelihood.effects.curve(fitted.model.values)
        gain_at_best = demand.at(np.array(plan.relative_price))[0] - demand.at(prediction.relative_price)[0]
        self._offered = (
            np.exp(np.minimum(prediction.log_odds + gain_at_best, 3)) * ~likelihood.is_sale * fitted.rows["stands_for"]
        )
        self._sold = likelihood.counts
        self._rungs = (prediction.relative_price - plan.relative_price) / self._step
        by_pair = np.bincount(likelihood.pair, self._sold, len(form.pairs))
        self._pair_shares = by_pair / by_pair.sum()
        days = max(np.ptp(fitted.rows["slot"]) / form.shop.slots_a_day, 0.25)
        self._sales_a_day = self._offered.sum() / days
        affordable = parameters.probe_share * self._offered.sum()
        self._budget = np.clip(affordable, parameters.least_probe_sales, parameters.probe_sales)

    def proven_step(self) -> float:
        """Return the logarithm of a far price that has plainly earned more than the planned one, or else 0.

        The curve is smooth, and bends only after many sales there. Moving the prices brings those sales.
        """
        best_gain = 1.0
        best_step = 0.0
        for rung in _RUNGS_COMPARED:
            near = self._is_near(rung)
            earned = self._sold[near] * np.exp(self._rungs[near] * self._step)
            least_earned = earned.sum() - _CAUTION * np.sqrt(earned @ earned)
            gain = least_earned / (self._offered[near].sum() + 1)
            if gain > best_gain:
                best_gain = gain
                best_step = self._step * np.average(self._rungs[near], weights=self._sold[near])
        return best_step

    def _is_near(self, rung: float) -> Flags:
        return np.abs(self._rungs - rung) < _NEAR

    def upwards(self, random: np.random.Generator, day: int) -> np.ndarray:
        """Return a probe of the lowest rung that might earn more than the best known price. It may be empty."""
        for rung in range(1, _RUNGS + 1):
            ratio = np.exp(rung * self._step)
            tally = self._tally(rung)
            if not self._is_within_limits(rung):
                break
            if tally.share * ratio > 1:
                return self._on_some_routes(random, day, rung, self._parameters.promising_share)
            offered_as_high = self._offered[self._rungs > rung - _NEAR_IN_BUDGET].sum()
            if tally.hopeful_share * ratio * _HOPE_BETWEEN_RUNGS > 1 and offered_as_high < self._budget:
                return self._on_some_routes(random, day, rung, (self._budget - offered_as_high) / self._sales_a_day)
            if tally.cautious_share * ratio * np.exp(self._step) < 1:
                break  # the next rung could not earn more, even if all who paid this one paid that
            if self._budget < self._parameters.probe_sales / 2:
                break  # so small a market cannot afford it
        return np.zeros(0, PROBE)

    def downwards(self, random: np.random.Generator, day: int) -> np.ndarray:
        """Return a probe of the highest rung below that has hardly been offered. One worth having sells at once."""
        for rung in range(-1, -_RUNGS - 1, -1):
            tally = self._tally(rung)
            ratio = np.exp(rung * self._step)
            if not self._is_within_limits(rung):
                continue
            if tally.share * ratio > 1:
                return self._on_some_routes(random, day, rung, self._parameters.promising_share)
            if self._offered[self._rungs < rung + _NEAR_IN_BUDGET].sum() < self._budget * ratio / 2:
                return self._on_some_routes(random, day, rung, self._budget * ratio / self._sales_a_day)
        return np.zeros(0, PROBE)

    def _tally(self, rung: int) -> Tally:
        near = self._is_near(rung)
        return Tally(self._offered[near].sum(), self._sold[near].sum())

    def _is_within_limits(self, rung: int) -> bool:
        form = self._form
        probed = form.within_limits(self._prices * np.exp(rung * self._step))
        moved = np.log(form.paid(probed) / form.paid(self._prices)) @ self._pair_shares
        return abs(moved / self._step - rung) < _NEAR

    def _on_some_routes(self, random: np.random.Generator, day: int, rung: int, share: float) -> np.ndarray:
        """Probe links until a share of the demand is expected to see it. If that is passed, shorten the probe."""
        form = self._form
        step = rung * self._step
        share = min(share, self._parameters.promising_share)
        probes = np.zeros(0, PROBE)
        for pair in random.choice(len(form.pairs), _PAIRS_TRIED, p=self._pair_shares):
            links = form.pairs.links[pair].indices
            if step > 0:
                links = [random.choice(links)]
            more = np.append(probes, np.array([(day, link, step, 0, HOURS_A_DAY) for link in links], PROBE))
            moved = np.log(form.paid(self._prices * np.exp(steps_of(form, more, day)[0])) / form.paid(self._prices))
            reached = self._pair_shares @ np.minimum(2 * moved / step, 1)
            if reached >= share:
                wanted_hours = HOURS_A_DAY * share / reached
                more["hours"] = max(round(wanted_hours), _LEAST_HOURS)
                more["first_hour"] = random.integers(HOURS_A_DAY + 1 - more["hours"][0])
                return more if random.random() < wanted_hours / _LEAST_HOURS else more[:0]
            probes = more
        return probes
