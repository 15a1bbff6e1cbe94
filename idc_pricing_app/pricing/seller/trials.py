"""Trials: small steps up and down from the best known prices, to see how demand answers.

A trial belongs to a day of service, and not to the time of buying. So a tenant who asks again later finds the same
trial, and one who moves by a few hours mostly does too.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Floats
from . import daily_step
from .forecast import Forecast
from .forms import Form
from .parameters import LearningParameters
from .planning import paid_by_shape

_NOTICE_SIGNS = np.array([1.0, -1, -1, 1, -1, 1, 1, -1])  # by day: unrelated to the alternation of the level's trials
_NOTICE_SIGNS_WITH_LIST = np.array([0.0, 1, 0, -1])  # on the days when the level's trials rest


class Widths(NamedTuple):
    level: float = 0.0
    """The logarithm of a usual step."""
    notice: float = 0.0
    """The share by which the differences between prices by notice are stretched or shrunk."""
    notice_pivot: float = 0.0
    """The price by notice that stays where it is."""


def widths(
    form: Form, forecast: Forecast, by_notice: Floats, wanted_width: float, parameters: LearningParameters
) -> Widths:
    """Hold the width that a plan wants to the operator's exploration and daily step."""
    longest_step = math.sqrt(parameters.common_trial_share) + math.sqrt(1 - parameters.common_trial_share)
    if form.shop.price_list:
        longest_step = 1.0
    limit = min(math.log1p(form.shop.exploration), daily_step.for_trials(form, parameters))
    level = min(wanted_width, limit / longest_step)
    paid = paid_by_shape(forecast, by_notice)
    pivot = float(paid @ forecast.shape_shares)
    spread = math.sqrt((paid - pivot) ** 2 @ forecast.shape_shares)
    farthest = np.abs(by_notice - pivot).max()
    notice = min(parameters.notice_trial * level / (spread + 1e-9), limit / (farthest + 1e-9), 1.0)
    return Widths(level, notice, pivot)


def stretch(form: Form, trial: Widths, day: Any) -> Any:
    """Return the share by which prices by notice differ more on a day. It shows who would otherwise buy late."""
    signs = _NOTICE_SIGNS_WITH_LIST if form.shop.price_list else _NOTICE_SIGNS
    return trial.notice * signs[day % len(signs)]


def steps(form: Form, day: int, parameters: LearningParameters) -> Floats:
    """Return by item a day's trial of the level, in widths.

    Days come in twos with opposite signs, so that each pair of sites is compared with itself. With a list, a day with
    no trial lies between any two, which halves the change from one day to the next.
    """
    if form.shop.price_list is None:
        return _steps(form, day, parameters.common_trial_share)
    if day % 2:
        return np.zeros(len(form.opening))
    return _steps(form, day // 2, 0.0)  # steps of one size make the most of the daily step


@lru_cache(maxsize=64)
def _steps(form: Form, turn: int, common_share: float) -> Floats:
    random = np.random.default_rng([form.shop.seed, turn // 2 % 2**32, 2])
    common = random.choice([-1.0, 1.0])
    by_link = random.permutation(np.resize([-1.0, 1.0], len(form.shop.topology.links)))
    own = np.sign(form.mean_of_links(by_link))
    return (-1) ** (turn % 2) * (math.sqrt(common_share) * common + math.sqrt(1 - common_share) * own)
