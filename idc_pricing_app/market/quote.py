"""Quoting a request: its cheapest option, the room on it, and for how long the price holds."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.clock import iso
from ..model.demand import Table
from ..model.errors import InputError
from ..model.load import paths_document
from ..model.refusals import Conflict, Unavailable
from ..model.requests import Request
from ..pricing.transfers.schedule import Leg
from .context import Context
from .price_cache import PriceCache
from .rules import admission, posted_sale


def quote(context: Context, prices: PriceCache, request: Request, rate: float | None, now: float) -> dict[str, Any]:
    """Return the quote. With a ``rate`` it is for the option that would be bought, and has the total if it fits.

    While the store is away, the last known prices are quoted, as not firm and with no room.
    """
    clock, utilization, span = context.clock, context.rules.utilization, request.latest + 1 - request.start
    sold, tariff, first_open = None, None, 0
    if prices.store_answers:
        with contextlib.suppress(Unavailable), context.database.read() as tx:
            first_open = context.first_open(tx, now)
            if (
                context.posts_prices
                and first_open <= request.start <= request.latest < first_open + context.market.horizon_slots
            ):
                tariff = context.posted_tariff(tx, clock.slot(now))[1]
            sold = context.load(tx, request.start, span)
    if sold and tariff:
        offered = posted_sale.options(request, tariff, sold, utilization)
        price, start, route, _ = offered[0]
    else:
        route, start, price = prices.cheapest(request, now)
    leg = Leg(start, start + request.last - request.start, ((route, 1.0),), rate or 0.0, price)
    most = None
    if sold and tariff and rate:
        try:
            leg = posted_sale.buy(replace(request, demand=Table([(1e12, rate)])), offered, sold, utilization)
        except Conflict as refusal:
            most = refusal.extra["available_mbps"]
    firm = bool(sold and tariff) and most is None
    room = most or (sold.room_on(leg.paths, leg.start, leg.end, utilization) if sold else 0.0)
    closes = clock.begins(request.start) - clock.lead_seconds
    return {
        "route": leg.paths[0][0],
        "paths": paths_document(leg.paths),
        "start": leg.start,
        "end": leg.end,
        **clock.span(leg.start, leg.end),
        "currency": context.currency.code,
        "unit_price": leg.unit_price,
        "price_per_gb": leg.unit_price * 8000 / clock.begins(leg.end + 1 - leg.start),
        "total": leg.unit_price * rate if rate and most is None else None,
        "firm": firm,
        "valid_until": iso(min(clock.begins(clock.slot(now) + 1), closes)) if firm else None,
        "available_mbps": room if room < math.inf else None,
        "note": _why_not_for_sale(context, request, first_open) if sold else None,
    }


def _why_not_for_sale(context: Context, request: Request, first_open: int) -> str | None:
    try:
        admission.check_terms(context.settings, request, first_open)
    except InputError as refusal:
        return f"It cannot be bought now: {refusal.reason}."
    return None


def price_curve(context: Context, prices: PriceCache, src: str, dst: str, slots: int, now: float) -> dict[str, Any]:
    """Return the price of the shortest route, and the room on it, in each of the first open slots."""
    with context.database.read() as tx:
        first = context.first_open(tx, now)
        sold = context.load(tx, first, slots)
    network = sold.topology
    ends = network.site(src, "src"), network.site(dst, "dst")
    routes = [network.round_maintenance(*ends, slot, slot).route(*ends) for slot in range(first, first + slots)]
    tariff, room = prices.in_force(now)[1], sold.room(first, slots, context.rules.utilization)
    summed = {route: tariff.by_slot(route, first, slots) for route in set(routes)}
    listed = np.array([summed[route][n] for n, route in enumerate(routes)])
    rooms = [float(room[n, network.links_of(route)].min()) for n, route in enumerate(routes)]
    rows = zip((listed if context.posts_prices else context.rules.clip(listed)).tolist(), rooms)
    return {
        "route": network.route(*ends),
        "currency": context.currency.code,
        "slots": [
            {
                "slot": slot,
                "starts_at": iso(context.clock.begins(slot)),
                "price": price,
                "available_mbps": left if left < math.inf else None,
            }
            for slot, (price, left) in enumerate(rows, first)
        ],
    }
