"""Posted selling in memory, with the seller and the rule of sale that ``serve`` uses, and no store."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Callable

import numpy as np

from ..config.loading import Settings
from ..market.selling.posted.rules import sale
from ..market.selling.posted.rules.price_table import PriceTable
from ..market.selling.posted.shop import shop_of
from ..market.selling.posted.way import PostedPrices
from ..model.arrays import Floats
from ..model.booking import Booking
from ..model.clock import DAY_SECONDS, Clock
from ..model.errors import InputError, require_whole
from ..model.load import Load
from ..model.money import MICROS, charge_micros
from ..model.price_rules import Rules
from ..model.refusals import Conflict
from ..model.requests import MIN_RATE_MBPS, Request, Transfer, endpoints
from ..model.room import Held, Room
from ..model.tariff import Tariff
from ..pricing.seller.at_list import Estimate, Purchase, at_list
from ..pricing.seller.forms import held_to_limits
from ..pricing.seller.interface import Sale, Seller, Shop, Trade
from ..pricing.seller.learner import LearningSeller
from ..pricing.seller.pairs import pairs_of
from ..pricing.seller.sellers import require_posting, seller_named
from ..pricing.transfers.schedule import Refusal, schedule
from .timetable import Timetable, Workload, clock_zero, moved
from .virtual_market import Outcome

Progress = Callable[[float], None]

_ROUNDING = 1 - 1e-9


def simulate(requests: Workload, seller: Seller, *, notice: int = 12, utilization: float = 1.0) -> Outcome:
    """Sell to some requests at a seller's prices. Those with one id are a customer's attempts.

    Each is made in its slot ``arrives``, or ``notice`` slots before its start.
    """
    require_whole("notice", notice, 0, 10**6)
    if not isinstance(seller, Seller):
        raise InputError("must be a Seller that has its shop, as in MySeller(Shop(topology))", "seller")
    if not requests:
        raise InputError("there are no requests to simulate", "requests")
    timetable = Timetable.of(PostedPrices, requests, notice)
    slot_seconds = DAY_SECONDS / seller.shop.slots_a_day
    return _QuickTrial(seller, timetable, Rules(utilization=utilization), slot_seconds, zero=0).play(None)


def sell_at_posted_prices(
    settings: Settings,
    workload: Workload,
    notice: int,
    seller_for: Callable[[Shop], Seller] | None = None,
    progress: Progress | None = None,
) -> Outcome:
    """Make the same sales as the store's market would under some settings."""
    timetable = Timetable.of(PostedPrices, workload, notice)
    shop = shop_of(settings)
    seller_for = seller_for or seller_named(settings.config.market.posted_by)
    seller = seller_for(replace(shop, horizon_slots=max(shop.horizon_slots, timetable.reach)))
    zero = clock_zero(shop.slots_a_day, notice)
    return _QuickTrial(seller, timetable, settings.rules, settings.config.market.slot_seconds, zero).play(progress)


