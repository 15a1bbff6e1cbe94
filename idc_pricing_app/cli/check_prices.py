"""What idc-pricing check says of a config's prices."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..config.loading import Settings
from ..config.price_limits import hops_from, starting_prices
from ..files.trade_prices import HOUR_SECONDS
from ..model.price_list import PriceList
from ..model.topology import Topology
from ..model.trade_unit import rounded_amount
from ..model.unfair_pairs import CheaperThanPart, UnfairPair
from .terminal import in_currency, print_table

_PRICES_SAMPLED = 5
_UNFAIR_PAIRS_NAMED = 10
_SAMPLE_MBPS = 1000
_ROUNDING = 1e-9  # as a share of a price


class Sample(NamedTuple):
    src: str
    dst: str
    hops: int
    price: float
    """In the list's unit."""
    gbps_hour_total: float


@dataclass(frozen=True)
class PriceCheck:
    warnings: list[str]
    price_list: PriceList | None = None
    samples: list[Sample] = field(default_factory=list)

    def document(self) -> dict[str, Any] | None:
        if self.price_list is None:
            return None
        return {
            "unit": self.price_list.unit.label,
            "band": list(self.price_list.band),
            "daily_step": self.price_list.daily_step,
            "samples": [sample._asdict() for sample in self.samples],
        }

    def show(self) -> None:
        if self.price_list is None:
            return
        unit = self.price_list.unit
        header = ["from", "to", "hops", f"list ({unit.label})", in_currency("1 Gbit/s for an hour", unit.currency)]
        rows = [[s.src, s.dst, s.hops, rounded_amount(s.price), s.gbps_hour_total] for s in self.samples]
        print()
        print_table(header, rows)
        print(_freedom(self.price_list))


def check_prices(settings: Settings) -> PriceCheck:
    price_list = settings.price_list
    if price_list is None:
        return PriceCheck(list(_warnings_with_no_list(settings)))
    warnings = [*_unfair_warnings(price_list, settings.topology), *_limit_warnings(price_list, settings)]
    return PriceCheck(warnings, price_list, _samples(price_list, settings.topology))


def _freedom(price_list: PriceList) -> str:
    low, high = price_list.band
    if low == high:
        return "Prices stay at the list."
    return (
        f"Prices stay between {low:g} and {high:g} times the list, "
        f"and learning moves them by at most {price_list.daily_step * 100:g}% a day."
    )


def _samples(price_list: PriceList, topology: Topology) -> list[Sample]:
    """Return a pair at each of a few prices from the cheapest to the dearest, and the pair that is furthest apart."""
    hops = {(src, dst): count for src in topology.sites for dst, count in hops_from(topology, src).items()}
    if not hops:
        return []
    pair_at: dict[float, tuple[str, str]] = {}
    for pair in hops:
        pair_at.setdefault(price_list.slot_price(*pair), pair)
    prices = sorted(pair_at)
    ranks = [round(n * (len(prices) - 1) / (_PRICES_SAMPLED - 1)) for n in range(_PRICES_SAMPLED)]
    pairs = [pair_at[prices[rank]] for rank in ranks]
    pairs.append(max(hops, key=hops.__getitem__))

    slots_an_hour = HOUR_SECONDS / price_list.slot_seconds
    return [
        Sample(
            src=src,
            dst=dst,
            hops=hops[src, dst],
            price=price_list.in_unit(price_list.slot_price(src, dst)),
            gbps_hour_total=price_list.total(src, dst, _SAMPLE_MBPS, slots_an_hour),
        )
        for src, dst in dict.fromkeys(pairs)
    ]


def _warnings_with_no_list(settings: Settings) -> Iterator[str]:
    market = settings.config.market
    if market.currency and market.mode == "posted":
        total = settings.rules.resting_price * _SAMPLE_MBPS * HOUR_SECONDS / market.slot_seconds
        yield (
            f"there is a currency but no price_list, so 1 Gbit/s for an hour starts at {rounded_amount(total):,f} "
            f"{market.currency} on one link; add your own prices, as in "
            f"price_list: {{default: 0.40 {market.currency}/Mbps/month}}"
        )
    elif market.currency:
        yield (
            f"there is a currency but no price_list, so bids clear at {market.min_price:g} to {market.max_price:g} "
            f"{market.currency} for each Mbit/s; to sell at your own prices, add a list and set market.mode to posted"
        )
    if market.tariff == "route" and market.mode != "posted":
        yield "market.tariff applies only when market.mode is posted"


def _limit_warnings(price_list: PriceList, settings: Settings) -> Iterator[str]:
    rules = settings.rules
    starting = starting_prices(price_list, settings.topology, settings.config.market.tariff)
    if any(price < rules.min_price * (1 - _ROUNDING) for price in starting):
        yield f"market.min_price is {price_list.text(rules.min_price)}, so some pairs cannot sell as low as the list"
    if any(price > rules.max_price * (1 + _ROUNDING) for price in starting):
        yield f"market.max_price is {price_list.text(rules.max_price)}, so some pairs cannot sell as high as the list"


def _unfair_warnings(price_list: PriceList, topology: Topology) -> Iterator[str]:
    """Name each pair once, though both of its directions may be unfair."""
    by_pair: dict[frozenset[str], UnfairPair] = {}
    for unfair in price_list.unfair_pairs(topology):
        by_pair.setdefault(frozenset((unfair.route[0], unfair.route[-1])), unfair)
    for unfair in list(by_pair.values())[:_UNFAIR_PAIRS_NAMED]:
        yield _unfair_text(unfair, price_list)
    if len(by_pair) > _UNFAIR_PAIRS_NAMED:
        yield f"the list is unfair for {len(by_pair) - _UNFAIR_PAIRS_NAMED:,} more of the pairs"


def _unfair_text(unfair: UnfairPair, price_list: PriceList) -> str:
    opening = f"the list is unfair: {unfair.route[0]}-{unfair.route[-1]} costs {price_list.text(unfair.price)}"
    if isinstance(unfair, CheaperThanPart):
        part = "-".join(unfair.part)
        return f"{opening}, but {part}, which is a part of its route, costs {price_list.text(unfair.part_price)}"
    pieces = " and ".join(f"{a}-{b}" for a, b in zip(unfair.stops, unfair.stops[1:]))
    return f"{opening}, but {pieces} together cost {price_list.text(unfair.split_price)}"
