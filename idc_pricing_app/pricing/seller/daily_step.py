"""With a list, prices follow what is learnt no faster than the operator allows. Trials share that step."""

from __future__ import annotations

import math

import numpy as np

from .forms import Form
from .parameters import LearningParameters
from .planning import Prices

_NOTICE_SHARE = 0.5  # of a slot's move, the most that goes to the prices by notice


def for_trials(form: Form, parameters: LearningParameters) -> float:
    """Return the logarithm of the most by which trials may change a price from one day to the next."""
    if form.shop.price_list is None:
        return math.inf
    return parameters.trial_share_of_step * math.log1p(form.shop.price_list.daily_step)


def follow(form: Form, learnt: Prices, wanted: Prices, parameters: LearningParameters) -> Prices:
    """Return the learnt prices one slot later."""
    if form.shop.price_list is None:
        return wanted
    allowed_a_day = math.log1p(form.shop.price_list.daily_step) - for_trials(form, parameters)
    allowed = allowed_a_day / form.shop.slots_a_day
    notice_move = np.clip(wanted.by_notice - learnt.by_notice, -_NOTICE_SHARE * allowed, _NOTICE_SHARE * allowed)
    by_notice = learnt.by_notice + notice_move
    # Walking on past the band would only lengthen the way back.
    target = np.clip(wanted.by_hour, np.log(form.lowest) - by_notice.max(), np.log(form.highest))
    hour_move = np.clip(target - learnt.by_hour, -allowed - notice_move.min(), allowed - notice_move.max())
    return Prices(learnt.by_hour + hour_move, by_notice)
