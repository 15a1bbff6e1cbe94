"""One price a slot for any route: uniform pricing over time, which the paper leaves to its report."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.market import Market
from ...model.tariff import SlotTariff
from ..offer import Offer, Options
from .shared import slot_program


def check(market: Market) -> None:
    slot_program.check(market, "time-uniform")


def price(market: Market, options: Options) -> Offer:
    """Within 1 + ε of the best tariff of this form whose prices are 0 or at least the floor."""

    def post(prices: Floats) -> SlotTariff:
        return SlotTariff(market.first, prices, market.rules.resting_price)

    return slot_program.price(market, np.ones(len(market.book), dtype=int), post)
