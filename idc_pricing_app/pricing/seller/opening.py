"""Until there are sales to learn from, the opening price falls while nothing sells."""

from __future__ import annotations

import math
from typing import NamedTuple

from .interface import Shop
from .parameters import LearningParameters
from .timing import HOURS_A_DAY


class Idleness(NamedTuple):
    slots: int = 0
    """Of the running spell."""
    sales: float = 0.0
    """In that spell."""
    idle_spells: float = 0.0
    """Before it. A spell with a fraction of a sale counts in part."""


def after_slot(idleness: Idleness, sales: float, shop: Shop, parameters: LearningParameters) -> tuple[Idleness, float]:
    """Return the idleness after one more slot, and the logarithm of the change in price.

    The first two idle spells take one step of exploration each, the third two, and so on. A price that is 100 times
    too high is thus gone in six spells.
    """
    spell_hours = parameters.idle_hours_with_list if shop.price_list else parameters.idle_hours
    if idleness.slots < spell_hours / HOURS_A_DAY * shop.slots_a_day:
        return idleness._replace(slots=idleness.slots + 1, sales=idleness.sales + sales), 0.0
    idle = max(1 - idleness.sales - sales, 0.0)
    idle_spells = idleness.idle_spells + idle
    steps = idle * max(idle_spells - 1, 1)
    return Idleness(1, sales, idle_spells), steps * math.log1p(-shop.exploration)
