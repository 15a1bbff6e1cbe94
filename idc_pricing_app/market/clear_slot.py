"""One slot's clearing: price every open request together, and make contracts of those that start."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any, Callable, NamedTuple

import numpy as np
import sqlalchemy as sql
from sqlalchemy import Connection

from ..model.errors import InputError
from ..model.market import Market
from ..model.requests import Request, endpoints
from ..model.tariff import Tariff
from ..model.terms import request_from
from ..pricing import SCHEMES, Plan, solve
from ..pricing.capacity import SLACK
from ..pricing.offer import Offer
from ..pricing.transfers.schedule import Leg
from ..store import tariff_format
from ..store.database import get_fact, set_fact
from ..store.schema import CANCELLED, PENDING, PRICED_OUT, SOLD, clearings, outlook, requests
from . import contracts
from .context import Context
from .price_cache import Outlook, read_outlook

FAR_SLOTS = 12
_ATTEMPTS = 3


class ClearingInput(NamedTuple):
    """What a clearing works from. The market's request ids are the store's request numbers."""

    market: Market
    posted: Outlook
    overdue: dict[int, int]
    """Requests whose last possible start passed with no clearing, and that start."""
    dropped: dict[int, str]
    """Requests that can no longer be served, and why."""


def close(context: Context, slot: int) -> None:
    """Take no more requests for a slot."""
    with context.database.write() as connection:
        set_fact(connection, "closed", max(get_fact(connection, "closed", -1), slot))


def rewind(context: Context, now: float) -> None:
    """Forget the clearings made while the clock was far ahead. Their contracts, if any, stand.

    A gap before them tells that from a clock that is now behind, whose coming slots were all cleared.
    """
    slot = context.clock.slot(now)
    with context.database.write() as connection:
        ahead = connection.execute(
            sql.select(sql.func.min(clearings.c.slot)).where(clearings.c.slot > slot + 1)
        ).scalar()
        if ahead is not None and ahead > slot + FAR_SLOTS:
            connection.execute(clearings.delete().where(clearings.c.slot >= ahead))
            connection.execute(outlook.update().values(slot=slot + 1, bids=[]))
            set_fact(connection, "closed", slot + 1)


def clear(context: Context, slot: int, now: Callable[[], float], seconds: float | None = None) -> None:
    """Clear a closed slot with the configured scheme, searching for about ``seconds`` at most."""
    began, market = time.monotonic(), context.market
    for _ in range(_ATTEMPTS):
        with context.database.read() as connection:
            floor = _gather(context, connection, slot)
        left = None if seconds is None else max(0.0, seconds - (time.monotonic() - began))
        seed = (market.seed + slot) % 2**63
        plan = solve(
            floor.market, market.scheme, seed=seed, effort=market.effort, time_limit=left, previous=floor.posted.tariff
        )
        shadow_prices = _shadow_prices(plan)
        with context.database.write() as connection:
            if _still_fits(context, connection, slot, plan):
                _commit(context, connection, slot, floor, plan, now(), time.monotonic() - began, shadow_prices)
                return
    raise RuntimeError("transfers kept taking the capacity that the clearing had counted on")


def sell_at(context: Context, slot: int, now: float, reason: str, tariff: Tariff | None = None) -> None:
    """Clear a slot without a search: at the last tariff, or a given one, and within capacity."""
    began = time.monotonic()
    with context.database.write() as connection:
        floor = _gather(context, connection, slot, requests.c.first_slot <= slot)
        offer = Offer(tariff or floor.posted.tariff, notes=(reason,))
        plan = Plan(context.market.scheme, floor.market, offer)
        _commit(context, connection, slot, floor, plan, now, time.monotonic() - began, None)


def _gather(context: Context, connection: Connection, slot: int, *conditions: Any) -> ClearingInput:
    network = context.network(connection)
    waiting, overdue, dropped = [], {}, {}
    query = sql.select(*requests.c["number", "terms", "last_slot"]).where(requests.c.status == PENDING, *conditions)
    for number, terms, last_slot in connection.execute(query.order_by(requests.c.number)):
        request = request_from({**terms, "id": str(number)})
        assert isinstance(request, Request)  # a transfer is sold when it is made
        latest_start = request.start + request.slack
        if last_slot < slot:
            dropped[number] = "its slots passed while no controller was clearing; nothing is charged"
            continue
        try:
            endpoints(network, request)
        except InputError as error:
            if latest_start <= slot:
                dropped[number] = f"{error.reason}; nothing is charged"
            continue
        if latest_start < slot:
            overdue[number] = latest_start
        request = request.from_slot(slot)
        # If the operator has changed to a scheme that takes fixed requests only, this one gets its first option.
        waiting.append(
            request if SCHEMES[context.market.scheme].takes_options else replace(request, routes=1, deadline=None)
        )
    slots = max((request.last + request.slack for request in waiting), default=slot) + 1 - slot
    market = Market(network, waiting, context.rules, sold=contracts.load(context, connection, network, slot, slots))
    return ClearingInput(market, read_outlook(context, connection), overdue, dropped)


def _shadow_prices(plan: Plan) -> list[list[Any]]:
    """Return [src, dst, what one more Mbit/s there is worth over the horizon] for the links that bind."""
    worth = plan.shadow_prices.sum(axis=0).tolist()
    return [[*link, price] for link, price in zip(plan.market.topology.links, worth) if price > 0]


def _still_fits(context: Context, connection: Connection, slot: int, plan: Plan) -> bool:
    """Return whether the new contracts fit beside any transfer or detour that came during the search."""
    market = plan.market
    if not market.limited or market.first != slot:
        return True
    sold = contracts.load(context, connection, market.topology, slot, market.slots)
    before = sold.rates.copy()
    for sale in plan.starting(slot):
        sold.add(sale.paths, sale.start, sale.end, sale.rate)
    limit = market.topology.capacities * context.rules.utilization * SLACK**2
    return bool((sold.rates <= np.maximum(limit, before)).all())


def _commit(
    context: Context,
    connection: Connection,
    slot: int,
    floor: ClearingInput,
    plan: Plan,
    now: float,
    seconds: float,
    shadow_prices: list[list[Any]] | None,
) -> None:
    """Enter a clearing. With no ``shadow_prices`` it is a fallback, which leaves the outlook as it was."""
    if connection.execute(sql.select(clearings.c.slot).where(clearings.c.slot >= slot).limit(1)).first():
        return
    due = sql.select(requests.c.number).where(requests.c.status == PENDING, requests.c.first_slot <= slot)
    uncancelled = set(connection.execute(due).scalars())
    shapes, market = floor.market.book.shapes, floor.market
    may_wait = {market.book.ids[row] for row in np.flatnonzero((shapes.start == slot) & (shapes.slack > 0)).tolist()}
    sales, outcomes = [], []
    for sale in plan.starting(slot):
        number = int(sale.id)
        if number not in uncancelled or (sale.rate == 0 and sale.id in may_wait):
            continue
        # An overdue request keeps its whole interval, so the part that it missed is credited like any outage.
        start = floor.overdue.get(number, slot)
        if sale.rate > 0:
            leg = Leg(start, sale.end, sale.paths, sale.rate, sale.unit_price)
            sales.append(contracts.Sold(number, leg, sale.rationed))
        outcomes.append(
            {
                "row": number,
                "status": SOLD if sale.rate > 0 else PRICED_OUT,
                "first_slot": start,
                "last_slot": sale.end,
                "unit_price": sale.unit_price,
                "note": "rationed: demand does not fit the link at any price on offer" if sale.rationed else None,
            }
        )
    dropped = [{"row": n, "status": CANCELLED, "note": why} for n, why in floor.dropped.items() if n in uncancelled]
    for changes in filter(None, (outcomes, dropped)):
        connection.execute(requests.update().where(requests.c.number == sql.bindparam("row")), changes)
    contracts.make(context, connection, sales, now)

    previous, fallback = floor.posted, shadow_prices is None
    tariff = (
        plan.tariff.after(previous.tariff, slot, context.rules.min_price)
        if len(market.book) or fallback
        else previous.tariff.cut(slot, 0)
    )
    span = max(market.first + market.slots - slot, 1)
    change = np.bincount(shapes.start - slot, minlength=span + 1)
    bids = np.cumsum(change - np.bincount(shapes.end + shapes.slack + 1 - slot, minlength=span + 1))[:-1].tolist()
    connection.execute(
        clearings.insert().values(
            slot=slot,
            made_at=now,
            seconds=seconds,
            scheme=plan.scheme,
            requests=len(market.book),
            bids=bids[0],
            contracts=len(sales),
            revenue=plan.revenue,
            upper_bound=None if fallback else plan.upper_bound,
            fallback=fallback,
            note="; ".join(plan.notes) or None,
            tariff=tariff_format.pack(tariff.cut(slot, 1)),
        )
    )
    if fallback:
        bids, shadow_prices = previous.bids[slot - previous.slot :], previous.shadow_prices
    connection.execute(outlook.delete())
    row = {"slot": slot, "tariff": tariff_format.pack(tariff), "bids": bids, "shadow_prices": shadow_prices}
    connection.execute(outlook.insert().values(row))
