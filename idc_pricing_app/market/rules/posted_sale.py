"""What a request buys at posted prices: its demand at its cheapest option that has room."""

from __future__ import annotations

import contextlib
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model.errors import InputError
from ...model.load import SPLIT_PARTS, Load
from ...model.refusals import Conflict
from ...model.requests import MAX_RATE_MBPS, MIN_RATE_MBPS, Request, endpoints
from ...model.tariff import LinkTariff
from ...model.topology import Route, Topology
from ...pricing.capacity import SLACK
from ...pricing.transfers.schedule import Leg

_NO_ROOM_MBPS = 1e-6
_SPLITS_MEASURED = 8  # a refusal looks for the most room at so many starts


class Option(NamedTuple):
    unit_price: float
    start: int
    route: Route
    room: float


def options(request: Request, tariff: LinkTariff, sold: Load, utilization: float) -> list[Option]:
    """Return the options that have any room, or all if none has: the cheapest first, then the earliest and shortest."""
    network, length, span = sold.topology, request.last + 1 - request.start, request.latest + 1 - request.start
    room, found = sold.room(request.start, span, utilization), []
    for route, delays in _routes(request, network).items():
        links = network.links_of(route)
        prices = sliding_window_view(tariff.table(request.start, span, links).sum(axis=1), length).sum(axis=1)
        least = sliding_window_view(room[:, links].min(axis=1), length).min(axis=1)
        for delay, price, left in zip(delays, prices[delays].tolist(), least[delays].tolist()):
            found.append(Option(float(f"{price:.12g}"), request.start + delay, route, left))
    found.sort(key=lambda option: option[:2])
    return [option for option in found if option.room > _NO_ROOM_MBPS] or found


def _routes(request: Request, network: Topology) -> dict[Route, list[int]]:
    """Return each route with the delays at which it is allowed. Where maintenance leaves none, they have no room."""
    ends, found = endpoints(network, request), defaultdict(list)
    for delay in range(request.slack + 1):
        with contextlib.suppress(InputError):
            then = network.during(request.start + delay, request.last + delay)
            for route in then.routes(*ends, request.routes, request.max_hops):
                found[route].append(delay)
    return found or {network.route(*ends): [0]}


def buy(request: Request, offered: list[Option], sold: Load, utilization: float) -> Leg:
    """Return what a request buys. A rate of 0 is priced out. Raise Conflict if what it demands does not fit.

    It is split over routes only if no one route has room for it at a price that it would pay.
    """
    length, whole = request.last - request.start, None
    for option in offered:
        if (rate := request.demand(option.unit_price)) > MAX_RATE_MBPS:
            raise InputError(f"asks for over {MAX_RATE_MBPS:,.0f} Mbit/s, more than a meter can hold", "demand")
        rate = rate if rate >= MIN_RATE_MBPS else 0.0
        if rate <= option.room * SLACK:
            whole = Leg(option.start, option.start + length, ((option.route, 1.0),), rate, option.unit_price)
            if rate or option is offered[0]:
                return whole
            break
    starts = dict.fromkeys(option.start for option in offered) if request.split and request.routes > 1 else ()
    splits = [_Split([o for o in offered if o.start == start], length + 1, sold, utilization) for start in starts]
    if found := min(filter(None, (s.buy(request) for s in splits)), key=lambda leg: leg.unit_price, default=whole):
        return found
    roomiest = sorted(splits, key=lambda split: -split.at_most)[:_SPLITS_MEASURED]
    most = max([*(option.room for option in offered), *(split.most() for split in roomiest)])
    wanted = request.demand(offered[0].unit_price)
    raise Conflict(
        f"there is not room for {wanted:,.6g} Mbit/s; {most:,.6g} Mbit/s is left",
        available_mbps=most,
        unit_price=offered[0].unit_price,
    )


class _Split:
    """A rate in equal parts over options with one start. Each part takes the cheapest route that has room."""

    def __init__(self, offered: list[Option], slots: int, sold: Load, utilization: float) -> None:
        self._offered, self._start, self._slots = offered, offered[0].start, slots
        self._room = sold.room(self._start, slots, utilization).min(axis=0)
        self.at_most = min(sum(option.room for option in offered), MAX_RATE_MBPS)
        self._links = [sold.topology.links_of(option.route) for option in offered]

    def _spread(self, rate: float) -> Counter[int] | None:
        left, parts, part = self._room * SLACK, Counter[int](), rate / SPLIT_PARTS
        for nth, used in enumerate(self._links):
            if count := int(min(left[used].min() / part, SPLIT_PARTS - sum(parts.values()))):
                left[used] = np.maximum(left[used] - count * part, 0)
                parts[nth] = count
        return parts if sum(parts.values()) == SPLIT_PARTS else None

    def most(self) -> float:
        fits, too_much = 0.0, self.at_most
        while too_much - fits > _NO_ROOM_MBPS + 1e-6 * fits:
            middle = (fits + too_much) / 2
            fits, too_much = (middle, too_much) if self._spread(middle) else (fits, middle)
        return fits

    def buy(self, request: Request) -> Leg | None:
        """The unit price is the mean of the parts'. Where that lowers the demand, the lower rate keeps its shares."""
        offered = self._offered
        for rate in sorted({request.demand(option.unit_price) for option in offered} - {0}, reverse=True):
            if parts := self._spread(rate):
                price = float(np.average([offered[n].unit_price for n in parts], weights=list(parts.values())))
                if MIN_RATE_MBPS <= request.demand(price) <= rate:
                    paths = tuple((offered[n].route, count / SPLIT_PARTS) for n, count in parts.most_common())
                    return Leg(self._start, self._start + self._slots - 1, paths, request.demand(price), price)
        return None
