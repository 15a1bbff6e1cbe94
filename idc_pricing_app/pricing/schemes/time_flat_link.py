"""One price a slot for every link: flat-link pricing over time, which the paper leaves to its report."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.market import Market
from ...model.tariff import LinkTariff
from ..offer import Offer, Options
from .shared import slot_program


def check(market: Market) -> None:
    slot_program.check(market, "time-flat-link")


def price(market: Market, options: Options) -> Offer:
    """Within 1 + ε of the best tariff of this form whose prices are 0 or at least the floor.

    Unlike flat-link, it clips a sum that passes the ceiling.
    """

    def post(prices: Floats) -> LinkTariff:
        resting = np.full(len(market.topology.links), market.rules.resting_price)
        return LinkTariff(market.topology, market.first, np.tile(prices[:, None], len(resting)), resting)

    return slot_program.price(market, market.hops, post)
