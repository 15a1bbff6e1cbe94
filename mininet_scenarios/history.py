"""Simulated days before a scenario, from which posted prices are learnt."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from idc_pricing_app.config.loading import Settings
from idc_pricing_app.model.demand import Table
from idc_pricing_app.model.requests import Request
from idc_pricing_app.model.terms import request_from
from idc_pricing_app.simulation.virtual_market import VirtualMarket, leading

from .scenario import Scenario

_CUSTOMERS = 24  # a day, for each of the scenario's bids
_LOG_LIMIT, _LIMIT_SPREAD = -1.6, 0.5  # about a fifth, so that the scenario's own tenants will buy


def simulate_history(scenario: Scenario, settings: Settings, now: float) -> None:
    """Fill a new store with days on which smaller, poorer customers came for what the scenario's fixed bids want."""
    day, random = settings.config.market.clock.slots_a_day, np.random.default_rng(settings.config.market.seed)
    slots, arrivals = scenario.history_days * day, defaultdict(list)
    for bid in (request_from(bidder.terms()) for bidder in scenario.requests):
        if isinstance(bid, Request) and isinstance(bid.demand, Table) and not bid.slack:
            for n in range(scenario.history_days * _CUSTOMERS):
                zero, scale = n // _CUSTOMERS * day, random.lognormal(_LOG_LIMIT, _LIMIT_SPREAD)
                demand = Table((price * scale, rate / _CUSTOMERS) for price, rate in bid.demand.steps)
                earlier = Request(f"{bid.id}/{n}", bid.src, bid.dst, demand, bid.start + zero, bid.last + zero)
                arrivals[earlier.start - int(random.integers(1, day + 3))].append(earlier)
    with leading(settings) as context:
        market = VirtualMarket(context, context.clock.slot(now) // day * day - slots)
        for slot in range(slots - 1):
            market.play_slot(slot, arrivals[slot])
        market.settle(now)
