"""The ways of selling, by their ``market.mode``."""

from __future__ import annotations

from ...config.loading import Settings
from ..context import Context
from .clearing.way import Clearing
from .posted.way import PostedPrices
from .way_of_selling import WayOfSelling

_WAYS: dict[str, type[WayOfSelling]] = {Clearing.name: Clearing, PostedPrices.name: PostedPrices}


def way_for(settings: Settings) -> type[WayOfSelling]:
    return _WAYS[settings.config.market.mode]


def open_market(settings: Settings) -> WayOfSelling:
    """Open the store, bring it up to date, and read its prices."""
    context = Context(settings)
    context.open()
    selling = way_for(settings)(context)
    selling.prices.refresh()
    return selling
