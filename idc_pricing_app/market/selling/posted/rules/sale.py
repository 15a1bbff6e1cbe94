"""What a request buys at posted prices: its demand at its cheapest option that has room."""

from __future__ import annotations

import contextlib
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from .....model.booking import Booking, PricedOut
from .....model.errors import InputError
from .....model.load import SPLIT_PARTS, whole_paths
from .....model.refusals import AuditFailed, NoRoom
from .....model.requests import MAX_RATE_MBPS, MIN_RATE_MBPS, Request, endpoints
from .....model.room import Room
from .....model.topology import Route, Topology
from .....pricing.capacity import SLACK
from .price_table import Part, PriceTable

_NO_ROOM_MBPS = 1e-6
_SPLITS_MEASURED = 8  # a refusal looks for the most room at so many starts
_ROUNDING = 1e-6


class Option(NamedTuple):
    unit_price: float
    start: int
    route: Route
    room: float


class Offer(NamedTuple):
    """What is on sale to one request."""

    prices: PriceTable
    room: Room
    ports_left: Callable[[int, int], float] = lambda start, end: math.inf
    request_start: int | None = None
    """For an extension: when the request that it adds to began."""

    def begins(self, start: int) -> int:
        return start if self.request_start is None else self.request_start

    def is_term(self, start: int, end: int) -> bool:
        return self.prices.is_term(self.begins(start), end)


def check_price(booking: Booking, parts: Sequence[Part]) -> None:
    """The audit of every sale: it pays what the tariff lists for its slots."""
    due = sum(part.unit_price for part in parts)
    if not abs(booking.unit_price - due) <= _ROUNDING * due:
        raise AuditFailed(f"a sale pays {booking.unit_price:g} where the tariff says {due:g}")


def options(request: Request, offer: Offer) -> list[Option]:
    """Return the options that have any room, or all if none has: the cheapest first, then the earliest and shortest."""
    found = []
    for route, delays in _routes(request, offer.room.network).items():
        paths = whole_paths(route, two_way=request.two_way)
        for delay in delays:
            start = request.start + delay
            end = request.last + delay
            unit_price = offer.prices.unit_price(paths, start, end, offer.begins(start))
            room_mbps = offer.room.on(paths, start, end, term=offer.is_term(start, end))
            found.append(Option(unit_price, start, route, min(room_mbps, offer.ports_left(start, end))))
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


def buy(request: Request, offered: list[Option], offer: Offer) -> Booking | PricedOut:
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

    splits = _splits(request, offered, offer)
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


def _splits(request: Request, offered: list[Option], offer: Offer) -> list[_Split]:
    if not request.may_split:
        return []
    by_start = defaultdict(list)
    for option in offered:
        by_start[option.start].append(option)
    return [_Split(together, request.slots, offer) for together in by_start.values()]


class _Split:
    """A rate in equal parts over options with one start. Each part takes the cheapest route that has room."""

    def __init__(self, offered: list[Option], slots: int, offer: Offer) -> None:
        self._offered = offered
        self._start = offered[0].start
        self._slots = slots
        network = offer.room.network
        end = self._start + slots - 1
        self._links = [network.links_of(option.route) for option in offered]
        self._room = np.zeros(len(network.links))
        for link in {link for links in self._links for link in links}:
            self._room[link] = offer.room.on_link(
                network.links[link], self._start, end, term=offer.is_term(self._start, end)
            )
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
