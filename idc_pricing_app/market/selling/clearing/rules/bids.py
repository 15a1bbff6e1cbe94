"""Which bids a clearing prices, and what its plan means for each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Union

import numpy as np

from .....model.booking import Booking, PricedOut
from .....model.errors import InputError
from .....model.load import Load, one_way
from .....model.market import Market
from .....model.request_record import PendingChange, RequestRecord
from .....model.requests import Request, endpoints
from .....model.topology import Topology
from .....pricing import Plan, registry
from .....pricing.capacity import SLACK

Bidder = Union[RequestRecord, PendingChange]


def request_bid_id(number: int) -> str:
    return f"request {number}"


def bid_id(bidder: Bidder) -> str:
    """Return the id that a bid has in a clearing's market. Tenants' own ids may be alike."""
    if isinstance(bidder, PendingChange):
        return f"change {bidder.number}"
    return request_bid_id(bidder.number)


class Bids(NamedTuple):
    """What waits for a clearing. The keys are bids' ids."""

    bidders: dict[str, Bidder]
    priced: list[Request]
    overdue: dict[str, int]
    """Bids whose last possible start passed with no clearing, and that start."""
    dropped: dict[str, str]
    """Bids that can no longer be served, and why."""

    def without(self, refused: Mapping[str, str]) -> Bids:
        kept = [request for request in self.priced if request.id not in refused]
        return self._replace(priced=kept, dropped={**self.dropped, **refused})


class Win(NamedTuple):
    booking: Booking
    rationed: bool


class Results(NamedTuple):
    """The bids that a slot decides, by id, oldest first."""

    won: dict[str, Win]
    lost: dict[str, PricedOut]


def sort_bids(bidders: Iterable[Bidder], network: Topology, scheme: str, slot: int) -> Bids:
    """Sort what is waiting for the clearing of a slot."""
    found = Bids({}, [], {}, {})
    for bidder in bidders:
        asked = bidder.bid if isinstance(bidder, PendingChange) else bidder.rate_request
        request = replace(asked, id=bid_id(bidder))
        found.bidders[request.id] = bidder
        latest_start = request.start + request.slack
        if request.latest < slot:
            found.dropped[request.id] = "its slots passed while no controller was clearing"
            continue
        try:
            request = _with_a_route(request.from_slot(slot), network)
        except InputError as error:
            if latest_start <= slot:
                found.dropped[request.id] = error.reason
            continue
        if latest_start < slot:
            found.overdue[request.id] = latest_start
        if not registry.takes_options(scheme):  # the operator has changed the scheme, so it gets its first option
            request = replace(request, routes=1, deadline=None)
        found.priced.append(request)
    return found


def _with_a_route(request: Request, network: Topology) -> Request:
    """Return a request with all its options, or if maintenance cuts some off, with the first start that it spares."""
    candidates = [request]
    if network.maintenance:
        starts = range(request.start, request.start + request.slack + 1)
        candidates += [replace(request.from_slot(start), deadline=None) for start in starts]
    for candidate in candidates:
        try:
            endpoints(network.during(candidate.start, candidate.latest), candidate)
            return candidate
        except InputError as error:
            failure = error
    raise failure


def results(plan: Plan, slot: int, overdue: Mapping[str, int]) -> Results:
    book = plan.market.book
    has_a_later_start = (book.shapes.start == slot) & (book.shapes.slack > 0)
    may_wait = {book.ids[row] for row in np.flatnonzero(has_a_later_start).tolist()}
    found = Results({}, {})
    for sale in plan.starting(slot):
        # An overdue request keeps its whole interval, so the part that it missed is credited like any outage.
        start = overdue.get(sale.id, slot)
        if sale.rate > 0:
            found.won[sale.id] = Win(Booking(start, sale.end, sale.paths, sale.rate, sale.unit_price), sale.rationed)
        elif sale.id not in may_wait:
            found.lost[sale.id] = PricedOut(start, sale.end, sale.unit_price)
    return found


def next_in_line(waiting: Bids, decided: Results, refused: Iterable[str]) -> dict[str, str]:
    """Return the losers whose tenants have a winner that is refused, and why the last pricing leaves them out.

    Otherwise a tenant with a few more such bids than there are pricings could keep a link from being sold.
    """
    tenants = {waiting.bidders[winner].tenant for winner in refused}
    why = "it lost, and too many of your winning bids were refused for it to be priced again"
    return {loser: why for loser in decided.lost if waiting.bidders[loser].tenant in tenants}


def note_on(win: Win) -> str | None:
    notes = []
    if win.rationed:
        notes.append("rationed: demand does not fit the link at any price on offer")
    if len(one_way(win.booking.paths)) > 1:
        notes.append("it is split over routes, and needs many flows to reach its rate")
    return "; ".join(notes) or None


def fits(bookings: Iterable[Booking], sold: Load, utilization: float) -> bool:
    """Return whether some bookings fit beside a load. A link that is overfull already may stay so."""
    after = replace(sold, rates=sold.rates.copy())
    for booking in bookings:
        after.add(booking.paths, booking.start, booking.end, booking.rate)
    limit = np.maximum(sold.topology.capacities * utilization * SLACK**2, sold.rates)
    return bool((after.rates <= limit).all())


def bids_by_slot(market: Market, slot: int) -> list[int]:
    """Return how many requests could use each slot from one on."""
    shapes = market.book.shapes
    span = max(market.first + market.slots - slot, 1)
    beginning = np.bincount(shapes.start - slot, minlength=span + 1)
    ending = np.bincount(shapes.end + shapes.slack + 1 - slot, minlength=span + 1)
    return np.cumsum(beginning - ending)[:-1].tolist()


def binding_links(plan: Plan) -> list[list[Any]]:
    """Return [src, dst, what one more Mbit/s there is worth over the horizon] for the links that bind."""
    worth = plan.shadow_prices.sum(axis=0).tolist()
    return [[*link, price] for link, price in zip(plan.market.topology.links, worth) if price > 0]
