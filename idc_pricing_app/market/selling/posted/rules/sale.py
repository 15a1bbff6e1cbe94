"""What a request buys at posted prices: its demand at its cheapest option that has room."""

from __future__ import annotations

import contextlib
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .....model.arrays import Floats
from .....model.booking import Booking, PricedOut
from .....model.errors import InputError
from .....model.load import SPLIT_PARTS, Load, Paths, whole_paths
from .....model.refusals import AuditFailed, NoRoom
from .....model.requests import MAX_RATE_MBPS, MIN_RATE_MBPS, Request, endpoints
from .....model.tariff import Tariff
from .....model.topology import Route, Topology
from .....pricing.capacity import SLACK

_NO_ROOM_MBPS = 1e-6
_SPLITS_MEASURED = 8  # a refusal looks for the most room at so many starts
_ROUNDING = 1e-6


class Option(NamedTuple):
    unit_price: float
    start: int
    route: Route
    room: float


def slot_prices(tariff: Tariff, paths: Paths, start: int, end: int) -> Floats:
    """Return what one Mbit/s costs on some paths, in each of some slots."""
    prices = np.zeros(end + 1 - start)
    for route, share in paths:
        prices += share * tariff.by_slot(route, start, len(prices))
    return prices


def check_price(booking: Booking, listed: Floats) -> None:
    """The audit of every sale and raise: it pays what the tariff lists for its slots."""
    due = listed.sum()
    if not abs(booking.unit_price - due) <= _ROUNDING * due:
        raise AuditFailed(f"a sale pays {booking.unit_price:g} where the tariff says {due:g}")


def options(
    request: Request, tariff: Tariff, sold: Load, utilization: float, port_room_mbps: Floats | float = np.inf
) -> list[Option]:
    """Return the options that have any room, or all if none has: the cheapest first, then the earliest and shortest.

    ``port_room_mbps`` is by slot from the request's start.
    """
    network = sold.topology
    span = request.latest + 1 - request.start
    room = sold.room(request.start, span, utilization)
    found = []
    for route, delays in _routes(request, network).items():
        paths = whole_paths(route, two_way=request.two_way)
        price_by_slot = slot_prices(tariff, paths, request.start, request.latest)
        links = [link for direction, _ in paths for link in network.links_of(direction)]
        room_by_slot = np.minimum(room[:, links].min(axis=1), port_room_mbps)
        price_by_delay = sliding_window_view(price_by_slot, request.slots).sum(axis=1).tolist()
        room_by_delay = sliding_window_view(room_by_slot, request.slots).min(axis=1).tolist()
        for delay in delays:
            unit_price = float(f"{price_by_delay[delay]:.12g}")
            found.append(Option(unit_price, request.start + delay, route, room_by_delay[delay]))
    found.sort(key=lambda option: (option.unit_price, option.start))
    return [option for option in found if option.room > _NO_ROOM_MBPS] or found


def _routes(request: Request, network: Topology) -> dict[Route, list[int]]:
    """Return each route with the delays at which it is allowed. Where maintenance leaves none, they have no room."""
    ends = endpoints(network, request)
    found = defaultdict(list)
    for delay in range(request.slack + 1):
        with contextlib.suppress(InputError):
            then = network.during(request.start + delay, request.last + delay)
            for route in then.routes(*ends, request.routes, request.max_hops):
                found[route].append(delay)
    return found or {network.route(*ends): [0]}


def buy(request: Request, offered: list[Option], sold: Load, utilization: float) -> Booking | PricedOut:
    """Return what a request buys. Raise NoRoom if what it demands does not fit.

    It is split over routes only if no one route has room for it at a price that it would pay.
    """
    too_dear = None
    for option in offered:
        rate = request.demand(option.unit_price)
        end = option.start + request.slots - 1
        if rate > MAX_RATE_MBPS:
            raise InputError(f"asks for over {MAX_RATE_MBPS:,.0f} Mbit/s, more than a meter can hold", "demand")
        if rate < MIN_RATE_MBPS:
            too_dear = PricedOut(option.start, end, option.unit_price)
            if option is offered[0]:
                return too_dear
            break
        if rate <= option.room * SLACK:
            return Booking(
                option.start, end, whole_paths(option.route, two_way=request.two_way), rate, option.unit_price
            )

    splits = _splits(request, offered, sold, utilization)
    bookings = [booking for booking in (split.buy(request) for split in splits) if booking is not None]
    if bookings:
        return min(bookings, key=lambda booking: booking.unit_price)
    if too_dear is not None:
        return too_dear
    roomiest = sorted(splits, key=lambda split: -split.at_most)[:_SPLITS_MEASURED]
    most = max([option.room for option in offered] + [split.most() for split in roomiest])
    wanted = request.demand(offered[0].unit_price)
    message = f"there is not room for {wanted:,.6g} Mbit/s; {most:,.6g} Mbit/s is left"
    raise NoRoom(message, most, unit_price=offered[0].unit_price)


def _splits(request: Request, offered: list[Option], sold: Load, utilization: float) -> list[_Split]:
    if not request.may_split:
        return []
    by_start = defaultdict(list)
    for option in offered:
        by_start[option.start].append(option)
    return [_Split(together, request.slots, sold, utilization) for together in by_start.values()]


class _Split:
    """A rate in equal parts over options with one start. Each part takes the cheapest route that has room."""

    def __init__(self, offered: list[Option], slots: int, sold: Load, utilization: float) -> None:
        self._offered = offered
        self._start = offered[0].start
        self._slots = slots
        self._room = sold.room(self._start, slots, utilization).min(axis=0)
        self._links = [sold.topology.links_of(option.route) for option in offered]
        self.at_most = min(sum(option.room for option in offered), MAX_RATE_MBPS)

    def _spread(self, rate: float) -> Counter[int] | None:
        """Return the parts that each option takes, if all of them fit."""
        left = self._room * SLACK
        part_mbps = rate / SPLIT_PARTS
        parts: Counter[int] = Counter()
        for nth, links in enumerate(self._links):
            unplaced = SPLIT_PARTS - sum(parts.values())
            count = int(min(left[links].min() / part_mbps, unplaced))
            if count:
                left[links] = np.maximum(left[links] - count * part_mbps, 0)
                parts[nth] = count
        return parts if sum(parts.values()) == SPLIT_PARTS else None

    def most(self) -> float:
        fits = 0.0
        too_much = self.at_most
        while too_much - fits > _NO_ROOM_MBPS + 1e-6 * fits:
            middle = (fits + too_much) / 2
            if self._spread(middle):
                fits = middle
            else:
                too_much = middle
        return fits

    def buy(self, request: Request) -> Booking | None:
        """The unit price is the mean of the parts'. Where that lowers the demand, the lower rate keeps its shares."""
        offered = self._offered
        rates = {request.demand(option.unit_price) for option in offered}
        for rate in sorted(rates - {0}, reverse=True):
            parts = self._spread(rate)
            if parts is None:
                continue
            price = float(np.average([offered[nth].unit_price for nth in parts], weights=list(parts.values())))
            if MIN_RATE_MBPS <= request.demand(price) <= rate:
                paths = tuple((offered[nth].route, count / SPLIT_PARTS) for nth, count in parts.most_common())
                return Booking(self._start, self._start + self._slots - 1, paths, request.demand(price), price)
        return None
