"""What a request buys at posted prices: its demand at its cheapest option that has room."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model.errors import InputError
from ...model.load import SPLIT_PARTS, Load
from ...model.refusals import Conflict
from ...model.requests import MAX_RATE_MBPS, Request, endpoints
from ...model.tariff import LinkTariff
from ...model.topology import Route
from ...pricing.capacity import SLACK
from ...pricing.transfers.schedule import Leg

_NO_ROOM_MBPS = 1e-6


class Option(NamedTuple):
    unit_price: float
    start: int
    route: Route
    room: float


def options(request: Request, tariff: LinkTariff, sold: Load, utilization: float) -> list[Option]:
    """Return the options that have any room, or all if none has: the cheapest first, then the earliest and shortest."""
    network, length, span = sold.topology, request.last + 1 - request.start, request.latest + 1 - request.start
    room, found = sold.room(request.start, span, utilization), []
    for route in network.routes(*endpoints(network, request), request.routes, request.max_hops):
        links = network.links_of(route)
        prices = sliding_window_view(tariff.table(request.start, span, links).sum(axis=1), length).sum(axis=1)
        least = sliding_window_view(room[:, links].min(axis=1), length).min(axis=1)
        for delay, (price, left) in enumerate(zip(prices.tolist(), least.tolist())):
            found.append(Option(float(f"{price:.12g}"), request.start + delay, route, left))
    found.sort(key=lambda option: option[:2])
    return [option for option in found if option.room > _NO_ROOM_MBPS] or found


def buy(request: Request, offered: list[Option], sold: Load, utilization: float) -> Leg:
    """Return what a request buys. A rate of 0 is priced out. Raise Conflict if what it demands does not fit.

    It is split over routes only if no one route has room for it at a price that it would pay.
    """
    length, whole = request.last - request.start, None
    for option in offered:
        if (rate := request.demand(option.unit_price)) > MAX_RATE_MBPS:
            raise InputError(f"asks for over {MAX_RATE_MBPS:,.0f} Mbit/s, more than a meter can hold", "demand")
        if rate <= option.room * SLACK:
            whole = Leg(option.start, option.start + length, ((option.route, 1.0),), rate, option.unit_price)
            if rate or option is offered[0]:
                return whole
            break
    starts = dict.fromkeys(option.start for option in offered) if request.split and request.routes > 1 else ()
    splits = (_split(request, [o for o in offered if o.start == start], sold, utilization) for start in starts)
    if found := min(filter(None, splits), key=lambda leg: leg.unit_price, default=whole):
        return found
    most = max(option.room for option in offered)
    wanted = request.demand(offered[0].unit_price)
    raise Conflict(
        f"there is not room for {wanted:,.6g} Mbit/s; {most:,.6g} Mbit/s is left",
        available_mbps=most,
        unit_price=offered[0].unit_price,
    )


def _split(request: Request, offered: list[Option], sold: Load, utilization: float) -> Leg | None:
    """Give each of some equal parts the cheapest route with room. The unit price is the mean of the parts'."""
    start, length = offered[0].start, request.last + 1 - request.start
    room, links = sold.room(start, length, utilization).min(axis=0), [sold.topology.links_of(o.route) for o in offered]

    def spread(rate: float) -> Counter[int] | None:
        left, parts = room * SLACK, Counter[int]()
        for _ in range(SPLIT_PARTS):
            nth = next((n for n, used in enumerate(links) if left[used].min() >= rate / SPLIT_PARTS), None)
            if nth is None:
                return None
            left[links[nth]] -= rate / SPLIT_PARTS
            parts[nth] += 1
        return parts

    # A dearer mean lowers the demand. The lower rate keeps its shares, so that price and rate agree.
    for rate in sorted({request.demand(option.unit_price) for option in offered} - {0}, reverse=True):
        if parts := spread(rate):
            price = float(np.average([offered[n].unit_price for n in parts], weights=list(parts.values())))
            if 0 < request.demand(price) <= rate:
                paths = tuple((offered[n].route, count / SPLIT_PARTS) for n, count in parts.most_common())
                return Leg(start, start + length - 1, paths, request.demand(price), price)
    return None
