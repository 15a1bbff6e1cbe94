"""The model of demand: the effects that were fitted to the observations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from .effects import Effects, Prior, centred_log_hops
from .fitting import Fit, fit
from .forms import Form
from .likelihood import Likelihood
from .observations import capped_sizes, full_sales, paid_sales, share_at_last_moment, sizes
from .parameters import LearningParameters
from .timing import PERIODS_A_DAY, Timing

_DISTANCE_POWER = 0.5  # with no list, values are first guessed to grow with the hops to this power


class Model(NamedTuple):
    slot: int
    """For which it was fitted."""
    values: Floats
    variances: Floats
    largest_size: float
    """In Mbit/s-slots. A larger sale counts as this."""
    usual_size: float
    """So many Mbit/s-slots count as one effective sale."""
    sales: float
    """The effective sales that it rests on."""
    full_sales: float
    is_settled: bool = False


class Fitted(NamedTuple):
    """A model, with what it was fitted to and how sure it is."""

    model: Model
    rows: np.ndarray
    likelihood: Likelihood
    fit: Fit


class Modeller:
    def __init__(self, form: Form, parameters: LearningParameters) -> None:
        self.pairs = form.pairs
        self.parameters = parameters
        self.timing = Timing(form.shop.slots_a_day)
        self.effects = Effects(form.pairs, self.timing, parameters, form.shop.price_list is not None)
        self.reference = np.log(form.paid(form.opening))
        """By pair, the logarithm of the price at which its value is first guessed to be best."""
        if form.shop.price_list is None:
            self.reference = self.reference.mean() + _DISTANCE_POWER * centred_log_hops(form.pairs)

    def likelihood(self, model: Model, rows: np.ndarray) -> Likelihood:
        counts = np.minimum(sizes(rows), model.largest_size) / model.usual_size
        return Likelihood(self.effects, self.pairs, self.timing, self.reference, rows, counts, model.slot)

    def fit(self, random: np.random.Generator, rows: np.ndarray, slot: int, last: Model | None) -> Fitted:
        """Go on from the last model, if there is one. The rows must hold a sale."""
        sales = paid_sales(rows)
        size = capped_sizes(sales, self.parameters)
        # Chance moves a sum of unequal sales as much as it moves fewer equal ones. Tiny ones count as fewer still.
        count = full_sales(sales, self.parameters).sum()
        usual_size = max(size @ size / size.sum(), size.sum() / count)
        values, variances = self._starting_point(last, slot)
        model = Model(slot, values, variances, size.max(), usual_size, size.sum() / usual_size, count)
        likelihood = self.likelihood(model, rows)
        odds = np.exp(likelihood.predict(model.values).log_odds[~likelihood.is_sale])
        if last is None:
            model.values[self.effects.spans["volume"]] += np.log(model.sales / odds.sum())
        else:
            model.values[self.effects.spans["volume"]] += np.log(last.usual_size / usual_size)
        # Those who have waited are the early buyers again, and only seem to be of another kind.
        many_wait = share_at_last_moment(sales, self.timing) > self.parameters.most_at_last_moment
        left_out = ("value by urgency", "value by notice") if many_wait else ()
        found = fit(random, likelihood, model.values, model.variances, self.parameters, left_out)
        return Fitted(
            model._replace(values=found.values, variances=found.variances, is_settled=found.is_settled),
            rows,
            likelihood,
            found,
        )

    def surprise(self, model: Model, rows: np.ndarray) -> float:
        """Return by how many standard deviations the sales among some new rows stray from the forecast."""
        likelihood = self.likelihood(model, rows)
        prediction = likelihood.predict(model.values)
        variance = likelihood.variances(prediction).sum()
        return abs(likelihood.residuals(prediction).sum()) / np.sqrt(variance + 1)

    def has_jumped(self, model: Model) -> bool:
        """Return whether demand changed suddenly in the days before a model was fitted."""
        by_age = model.variances[self.effects.spans["value by age"]]
        latest = by_age[: self.parameters.days_after_jump * PERIODS_A_DAY]
        return bool((latest >= self.parameters.jump_deviation**2).any())

    def _starting_point(self, last: Model | None, slot: int) -> tuple[Floats, Floats]:
        first_variances = self.effects.first_variances
        if last is None:
            return np.zeros(len(first_variances)), first_variances.copy()
        values = last.values.copy()
        variances = last.variances.copy()
        periods = max(self.timing.period(slot) - self.timing.period(last.slot), 0)
        for group in self.effects.groups:
            if group.prior is Prior.JUMPS:
                span = self.effects.spans[group.name]
                values[span] = _aged(values[span], periods, 0.0)
                variances[span] = _aged(variances[span], periods, group.deviation**2)
        return values, variances


def _aged(by_age: Floats, periods: int, newest: float) -> Floats:
    return np.append(np.full(min(periods, len(by_age)), newest), by_age)[: len(by_age)]
