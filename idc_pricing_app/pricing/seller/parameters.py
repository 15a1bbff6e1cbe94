"""The learning seller's tuning values."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

from ...model.errors import require_between, require_whole


def _between(low: float, high: float, default: float) -> Any:
    return field(default=default, metadata={"low": low, "high": high})


@dataclass(frozen=True)
class LearningParameters:
    """Widths and steps are natural logarithms of price ratios, so 0.1 is about 10%.

    An *effective* sale is one of the usual size. Sales of very unequal sizes count as fewer than their number.
    """

    # What is remembered
    days_remembered: int = _between(2, 60, 28)
    """Older sales are forgotten."""
    most_sales_a_day: int = _between(10, 10**6, 1500)
    """A busier market keeps a sample of its sales."""
    offers_a_sale: float = _between(0.5, 100, 2.5)
    """So many offers are sampled for each sale, to record what was on offer and not bought."""
    least_offers_a_day: int = _between(10, 10**6, 400)
    """The sample is no smaller than this."""
    most_offers_a_day: int = _between(10, 10**6, 2500)
    """Nor is it larger than this."""
    even_share: float = _between(0.01, 1, 0.1)
    """This share of the sample is spread evenly over pairs and recent sales. The rest follows the volume sold."""
    recent_sales: int = _between(10, 10**6, 1500)
    """So many of the latest sales stand for the mix of pairs, notices, lengths and rates."""
    full_sale_mbps: float = _between(0.001, 1e6, 1.0)
    """A sale at a lower rate counts as that fraction of a sale."""
    largest_share: float = _between(0, 0.5, 0.04)
    """This share of the sales, the largest, count as no larger than the smallest of them."""

    # The opening
    opening_sales: float = _between(1, 10**6, 10)
    """The opening price holds until so many sales."""
    idle_hours: float = _between(0.1, 1000, 12)
    """The opening price falls by the share ``exploration`` after each such time with too few sales."""
    idle_hours_with_list: float = _between(0.1, 1000, 24)
    """The same for a list."""

    # Fitting
    fits_a_day: float = _between(0.1, 100, 1)
    """The model is fitted at least so often."""
    fits_a_day_after_jump: float = _between(0.1, 100, 4)
    """The same, after a sudden change in demand."""
    days_after_jump: int = _between(0, 28, 3)
    """For so many days."""
    growth_between_fits: float = _between(0.01, 100, 0.3)
    """The model is also fitted when the sales have grown by this share."""
    surprise: float = _between(1, 100, 3.0)
    """It is also fitted when sales stray from the forecast by so many standard deviations."""
    most_pair_effects: int = _between(0, 10**4, 200)
    """Only the busiest pairs get effects of their own."""
    level_deviation: float = _between(0.01, 10, 1.0)
    """How far the best price is expected to lie from the default price."""
    level_deviation_with_list: float = _between(0.01, 10, 0.6)
    """The same, from a list."""
    urgency_deviation: float = _between(0.001, 10, 0.55)
    """How much more, or less, those who buy at the last moment are expected to pay than those who plan ahead."""
    urgent_hours: float = _between(0.1, 1000, 3)
    """That difference fades by a factor of e with each so many hours of notice."""
    most_at_last_moment: float = _between(0, 1, 0.3)
    """Where the last hour's sales exceed the hour's before by this share of both, notice is not taken to show value."""
    markup_deviation: float = _between(0.01, 10, 0.2)
    """How far the truth is expected to lie from what ``waiting_elasticity`` gives."""
    curve_deviation: float = _between(0.01, 10, 0.4)
    """How far the logarithm of the elasticity is expected to stray from the first guess, over a wide price range."""
    fine_curve_deviation: float = _between(0.01, 10, 0.25)
    """The same over a narrow range, and for the steepness of the whole curve."""
    doubt_weight: float = _between(0, 1, 0.6)
    """This share of Laplace's correction is applied. Less makes the curve steeper, and prices more alike."""
    jump_deviation: float = _between(0.02, 10, 0.6)
    """The usual size of a sudden change in what customers would pay."""
    volume_jump_deviation: float = _between(0.02, 10, 0.3)
    """The same for their number."""
    jump_evidence: float = _between(0, 100, 4.0)
    """The logarithm of the odds that a sudden change must have on its side."""

    # Pricing
    curves_drawn: int = _between(2, 10**4, 32)
    """The level is chosen to do well on so many demand curves that the sales allow."""
    longest_move: float = _between(0.01, 10, 0.9)
    """One fit moves the level at most so far from the prices of the latest sales."""
    notice_growth: float = _between(0, 10, 0.12)
    """One fit widens the gap between early and late buyers' prices by at most this, and by less during the search."""
    waiting_elasticity: float = _between(0, 10, 0.7)
    """The first guess at how fast a discount for notice draws late buyers away, if all buy at the last moment."""
    least_share_staying: float = _between(0, 1, 0.4)
    """Where fewer tenants keep their start when a later one is cheaper, there is no discount for notice."""
    markup_weight: float = _between(0, 10, 1.6)
    """Scales the estimate of how many late buyers a discount for early ones draws away."""
    markup_caution: float = _between(0, 10, 0.15)
    """So many standard errors are added to that estimate."""

    # Trials
    first_trial_cost: float = _between(0, 100, 2.5)
    """At first, trials may cost this times the share of revenue that is lost for want of knowledge."""
    last_trial_cost: float = _between(0, 100, 0.15)
    """The multiple falls by a steady factor to this one as the memory fills."""
    most_trial_cost: float = _between(0, 1, 0.06)
    """Trials never cost more than this share of the revenue."""
    notice_trial: float = _between(0, 10, 0.7)
    """The width of the trials of prices by notice, as a multiple of that of the level's."""
    common_trial_share: float = _between(0, 1, 0.3)
    """This share of a trial's variance is the same on all links. The rest differs by link."""
    trial_share_of_step: float = _between(0, 0.9, 0.6)
    """With a list, trials get this share of the daily step, and learning gets the rest."""
    sales_for_full_trials: float = _between(1, 10**6, 100)
    """With a list, trials widen with the effective sales until there are so many."""

    # Probes
    probe_steps: float = _between(0.1, 50, 4)
    """One rung of the probes' ladder is so many steps of ``exploration``."""
    probe_sales: float = _between(0, 10**4, 25)
    """A probe goes on until it has been offered to so many effective sales' worth of demand."""
    probe_share: float = _between(0, 0.5, 0.03)
    """It stops sooner if that would be more than this share of all the demand seen."""
    least_probe_sales: float = _between(0, 10**4, 6)
    """But it goes on for at least so many."""
    promising_share: float = _between(0, 1, 0.15)
    """A probe that seems to earn more is offered to this share of a day's demand. None is offered to more."""

    # Waiting
    search_sales: float = _between(1, 10**6, 300)
    """Until so many effective sales, the seller is still searching for the level, and prices may fall at once."""
    search_days: float = _between(0, 100, 4)
    """The search also lasts at least so many days."""
    fall_an_hour: float = _between(0, 1, 0.01)
    """After that, a slot's price before tolls falls by at most this share in an hour."""

    # Tolls
    toll_gain: float = _between(0, 10, 1.0)
    """Scales the tolls of the single-link formula."""
    open_share_when_filled: float = _between(0, 1, 0.35)
    """A route that filled during a slot is taken to have had room for this share of the slot."""
    toll_rounds: int = _between(1, 100, 3)
    """Each revision goes on from the last one's tolls."""
    least_toll: float = _between(0, 1, 0.05)
    """A toll under this share of its link's usual price is left out."""
    lump_margin: float = _between(0.1, 10, 1.25)
    """Sales are taken to be so many times their usual size, since unequal ones fill a link less neatly."""
    least_room: float = _between(0.01, 10, 0.7)
    """A toll is no higher than when there is room for this share of a usual sale."""

    def __post_init__(self) -> None:
        for own in fields(self):
            require = require_whole if own.type == "int" else require_between
            require(own.name, getattr(self, own.name), own.metadata["low"], own.metadata["high"])
