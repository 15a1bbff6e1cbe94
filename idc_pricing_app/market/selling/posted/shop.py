"""What the seller is told of the config."""

from __future__ import annotations

from ....config.loading import Settings
from ....pricing.seller.interface import Shop


def shop_of(settings: Settings) -> Shop:
    market = settings.config.market
    return Shop(
        topology=settings.topology,
        form=market.tariff,
        floor=settings.rules.min_price,
        ceiling=settings.rules.max_price,
        default_price=settings.rules.resting_price,
        link_floors=settings.wiring.floors,
        price_list=settings.price_list,
        exploration=market.exploration,
        seed=market.seed,
        slots_a_day=market.clock.slots_a_day,
        horizon_slots=market.horizon_slots,
    )
