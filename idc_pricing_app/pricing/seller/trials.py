"""Prices that are tried in order to learn: small steps on every link, and now and then a probe far away on a few.

Both belong to a day of service, and not to the time of buying. So a tenant who asks again later finds the same trial.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from .forms import Form
from .parameters import Parameters



def steps(form: Form, day: int, parameters: Parameters) -> Floats:
    """Return by item a day's trial, from -1 to 1.

    Days come in twos with opposite signs, so that each pair is compared with itself. With a list, a day at 0 lies
    between any two, which halves the change from one day to the next.
    """
    if form.shop.price_list:
        day, rests = divmod(day, 2)
        if rests:
            return np.zeros(len(form.opening))
    random = np.random.default_rng([form.shop.seed, day // 2 % 2**32, 2])
    links = len(form.shop.topology.links)
    common = random.choice([-1.0, 1.0])
    own = form.mean_of_links(random.permutation(np.resize([-1.0, 1.0], links)))
    own = np.sign(own)
    mixed = np.sqrt(parameters.common_trial_share) * common + np.sqrt(1 - parameters.common_trial_share) * own
    return (-1) ** (day % 2) * mixed


def notice_sign(form: Form, day: Any) -> Any:
    """Return whether prices by notice differ by more on a day, or by less. It is independent of ``steps``."""
    return np.array([1, -1, -1, 1, -1, 1, 1, -1])[day % 8] * 1.0


