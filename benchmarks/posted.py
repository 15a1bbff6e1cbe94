"""The learning seller over four weeks.

python -m benchmarks.posted named [route|link]     eight kinds of customers, against the best flat price
python -m benchmarks.posted random [COUNT]         kinds drawn at random, against the same
python -m benchmarks.posted list                   from a list that is right, half and twice that
python -m benchmarks.posted report [COUNT]         whether the report's interval holds what the list earns
python -m benchmarks.posted waiting                how a slot's price moves as it nears
"""

from __future__ import annotations

import sys
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from idc_pricing_app import LearningSeller, ListSeller, Posting, PriceList, Seller, Shop, simulate
from idc_pricing_app.model.arrays import Floats

from .flat import Revenue, best_flat
from .kinds import FIRST_START, NAMED, Season, draw, random_kind

SEEDS = (1, 2, 3)
_HORIZON = 48
_REPORT_CUSTOMERS_A_DAY = 100
_BEST_SHARE_OF_MEDIAN = 0.77  # the best price for log-normal limits with a deviation of 0.5


def earned(season: Season, seller: Seller) -> Revenue:
    paid = np.zeros(len(season.rate))
    for sale in simulate(season.attempts(), seller).sales:
        paid[int(sale["id"])] = sale["unit_price"] * sale["rate"]
    return Revenue.of(season, paid)


def shop_for(season: Season, **settings: Any) -> Shop:
    return Shop(season.network, horizon_slots=_HORIZON, **settings)


def listed_shop(season: Season, multiple: float) -> Shop:
    """Return a shop whose list is a multiple of the best one for log-normal limits."""
    network = season.network
    level = multiple * _BEST_SHARE_OF_MEDIAN * season.kind.level

    def price(src: str, dst: str) -> float:
        return 0.0 if src == dst else level * (len(network.route(src, dst)) - 1) ** season.kind.distance

    prices = tuple(tuple(price(src, dst) for dst in network.sites) for src in network.sites)
    price_list = replace(PriceList.flat(network.sites, level, 3600), slot_prices=prices)
    return shop_for(season, price_list=price_list, floor=1e-6, ceiling=1e6)


def of_flat(season: Season, form: str = "route") -> Floats:
    return np.divide(earned(season, LearningSeller(shop_for(season, form=form))), best_flat(season))


def named(form: str = "route") -> None:
    for name, kind in NAMED.items():
        last_week, all_weeks = np.transpose([of_flat(draw(kind, seed), form) for seed in SEEDS])
        print(f"{name}: last week {last_week.mean():.2f} {last_week.round(2)}, all {all_weeks.mean():.2f}", flush=True)


def at_random(count: str = "12", first: str = "0") -> None:
    found = []
    for seed in range(int(first), int(first) + int(count)):
        kind = random_kind(seed)
        found.append(of_flat(draw(kind, seed)))
        differences = {name: value for name, value in kind._asdict().items() if value != kind._field_defaults[name]}
        print(f"{seed}: last week {found[-1][0]:.2f}, all {found[-1][1]:.2f}, {differences}", flush=True)
    for period, ratios in zip(Revenue._fields, np.transpose(found)):
        print(f"{period}: worst {ratios.min():.2f}, median {np.median(ratios):.2f}, best {ratios.max():.2f}")


def from_a_list() -> None:
    for name in ("blind", "flexible", "patient", "few"):
        season = draw(NAMED[name], SEEDS[0])
        right = earned(season, ListSeller(listed_shop(season, 1)))
        for multiple in (1, 0.5, 2):
            last_week, all_weeks = np.divide(earned(season, LearningSeller(listed_shop(season, multiple))), right)
            print(f"{name}, the right list × {multiple}: last week {last_week:.3f}, all {all_weeks:.3f}", flush=True)


def report(count: str = "30") -> None:
    held = 0
    for seed in range(int(count)):
        name = list(NAMED)[seed % len(NAMED)]
        multiple = (1, 0.5, 2)[seed % 3]
        kind = NAMED[name]
        smaller = min(_REPORT_CUSTOMERS_A_DAY / kind.per_day, 1)
        season = draw(kind._replace(per_day=round(kind.per_day * smaller), capacity=kind.capacity * smaller**0.5), seed)
        shop = listed_shop(season, multiple)
        found = simulate(season.attempts(), LearningSeller(shop)).at_list
        truth = simulate(season.attempts(), ListSeller(shop)).revenue
        assert found is not None
        held += found.low <= truth <= found.high
        print(f"{name}, list × {multiple}: estimate, low, high {np.divide(found, truth).round(3)} of it", flush=True)
    print(f"The interval held the truth in {held} of {count} runs")


class _Watched(LearningSeller):
    """Notes, by notice, the price of every pair and slot after the first week."""

    def __init__(self, shop: Shop) -> None:
        super().__init__(shop)
        self.prices: dict[int, dict[int, Floats]] = defaultdict(dict)

    def post(self, slot: int, room_mbps: Floats) -> Posting:
        posting = super().post(slot, room_mbps)
        if slot >= FIRST_START + 7 * 24:
            for notice, prices in enumerate(self.form.pairs.prices(posting.tariff, slot + 1, 24), 1):
                self.prices[slot + notice][notice] = prices
        return posting


def waiting() -> None:
    for name in ("blind", "patient", "crowded"):
        season = draw(NAMED[name], SEEDS[0])
        seller = _Watched(shop_for(season))
        earned(season, seller)
        ratios = np.array([own[1] / own[24] for own in seller.prices.values() if len(own) == 24])
        print(
            f"{name}: an hour ahead, a slot costs {ratios.mean():.3f} times what it did a day ahead;"
            f" it is a tenth cheaper in {(ratios < 0.9).mean():.1%} of cases",
            flush=True,
        )


if __name__ == "__main__":
    commands: dict[str, Any] = {
        "named": named,
        "random": at_random,
        "list": from_a_list,
        "report": report,
        "waiting": waiting,
    }
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
