"""One unit price drawn at random: a baseline of Section VI."""

from __future__ import annotations

import numpy as np

from ...model.market import Market
from ...model.tariff import UniformTariff
from ..offer import Offer, Options
from .uniform import lowest_fitting


def price(market: Market, options: Options) -> Offer:
    """Draw evenly from the rungs at which every link fits. It promises nothing."""
    ladder = market.rules.ladder
    fitting_prices = ladder[lowest_fitting(market) :]
    drawn = float(np.random.default_rng(options.seed).choice(fitting_prices))
    return Offer(
        UniformTariff(drawn),
        unit_prices=np.full(len(market.book), drawn),
        questions=len(ladder) if market.limited else 1,
    )
