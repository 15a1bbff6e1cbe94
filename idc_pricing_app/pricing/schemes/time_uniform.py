"""One price a slot for any route: uniform pricing over time, which the paper leaves to its report."""

from __future__ import annotations

import numpy as np

from ...model.market import Market
from ...model.tariff import SlotTariff
from ..offer import Offer, Options
from .shared import slot_program


def check(market: Market) -> None:
    slot_program.check(market, "time-uniform")


def price(market: Market, options: Options) -> Offer:
    """Within 1 + ε of the best tariff of this form whose prices are 0 or at least the floor."""
    once = np.ones(len(market.book), dtype=int)
    return slot_program.price(market, once, lambda p: SlotTariff(market.first, p, market.rules.resting_price))
