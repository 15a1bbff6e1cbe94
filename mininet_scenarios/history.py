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
_LOG_LIMIT = -1.6  # about a fifth, so that the scenario's own tenants will buy
_LIMIT_SPREAD = 0.5


def simulate_history(scenario: Scenario, settings: Settings, now: float) -> None:
    """Fill a new store with days on which smaller, poorer customers came for what the scenario's fixed bids want."""
    clock = settings.config.market.clock
    day = clock.slots_a_day
    random = np.random.default_rng(settings.config.market.seed)
    arrivals = defaultdict(list)
    for bidder in scenario.requests:
        bid = request_from(bidder.terms())
        if not isinstance(bid, Request) or not isinstance(bid.demand, Table) or bid.slack:
            continue
        for nth in range(scenario.history_days * _CUSTOMERS):
            midnight = nth // _CUSTOMERS * day
            scale = random.lognormal(_LOG_LIMIT, _LIMIT_SPREAD)
            demand = Table((price * scale, rate / _CUSTOMERS) for price, rate in bid.demand.steps)
            earlier = Request(f"{bid.id}/{nth}", bid.src, bid.dst, demand, midnight + bid.start, midnight + bid.last)
            notice = int(random.integers(1, day + 3))
            arrivals[earlier.start - notice].append(earlier)
    slots = scenario.history_days * day
    last_midnight = clock.slot(now) // day * day
    with leading(settings) as selling:
        market = VirtualMarket(selling, last_midnight - slots)
        for slot in range(slots - 1):
            market.play_slot(slot, arrivals[slot])
        market.settle(now)
