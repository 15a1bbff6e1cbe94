"""One revision of the posted tariff. It is made shortly before a slot, and holds for the purchases during it."""

from __future__ import annotations

import time
from typing import Callable, NamedTuple

import numpy as np

from ....model.load import Load
from ....model.money import MICROS
from ....pricing.seller import released
from ....pricing.seller.interface import Posting, Trade
from ....pricing.seller.learner import LearningSeller
from ....pricing.seller.pairs import pairs_of
from ....pricing.seller.sellers import require_posting
from ....store import clearings, postings, tariff_format
from ....store.database import Transaction
from ...context import Context
from ..way_of_selling import PricedTooLate
from .sales import SOLD_BY, PostedSale, refunds_between, sales_between
from .tariffs import PostedTariffs, pack_posting

_POSTINGS_KEPT = 3


class _RecentSales(NamedTuple):
    of_slot_that_is_over: list[PostedSale]
    of_running_slot: list[PostedSale]


def revise_tariff(context: Context, tariffs: PostedTariffs, slot: int, now: Callable[[], float]) -> None:
    """Learn from the last slot that is over, and post the tariff for a coming one."""
    began = time.monotonic()
    horizon = context.market.horizon_slots + 1
    with context.database.read() as tx:
        seller = tariffs.other_seller or stored_seller(tariffs, tx)
        sold = context.load(tx, slot - 1, horizon + 2)
        room_mbps = sold.room(slot + 1, horizon, context.rules.utilization)
        recent = _recent_sales(context, tx, slot)
        trade = _trade(context, tariffs, tx, slot - 2, sold, recent)
    if trade:
        seller.observe(trade)
    posting = require_posting(seller.post(slot, room_mbps))
    if not np.isfinite(pairs_of(tariffs.shop.topology).prices(posting.tariff, slot, 2)).all():
        raise ArithmeticError("some of its prices are not numbers")
    packed_posting = pack_posting(posting)
    packed_tariff = tariff_format.pack(posting.tariff)
    learnt = None
    shadow_prices = []
    if isinstance(seller, LearningSeller) and tariffs.other_seller is None:
        learnt = seller.pack()
        tolls = zip(tariffs.shop.topology.links, seller.tolls.sum(axis=0).tolist())
        shadow_prices = [[*link, toll] for link, toll in tolls if toll]
    with context.database.write() as tx:
        if clearings.first_from(tx, slot) is not None:
            return
        if now() >= context.clock.begins(slot):
            raise PricedTooLate("it ended after its slot had begun")
        postings.add(tx, slot, packed_posting, now(), kept=_POSTINGS_KEPT)
        if learnt is not None:
            postings.set_learnt(tx, learnt)
            postings.forget_released_observations(tx)
        _enter(tx, slot, posting, recent, now(), time.monotonic() - began)
        clearings.set_outlook(tx, slot, packed_tariff, [], shadow_prices)


def keep_tariff(context: Context, tariffs: PostedTariffs, slot: int, now: float, reason: str) -> None:
    """Record that a revision failed, and that the last tariff stands."""
    with context.database.write() as tx:
        if clearings.first_from(tx, slot) is None:
            tariff = tariffs.during(tx, slot).tariff
            _enter(tx, slot, Posting(tariff), _recent_sales(context, tx, slot), now, 0.0, reason)
            clearings.set_outlook(tx, slot, tariff_format.pack(tariff), [], [])


def stored_seller(tariffs: PostedTariffs, tx: Transaction) -> LearningSeller:
    """Return the seller as the last revision left it. What version 1.1 had observed is learnt from again."""
    seller = LearningSeller(tariffs.shop, packed=postings.get_learnt(tx))
    observed = postings.released_observations(tx)
    if observed:
        refunded = {refund.contract: refund.share for refund in refunds_between(tx, 0, np.inf)}
        seller.remember(released.rows_from(observed, refunded))
    return seller


def _recent_sales(context: Context, tx: Transaction, slot: int) -> _RecentSales:
    begins = context.clock.begins
    return _RecentSales(
        of_slot_that_is_over=sales_between(tx, begins(slot - 2), begins(slot - 1)),
        of_running_slot=sales_between(tx, begins(slot - 1), begins(slot)),
    )


def _trade(
    context: Context, tariffs: PostedTariffs, tx: Transaction, slot: int, sold: Load, recent: _RecentSales
) -> Trade | None:
    """Return the trade of the slot that is over, if a controller was there to sell in it. This changes ``sold``."""
    if clearings.first_from(tx, slot) != slot or postings.in_force(tx, slot) is None:
        return None
    for posted in [*recent.of_slot_that_is_over, *recent.of_running_slot]:  # to find the room at the slot's start
        booking = posted.booking
        sold.add(booking.paths, booking.start, booking.end, -booking.rate)
    # Room comes back twice for what has been cancelled since, so it is held to the capacity.
    np.maximum(sold.rates, 0, out=sold.rates)
    refunds = refunds_between(tx, context.clock.begins(slot), context.clock.begins(slot + 1))
    return Trade(
        slot=slot,
        tariff=tariffs.during(tx, slot).tariff,
        room_mbps=sold.room(slot + 1, context.market.horizon_slots + 1, context.rules.utilization),
        sales=[sale for posted in recent.of_slot_that_is_over for sale in posted.sales_by_direction],
        refunds={refund.line: refund.share for refund in refunds},
    )


def _enter(
    tx: Transaction,
    slot: int,
    posting: Posting,
    recent: _RecentSales,
    now: float,
    seconds: float,
    failure: str | None = None,
) -> None:
    """List the revision among the clearings, and put the last two slots' sales beside their forecasts."""
    for earlier, sales in enumerate(recent, slot - 2):
        revenue = sum(sale.micros for sale in sales) / MICROS
        clearings.set_sales(tx, earlier, SOLD_BY, len(sales), revenue)
    entry = clearings.PricingRecord(
        slot=slot,
        made_at=now,
        seconds=seconds,
        scheme=SOLD_BY,
        requests=0,
        bids=0,
        contracts=0,
        revenue=0.0,
        upper_bound=None,
        fallback=bool(failure),
        note=failure,
        forecast=posting.expected_revenue,
    )
    clearings.add(tx, entry, tariff_format.pack(posting.tariff.cut(slot, 1)))
