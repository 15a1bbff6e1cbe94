"""Posted prices, the clearing and the best flat price, over four weeks of tenants who behave in several ways.

python -m benchmarks.seasons [SEED [thin|busy]]
"""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from idc_pricing_app import Request, Table, b4
from idc_pricing_app.cli.terminal import print_table
from idc_pricing_app.config.loading import read_settings
from idc_pricing_app.simulation import workloads
from idc_pricing_app.simulation.flat_prices import shortlists
from idc_pricing_app.simulation.quick_trial import sell_at_posted_prices
from idc_pricing_app.simulation.virtual_market import simulate

DAYS, SCORED_FROM = 28, 24 * 22
MARKETS = {"thin": (150, 60), "busy": (700, 80)}  # customers a day, and Mbit/s on each link
SHADE, BARGAIN, LARGE_SHARE = 0.25, 0.5, 0.3


class Customer(NamedTuple):
    request: Request
    limit: float
    large: bool
    """Whether it belongs to the one large tenant."""


def season(seed: int, per_day: int) -> list[Customer]:
    """Draw customers in hourly slots. Values are log-logistic, which is not the shape that the seller assumes."""
    random, network, count = np.random.default_rng(seed), b4(), per_day * DAYS
    src, dst = workloads.journeys(random, network, count)
    hour = random.choice(24, count, p=workloads.daily_profile(24))
    start = 24 * random.integers(1, DAYS + 1, count) + hour
    notice, length = np.minimum(random.geometric(0.15, count), 20), np.minimum(random.geometric(0.4, count), 8)
    hops = np.array([len(network.route(network.sites[a], network.sites[b])) - 1 for a, b in zip(src, dst)])
    by_site, office = random.lognormal(0, 0.3, len(network.sites)), np.where((hour >= 8) & (hour < 18), 1.5, 1)
    limit = (
        12 * hops**0.6 * length**0.9 * notice**-0.25 * by_site[src] * office * np.exp(random.logistic(0, 0.3, count))
    )
    rate, large = random.gamma(2, 3, count) + 0.1, random.random(count) < LARGE_SHARE
    return [
        Customer(
            Request(
                str(n),
                network.sites[src[n]],
                network.sites[dst[n]],
                Table([(limit[n], rate[n])]),
                int(start[n]),
                int(start[n] + length[n] - 1),
                arrives=int(start[n] - notice[n]),
            ),
            limit[n],
            large[n],
        )
        for n in range(count)
    ]


def attempts(customer: Customer, behaviour: str) -> list[Request]:
    """Return the requests that a customer makes, until one of them buys."""
    request = customer.request
    assert request.arrives is not None

    def stating(share: float) -> Request:
        return replace(request, demand=Table([(customer.limit * share, request.demand(0))]))

    if behaviour == "shade":
        return [stating(SHADE)]
    if behaviour == "wait":  # it looks for a bargain every two hours, and pays up to its limit at the last moment
        early = [replace(stating(BARGAIN), arrives=slot) for slot in range(request.arrives, request.start - 1, 2)]
        return [*early, replace(request, arrives=request.start - 1)]
    if behaviour == "hold back" and customer.large and request.start < SCORED_FROM:
        return [stating(BARGAIN)]
    return [request]


def play(seed: int, market: str, seller: str, behaviour: str) -> dict[str, Any]:
    """Return the last week's revenue, the share of the value that buyers kept, and the large tenant's gains."""
    per_day, capacity = MARKETS[market]
    flags = {"slot_seconds": 3600, "capacity": capacity, "effort": 0.1, "min_price": 0.1, "max_price": 2000}
    flags["tariff"] = "route"  # type: ignore[assignment]
    flags["mode"] = "posted" if seller == "posted" else "clearing"  # type: ignore[assignment]
    settings = read_settings(None, {f"market.{key}": value for key, value in flags.items()})
    customers = [c for c in season(seed, per_day) if seller == "posted" or c.request.start >= SCORED_FROM - 24]
    entries = [request for customer in customers for request in attempts(customer, behaviour)]
    flat = shortlists(settings, entries)[0][0] if seller == "flat" else None
    by_id = {c.request.id: c for c in customers}
    if seller == "posted":
        outcome = sell_at_posted_prices(settings, entries, 12)
    else:
        outcome = simulate(settings, entries, 12, flat)
    sales = [(by_id[s["id"]], s["unit_price"] * s["rate"], by_id[s["id"]].limit * s["rate"]) for s in outcome.sales]
    paid, worth = np.sum([sale[1:] for sale in sales if sale[0].request.start >= SCORED_FROM], axis=0)
    gains = [sum(v - p for c, p, v in sales if c.large and c.request.start >= first) for first in (SCORED_FROM, 0)]
    return {"revenue": paid, "kept": worth - paid, "large": gains}


def main(seed: int, markets: list[str]) -> None:
    cases = [("flat", "truthful"), ("clearing", "truthful"), ("clearing", "shade")]
    cases += [("posted", behaviour) for behaviour in ("truthful", "shade", "wait", "hold back")]
    keys = [(market, *case) for market in markets for case in cases]
    found = dict(zip(keys, Parallel(-1)(delayed(play)(seed, *key) for key in keys)))
    print_table(
        ["market", "seller", "tenants", "revenue, of flat", "tenants' gain, of flat"],
        (
            [*key, *(run[f] / found[key[0], "flat", "truthful"][f] for f in ("revenue", "kept"))]
            for key, run in found.items()
        ),
    )
    for market in markets:
        week, whole = np.divide(*(found[market, "posted", how]["large"] for how in ("hold back", "truthful")))
        print(f"{market}: holding back gains {week:.2f} times as much in the last week, and {whole:.2f} in all")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 0, sys.argv[2:] or list(MARKETS))
