"""The default price, whatever the bids: what most providers do today, as a baseline."""

from __future__ import annotations

from ...model.market import Market
from ...model.tariff import UniformTariff
from ..offer import Offer, Options


def price(market: Market, options: Options) -> Offer:
    """Post the rules' default price as everybody's unit price. What does not fit is rationed."""
    return Offer(UniformTariff(market.rules.resting_price), questions=1)