class _QuickTrial:
    """Plays requests whose slot 0 is the seller's slot ``zero``."""

    def __init__(self, seller: Seller, timetable: Timetable, rules: Rules, slot_seconds: float, zero: int) -> None:
        self._seller = seller
        self._timetable = timetable
        self._rules = rules
        self._slot_seconds = slot_seconds
        self._zero = zero
        self._topology = seller.shop.topology
        self._horizon = max(seller.shop.horizon_slots, timetable.reach)
        self._within_limits = held_to_limits(seller.shop)
        self._pairs = pairs_of(self._topology)
        self._sold = Load.empty(self._topology, zero, timetable.last_slot + 1)
        self._room = Room(self._topology, Held(), self._rules.utilization)
        self._trades: dict[int, Trade] = {}
        self._purchases: list[Purchase] = []
        self._buyers: list[Request | Transfer] = []
        self._served: set[str] = set()
        self._refused: list[str] = []

    def play(self, progress: Progress | None) -> Outcome:
        played = self._timetable.played
        for done, slot in enumerate(played, 1):
            self._play_slot(self._zero + slot, self._timetable.arrivals[slot])
            if progress:
                progress(done / len(played))
        return self._outcome()

    def _play_slot(self, slot: int, arrivals: Workload) -> None:
        if slot - 2 in self._trades:
            self._seller.observe(self._trades.pop(slot - 2))
        room_mbps = self._sold.room(slot + 1, self._horizon + 1, self._rules.utilization)
        tariff = self._within_limits(require_posting(self._seller.post(slot, room_mbps.copy())).tariff)
        sold_before = len(self._purchases)
        if arrivals:
            self._sell(slot, tariff, arrivals)
        sales = [purchase.sale for purchase in self._purchases[sold_before:]]
        self._trades[slot] = Trade(slot, tariff, room_mbps, sales)

    def _sell(self, slot: int, tariff: Tariff, arrivals: Workload) -> None:
        reach = max(asked.latest for asked in arrivals) + self._zero - slot
        prices = self._pairs.prices(tariff, slot + 1, reach)
        if not np.isfinite(prices).all():
            raise InputError(f"posted a price that is not a number, in slot {slot - self._zero}", "seller")
        table = PriceTable(Clock(self._slot_seconds, 0), tariff, tariff, slot, slot + reach + 1)
        for asked in arrivals:
            try:
                if asked.id in self._served or self._is_priced_out(asked, prices, slot + 1 - self._zero):
                    continue
                for booking in self._buy(moved(asked, asked.id, self._zero), table, slot):
                    self._book(asked, booking, slot)
            except Conflict:
                self._refused.append(asked.id)
            except InputError as error:
                raise InputError(f"request {asked.id}: {error}") from None

    def _is_priced_out(self, asked: Request | Transfer, prices: Floats, first: int) -> bool:
        """Most attempts of a tenant who looks for a bargain buy nothing, and this finds that out quickly."""
        if isinstance(asked, Transfer) or asked.routes > 1:
            return False
        pair = self._pairs.index[endpoints(self._topology, asked)]
        by_slot = prices[asked.start - first : asked.latest + 1 - first, pair].tolist()
        cheapest_slots = sorted(by_slot)[: asked.slots]
        return asked.demand(sum(cheapest_slots) * _ROUNDING) < MIN_RATE_MBPS

    def _buy(self, asked: Request | Transfer, prices: PriceTable, slot: int) -> list[Booking]:
        """Raise Conflict if it is refused."""
        if isinstance(asked, Request):
            offer = sale.Offer(prices, self._room)
            bought = sale.buy(asked, sale.options(asked, offer), offer)
            return [bought] if isinstance(bought, Booking) else []
        by_slot = prices.tariff.by_slot
        # No later deadline is tried, since nobody would read the offer.
        found = schedule(asked, self._topology, self._rules, by_slot, self._sold, self._slot_seconds, slot)
        if isinstance(found, Refusal):
            raise Conflict(str(found))
        return found.bookings

    def _book(self, asked: Request | Transfer, booking: Booking, slot: int) -> None:
        self._sold.add(booking.paths, booking.start, booking.end, booking.rate)
        self._room = self._room.less([booking])
        self._served.add(asked.id)
        self._buyers.append(asked)
        self._purchases.append(Purchase(slot, Sale.of(len(self._buyers), booking), booking.paths))

    def _outcome(self) -> Outcome:
        bought: dict[str, float] = defaultdict(float)
        sales = []
        gigabytes = 0.0
        micros = 0
        for asked, (_, sold, _, _) in zip(self._buyers, self._purchases):
            volume = sold.rate_mbps * (sold.end + 1 - sold.start) * self._slot_seconds / 8000
            gigabytes += volume
            micros += charge_micros(sold.unit_price, sold.rate_mbps)
            bought[asked.id] += volume / asked.gigabytes if isinstance(asked, Transfer) else sold.rate_mbps
            terms = {"id": asked.id, "unit_price": sold.unit_price, "rate": sold.rate_mbps}
            sales.append({**terms, "start": sold.start - self._zero, "end": sold.end - self._zero})
        return Outcome(
            revenue=micros / MICROS,
            load=self._sold.rates,
            bought=dict(bought),
            sales=sales,
            gigabytes=gigabytes,
            rationed=0,
            refused=[name for name in dict.fromkeys(self._refused) if name not in bought],
            at_list=self._at_list(micros / MICROS),
        )

    def _at_list(self, revenue: float) -> Estimate | None:
        if not isinstance(self._seller, LearningSeller) or self._seller.shop.price_list is None:
            return None
        return at_list(self._seller, self._purchases, revenue, self._rules.utilization)
