"""Posted selling in memory, with the seller and the rule of sale that ``serve`` uses, and no store."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Callable

import numpy as np

from ..market.rules import posted_sale
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.load import Load
from ..model.money import amount, charge_micros
from ..model.price_rules import Rules
from ..model.refusals import Conflict
from ..model.requests import MIN_RATE_MBPS, Request, Transfer, endpoints
from ..model.tariff import Tariff
from ..pricing.seller.interface import Sale, Seller, Trade
from ..pricing.seller.pairs import pairs_of
from ..pricing.transfers.schedule import Leg, Refusal, schedule
from .virtual_market import Entries, Outcome

_ROUNDING = 1 - 1e-9


class QuickTrial:
    """Plays requests whose slot 0 is the seller's slot ``zero``. Entries with one id are a customer's attempts."""

    def __init__(self, seller: Seller, rules: Rules, slot_seconds: float, zero: int, slots: int) -> None:
        self._seller = seller
        self._shop = seller.shop
        self._rules = rules
        self._slot_seconds = slot_seconds
        self._zero = zero
        self._slots = slots
        self._pairs = pairs_of(seller.shop.topology)
        self._sold = Load.empty(seller.shop.topology, zero, slots)
        self._trades: dict[int, Trade] = {}
        self._legs: list[tuple[Request | Transfer, Leg]] = []
        self._served: set[str] = set()
        self._refused: list[str] = []

    def play(self, arrivals: Mapping[int, Entries], span: range, progress: Callable[[float], None] | None) -> Outcome:
        for done, slot in enumerate(span, 1):
            self._play_slot(self._zero + slot, arrivals.get(slot, ()))
            if progress:
                progress(done / len(span))
        return self._outcome()

    def _play_slot(self, slot: int, arrivals: Entries) -> None:
        if slot - 2 in self._trades:
            self._seller.observe(self._trades.pop(slot - 2))
        room_mbps = self._sold.room(slot + 1, self._shop.horizon_slots + 1, self._rules.utilization)
        tariff = self._seller.post(slot, room_mbps.copy()).tariff
        sales: list[Sale] = []
        self._trades[slot] = Trade(slot, tariff, room_mbps, sales)
        if not arrivals:
            return
        reach = max(entry.latest for entry in arrivals) + self._zero - slot
        prices = self._pairs.prices(tariff, slot + 1, reach)
        for entry in arrivals:
            if entry.id in self._served:
                continue
            try:
                if not self._is_priced_out(entry, prices, slot + 1 - self._zero):
                    sales += [self._book(entry, leg) for leg in self._buy(entry, tariff, slot)]
            except Conflict:
                self._refused.append(entry.id)
            except InputError as error:
                raise InputError(f"request {entry.id}: {error}") from None

    def _is_priced_out(self, entry: Request | Transfer, prices: Floats, first: int) -> bool:
        """Most attempts of a tenant who looks for a bargain buy nothing, and this finds that out quickly."""
        if isinstance(entry, Transfer) or entry.routes > 1:
            return False
        pair = self._pairs.index[endpoints(self._shop.topology, entry)]
        by_slot = prices[entry.start - first : entry.latest + 1 - first, pair].tolist()
        cheapest_slots = sorted(by_slot)[: entry.last + 1 - entry.start]
        return entry.demand(sum(cheapest_slots) * _ROUNDING) < MIN_RATE_MBPS

    def _buy(self, entry: Request | Transfer, tariff: Tariff, slot: int) -> list[Leg]:
        """Raise Conflict if it is refused."""
        utilization = self._rules.utilization
        moved = {name: at + self._zero for name in ("start", "end", "deadline") if (at := vars(entry).get(name)) is not None}
        entry = replace(entry, **moved)
        if isinstance(entry, Request):
            offered = posted_sale.options(entry, tariff, self._sold, utilization)
            leg = posted_sale.buy(entry, offered, self._sold, utilization)
            return [leg] if leg.rate else []
        last = slot + self._shop.horizon_slots
        found = schedule(entry, self._shop.topology, self._rules, tariff.by_slot, self._sold, self._slot_seconds, last)
        if isinstance(found, Refusal):
            raise Conflict(str(found))
        return found.legs

    def _book(self, entry: Request | Transfer, leg: Leg) -> Sale:
        self._sold.add(leg.paths, leg.start, leg.end, leg.rate)
        self._served.add(entry.id)
        self._legs.append((entry, leg))
        return Sale(len(self._legs), leg.paths[0][0], leg.start, leg.end, leg.rate, leg.unit_price)

    def _outcome(self) -> Outcome:
        bought = defaultdict[str, float](float)
        sales = []
        gigabytes = []
        for entry, leg in self._legs:
            gigabytes.append(leg.rate * (leg.end + 1 - leg.start) * self._slot_seconds / 8000)
            bought[entry.id] += gigabytes[-1] / entry.gigabytes if isinstance(entry, Transfer) else leg.rate
            start = leg.start - self._zero
            end = leg.end - self._zero
            sales.append({"id": entry.id, "unit_price": leg.unit_price, "rate": leg.rate, "start": start, "end": end})
        return Outcome(
            revenue=float(amount(sum(charge_micros(leg.unit_price, leg.rate) for _, leg in self._legs))),
            load=self._sold.rates,
            bought=dict(bought),
            sales=sales,
            gigabytes=float(np.sum(gigabytes)),
            rationed=0,
            refused=[name for name in dict.fromkeys(self._refused) if name not in bought],
        )
