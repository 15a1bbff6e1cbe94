"""One simulated period under our prices, beside the same requests under simpler regimes."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

import numpy as np
from joblib import Parallel, delayed

from ..config.loading import Settings
from ..market.selling.posted.way import PostedPrices
from ..market.selling.ways import way_for
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.requests import Transfer
from ..model.topology import Topology
from ..pricing.seller.fixed_list import ListSeller
from ..pricing.seller.interface import Seller
from ..pricing.seller.sellers import seller_named
from .flat_prices import shortlists
from .quick_trial import sell_at_posted_prices
from .timetable import Workload, customers_in
from .virtual_market import Outcome, first_option, simulate
from .welfare import planners_worth, worth

MAX_SLOTS = 100_000
OURS = "market"
PRICE_LIST = "price list"
FIRST_OPTION = "first option only"
FLAT = "flat price"
TWO_LEVEL = "two-level price"


def study(
    settings: Settings,
    entries: Workload,
    notice: int,
    *,
    compare: bool = True,
    seller: type[Seller] | None = None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Return ``simulate --json``'s document. The market runs here, and the comparisons beside it on the other cores."""
    market = settings.config.market
    last = max(entry.latest for entry in entries)
    if last > MAX_SLOTS:
        raise InputError(f"the requests reach slot {last:,}; a simulation counts slots from 0 to {MAX_SLOTS:,}")
    way = way_for(settings)
    customers = customers_in(entries)
    way.check_workload(settings, customers)
    name_of_ours = way.tariff_name(settings)
    run_market: Callable[..., Outcome] = simulate
    if way is PostedPrices:
        run_market = partial(sell_at_posted_prices, seller_for=seller or seller_named(market.posted_by))
    elif seller is not None:
        raise InputError("a seller needs market.mode: posted", "seller")
    jobs: list[tuple[str, str, Any]] = []
    if compare:
        if settings.price_list:
            jobs.append((PRICE_LIST, "the list", delayed(sell_at_posted_prices)(settings, entries, notice, ListSeller)))
        held = [first_option(entry, market.slot_seconds) for entry in entries]
        if held != list(entries):
            jobs.append((FIRST_OPTION, name_of_ours, delayed(run_market)(settings, held, notice)))
        for name, shortlist in zip((FLAT, TWO_LEVEL), shortlists(settings, customers)):
            jobs += [
                (name, str(posted), delayed(simulate)(settings, customers, notice, posted)) for posted in shortlist
            ]
    planner = delayed(planners_worth)(settings.topology, customers, settings.rules, market.slot_seconds)
    results = Parallel(-1, return_as="generator", pre_dispatch="all")([*(job for _, _, job in jobs), planner])
    runs = {OURS: (name_of_ours, run_market(settings, entries, notice, progress=progress))}
    *outcomes, most = results
    for (name, prices, _), outcome in zip(jobs, outcomes):
        if name not in runs or outcome.revenue > runs[name][1].revenue:
            runs[name] = prices, outcome
    return {
        "requests": len(customers),
        "slot_seconds": market.slot_seconds,
        "currency": market.currency,
        "planners_welfare": most,
        "runs": [
            {"name": name, "prices": prices, **_figures(settings, customers, outcome, most)}
            for name, (prices, outcome) in runs.items()
        ],
    }


def load_figures(load: Floats, topology: Topology) -> dict[str, Any]:
    """Return, by slot, the load on all links and on the busiest, and the fullest one's share of its capacity."""
    usable = topology.capacities > 0
    return {
        "load_by_slot": load.sum(axis=1).tolist(),
        "busiest_link_by_slot": load.max(axis=1).tolist(),
        "fullest_link_by_slot": (load[:, usable] / topology.capacities[usable]).max(axis=1, initial=0).tolist(),
    }


def _figures(settings: Settings, entries: Workload, outcome: Outcome, most: float) -> dict[str, Any]:
    by_slot, welfare = outcome.load.sum(axis=1), worth(entries, outcome.bought, settings.rules)
    limit = settings.topology.capacities * settings.rules.utilization
    promised = [outcome.bought[e.id] for e in entries if isinstance(e, Transfer) and e.id in outcome.bought]
    # Slots after the last start only drain the queue, so they are left out of the average.
    period = by_slot[min(e.start for e in entries) : max(e.start for e in entries) + 1]
    return {
        "revenue": outcome.revenue,
        "gigabytes": outcome.gigabytes,
        "served": len(outcome.bought),
        "rationed": outcome.rationed,
        "refused": len(outcome.refused),
        "refused_ids": outcome.refused,
        "peak_to_average": float(period.max() / period.mean()) if period.any() else None,
        "oversold": int((outcome.load > limit * (1 + 1e-6)).sum()),
        "full": int((outcome.load > limit * 0.95).sum()),
        "transfers_promised": len(promised),
        "deadlines_missed": int(
            np.isnan(list(outcome.bought.values())).sum() + sum(share < 1 - 1e-6 for share in promised)
        ),
        "welfare": welfare,
        "welfare_share": welfare / most if most else 1.0,
        **load_figures(outcome.load, settings.topology),
        "at_list": outcome.at_list._asdict() if outcome.at_list else None,
        "sales": outcome.sales,
    }
