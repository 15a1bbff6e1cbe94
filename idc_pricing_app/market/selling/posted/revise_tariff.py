"""One revision of the posted tariff. It is made shortly before a slot, and holds for the purchases during it."""

from __future__ import annotations

import time
from functools import lru_cache
from typing import Callable

import numpy as np

from ....model.load import Load
from ....model.money import MICROS
from ....model.tariff import LinkTariff
from ....model.topology import Topology
from ....pricing.posted import observations
from ....pricing.posted.effects import DAYS_REMEMBERED, Effects
from ....pricing.posted.offers import Offers, Routes
from ....pricing.posted.revision import Learnt, revise
from ....pricing.posted.tariff import Limits
from ....store import clearings, postings, tariff_format
from ....store.database import Transaction
from ...context import Context
from ..way_of_selling import PricedTooLate
from .sales import SOLD_BY, PostedSale, refunded_shares, sales_between
from .tariffs import PostedTariffs

_DIGITS = 4


@lru_cache(maxsize=2)
def _effects(topology: Topology, slots_a_day: int) -> Effects:
    return Effects(Routes(topology), slots_a_day)


def revise_tariff(context: Context, tariffs: PostedTariffs, slot: int, now: Callable[[], float]) -> None:
    """Learn from the last slot that is over, and post the tariff for a coming one."""
    began, market, topology = time.monotonic(), context.market, context.settings.topology
    effects = _effects(topology, context.clock.slots_a_day)
    limits = Limits(tariffs.floors, context.rules.max_price, context.rules.resting_price, market.exploration)
    remembered = range(slot - DAYS_REMEMBERED * context.clock.slots_a_day, slot - 2)
    with context.database.read() as tx:
        stored = postings.get_learnt(tx)
        last = Learnt.unpack(stored, effects) if stored else None
        sold = context.load(tx, slot - 1, market.horizon_slots + 3)
        room = sold.room(slot + 1, market.horizon_slots + 1, context.rules.utilization)
        recent = _sales(context, tx, slot - 2), _sales(context, tx, slot - 1)
        newest = _observe(context, tariffs, tx, effects.routes, slot - 2, sold, recent, last)
        standing = tariffs.during(tx, slot - 1).tariff

    def history() -> np.ndarray:
        with context.database.read() as tx:
            rows = np.frombuffer(bytearray().join([*postings.observed(tx, remembered), newest]), observations.ROW)
            refunded = refunded_shares(tx, context.clock.begins(remembered.start))
        cancelled = np.flatnonzero(np.isin(rows["contract"], list(refunded)))
        rows["weight"][cancelled] *= [1 - refunded[number] for number in rows["contract"][cancelled].tolist()]
        return rows

    posting, learnt = revise(np.random.default_rng([market.seed, slot]), effects, limits, slot, room, last, history)
    if not np.isfinite(posting.prices).all():
        raise ArithmeticError("some of its prices are not numbers")
    scale = 10 ** (_DIGITS - 1 - np.floor(np.log10(posting.prices)))
    ahead = np.clip(np.round(posting.prices * scale) / scale, limits.floors, limits.ceiling)
    tariff = LinkTariff(topology, slot, np.vstack([standing.table(slot, 1), ahead]), ahead.mean(axis=0))
    packed, tolls = tariff_format.pack(tariff), posting.tolls.sum(axis=0).tolist()
    with context.database.write() as tx:
        if clearings.first_from(tx, slot) is not None:
            return
        if now() >= context.clock.begins(slot):
            raise PricedTooLate("it ended after its slot had begun")
        postings.add(tx, slot, packed, now(), kept=3)
        postings.set_learnt(tx, learnt.pack(effects) if learnt else None)
        if newest:
            postings.add_observation(tx, slot - 2, newest)
        postings.forget_observations(tx, remembered.start)
        _enter(tx, slot, tariff, recent, now(), time.monotonic() - began, posting.expected_revenue)
        clearings.set_outlook(
            tx, slot, packed, [], [[*link, toll] for link, toll in zip(topology.links, tolls) if toll]
        )


def keep_tariff(context: Context, tariffs: PostedTariffs, slot: int, now: float, reason: str) -> None:
    """Record that a revision failed, and that the last tariff stands."""
    with context.database.write() as tx:
        if clearings.first_from(tx, slot) is None:
            tariff = tariffs.during(tx, slot).tariff
            recent = _sales(context, tx, slot - 2), _sales(context, tx, slot - 1)
            _enter(tx, slot, tariff, recent, now, 0.0, None, reason)
            clearings.set_outlook(tx, slot, tariff_format.pack(tariff), [], [])


def _sales(context: Context, tx: Transaction, slot: int) -> list[PostedSale]:
    return sales_between(tx, context.clock.begins(slot), context.clock.begins(slot + 1))


def _observe(
    context: Context,
    tariffs: PostedTariffs,
    tx: Transaction,
    routes: Routes,
    slot: int,
    sold: Load,
    recent: tuple[list[PostedSale], list[PostedSale]],
    last: Learnt | None,
) -> bytes:
    """Return what a slot teaches. It teaches nothing unless a controller was there to sell in it."""
    if clearings.first_from(tx, slot) != slot or postings.in_force(tx, slot) is None:
        return b""
    horizon, rooms = context.market.horizon_slots + 1, []
    for sales in recent[::-1]:  # take the later sales out, to find the room at the slot's end and at its start
        for booking in (sale.booking for sale in sales):
            sold.add(booking.paths, booking.start, booking.end, -booking.rate)
        rooms.append(sold.room(slot + 1, horizon, context.rules.utilization))
    known = [
        c
        for c in recent[0]
        if (c.src, c.dst) in routes.index and slot < c.booking.start and c.booking.end <= slot + horizon
    ]
    columns = [(routes.index[c.src, c.dst], c.booking.start - slot, c.booking.slots, c.contract) for c in known]
    pair, notice, length, numbers = np.array(columns, dtype=np.int64).reshape(-1, 4).T
    return observations.observe(
        np.random.default_rng([context.market.seed, slot, 1]),
        routes,
        slot,
        context.clock.slots_a_day,
        tariffs.during(tx, slot).tariff.table(slot + 1, horizon),
        rooms,
        last.model.mix if last else None,
        observations.Sales(Offers(pair, notice, length), numbers, np.array([c.booking.rate for c in known])),
    ).tobytes()


def _enter(
    tx: Transaction,
    slot: int,
    tariff: LinkTariff,
    recent: tuple[list[PostedSale], list[PostedSale]],
    now: float,
    seconds: float,
    forecast: float | None,
    failure: str | None = None,
) -> None:
    """List the revision among the clearings, and put the last two slots' sales beside their forecasts."""
    for earlier, sales in enumerate(recent, slot - 2):
        revenue = sum(sale.micros for sale in sales) / MICROS
        clearings.set_sales(tx, earlier, SOLD_BY, len(sales), revenue)
    entry = clearings.PricingRecord(slot, now, seconds, SOLD_BY, 0, 0, 0, 0.0, None, bool(failure), failure, forecast)
    clearings.add(tx, entry, tariff_format.pack(tariff.cut(slot, 1)))
