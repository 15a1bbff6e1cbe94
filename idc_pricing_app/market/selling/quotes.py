"""Quoting a request: its cheapest option, the room on it, and for how long the price holds."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...model.clock import iso
from ...model.errors import InputError
from ...model.load import paths_document
from ...model.months import months_paid
from ...model.requests import Request, Transfer
from ..requests.admit import check_terms
from .transfers import cheapest_schedule, schedule_document
from .way_of_selling import WayOfSelling


def quote(
    selling: WayOfSelling, request: Request, rate: float | None, now: float, *, explain: bool = False
) -> dict[str, Any]:
    """Return the quote. With a ``rate`` it is for the option that would be bought, and has the total if it fits.

    It asks the store nothing, so refresh the prices first. While the store is away, the last known prices are quoted,
    as not firm and with no room. To ``explain`` it is to add the parts of its unit price, for the operator.
    """
    context = selling.context
    clock = context.clock
    option = None
    room = None
    note = None
    breakdown = None
    if selling.prices.store_answers:
        first_open = selling.prices.first_open(now)
        note = _why_not_for_sale(selling, request, first_open)
        room = selling.prices.room()
        if request.start >= first_open:
            option = selling.firm_quote(request, rate, room, now)
        if explain and option is not None:
            breakdown = selling.breakdown(option.paths, option.start, option.start + request.slots - 1, now)
    if option is None:
        option = selling.indication(request, now)
    end = option.start + request.slots - 1
    room_mbps = option.room_mbps or 0.0
    if room is not None and option.room_mbps is None:
        room_mbps = room.on(option.paths, option.start, end)
    is_firm = option.firm and note is None
    total = None
    if rate is not None and option.fits:
        total = option.unit_price * rate
    list_price = selling.list_price(option.paths, option.start, end)
    list_total = None
    if rate is not None and list_price is not None:
        list_total = list_price * rate
    next_tariff_at = clock.begins(clock.slot(now) + 1)
    start_closes_at = clock.begins(request.start) - clock.lead_seconds
    document: dict[str, Any] = {
        "route": option.paths[0][0],
        "paths": paths_document(option.paths),
        "start": option.start,
        "end": end,
        **clock.span(option.start, end),
        "currency": context.currency.code,
        "unit_price": option.unit_price,
        "price_per_gb": option.unit_price * 8000 / (request.slots * clock.slot_seconds),
        "months": months_paid(clock, option.start, end),
        "total": total,
        "list_total": list_total,
        "firm": is_firm,
        "valid_until": iso(min(next_tariff_at, start_closes_at)) if is_firm else None,
        "available_mbps": _finite(room_mbps),
        "note": note,
    }
    if breakdown is not None:
        document["breakdown"] = breakdown._asdict()
    return document


def quote_transfer(selling: WayOfSelling, transfer: Transfer, now: float) -> dict[str, Any]:
    """Return what a transfer would pay if it were booked now, and when it would run."""
    context = selling.context
    clock = context.clock
    with context.database.read() as tx:
        check_terms(selling, transfer, context.first_open(tx, now))
        found = cheapest_schedule(selling, tx, transfer, now)
    bookings = found.bookings
    list_total = 0.0
    for booking in bookings:
        list_total += booking.rate * (selling.list_price(booking.paths, booking.start, booking.end) or 0.0)
    return {
        "route": bookings[0].paths[0][0],
        "paths": paths_document(bookings[0].paths),
        "start": bookings[0].start,
        "end": bookings[-1].end,
        **clock.span(bookings[0].start, bookings[-1].end),
        "currency": context.currency.code,
        "unit_price": None,
        "price_per_gb": found.price / transfer.gigabytes,
        "total": found.price,
        "list_total": list_total or None,
        "schedule": schedule_document(clock, [(one.start, one.end, one.rate) for one in bookings]),
        "firm": False,  # another sale may take a cheap slot's room
        "valid_until": None,
        "available_mbps": None,
        "note": None,
    }


def _finite(room: float) -> float | None:
    return room if room < math.inf else None


def _why_not_for_sale(selling: WayOfSelling, request: Request, first_open: int) -> str | None:
    try:
        check_terms(selling, request, first_open)
    except InputError as refusal:
        return f"It cannot be bought now: {refusal.reason}."
    return None


def price_curve(selling: WayOfSelling, src: str, dst: str, slots: int, now: float) -> dict[str, Any]:
    """Return the price of the shortest route, and the room on it, in each of the first open slots."""
    context = selling.context
    with context.database.read() as tx:
        first = context.first_open(tx, now)
        sold = context.load(tx, first, slots)
    network = sold.topology
    ends = network.site(src, "src"), network.site(dst, "dst")
    routes = [network.round_maintenance(*ends, slot, slot).route(*ends) for slot in range(first, first + slots)]
    tariff = selling.tariff_in_force(now).tariff
    prices = {route: selling.unit_prices(tariff.by_slot(route, first, slots)) for route in set(routes)}
    room = sold.room(first, slots, context.rules.utilization)
    points = [
        {
            "slot": first + offset,
            "starts_at": iso(context.clock.begins(first + offset)),
            "price": float(prices[route][offset]),
            "available_mbps": _finite(float(np.min(room[offset, network.links_of(route)]))),
        }
        for offset, route in enumerate(routes)
    ]
    return {"route": network.route(*ends), "currency": context.currency.code, "slots": points}
