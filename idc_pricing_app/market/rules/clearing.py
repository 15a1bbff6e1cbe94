"""Which pending requests a clearing prices, and what its plan means for each."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...model.errors import InputError
from ...model.load import Load
from ...model.market import Market
from ...model.request_record import PRICED_OUT, SOLD
from ...model.requests import Request, endpoints
from ...model.terms import request_from
from ...model.topology import Topology
from ...pricing import SCHEMES, Plan
from ...pricing.capacity import SLACK
from ...pricing.transfers.schedule import Leg
from .contracts import Sold

_RATIONED = "rationed: demand does not fit the link at any price on offer"
_SPLIT = "it is split over routes, and needs many flows to reach its rate"


class Pending(NamedTuple):
    """The requests to price. Each one's id is its number in the store."""

    requests: list[Request]
    overdue: dict[int, int]
    """Requests whose last possible start passed with no clearing, and that start."""
    dropped: dict[int, str]
    """Requests that can no longer be served, and why."""

    def without(self, refused: dict[int, str]) -> Pending:
        kept = [request for request in self.requests if int(request.id) not in refused]
        return Pending(kept, self.overdue, {**self.dropped, **refused})


def sort_pending(rows: Iterable[Any], network: Topology, scheme: str, slot: int) -> Pending:
    """Sort rows of (number, terms, last slot) for the clearing of a slot."""
    found = Pending([], {}, {})
    for number, terms, last_slot in rows:
        request = request_from({**terms, "id": str(number)})
        assert isinstance(request, Request)  # a transfer is sold when it is made
        latest_start = request.start + request.slack
        if last_slot < slot:
            found.dropped[number] = "its slots passed while no controller was clearing; nothing is charged"
            continue
        try:
            request = _with_a_route(request.from_slot(slot), network)
        except InputError as error:
            if latest_start <= slot:
                found.dropped[number] = f"{error.reason}; nothing is charged"
            continue
        if latest_start < slot:
            found.overdue[number] = latest_start
        # If the operator has changed to a scheme that takes fixed requests only, this one gets its first option.
        found.requests.append(request if SCHEMES[scheme].takes_options else replace(request, routes=1, deadline=None))
    return found


def _with_a_route(request: Request, network: Topology) -> Request:
    """Return a request with all its options, or if maintenance cuts some off, with the first start that it spares."""
    starts = range(request.start, request.start + request.slack + 1) if network.maintenance else ()
    for candidate in (request, *(replace(request.from_slot(start), deadline=None) for start in starts)):
        try:
            endpoints(network.during(candidate.start, candidate.latest), candidate)
            return candidate
        except InputError as error:
            failure = error
    raise failure


def outcomes(
    plan: Plan, slot: int, overdue: dict[int, int], still_pending: Collection[int]
) -> tuple[list[Sold], dict[int, dict[str, Any]]]:
    """Return the sales of a slot, and the new fields of each request that the slot decides."""
    book = plan.market.book
    may_wait = {book.ids[row] for row in np.flatnonzero((book.shapes.start == slot) & (book.shapes.slack > 0)).tolist()}
    sales, decided = [], {}
    for sale in plan.starting(slot):
        number = int(sale.id)
        if number not in still_pending or (sale.rate == 0 and sale.id in may_wait):
            continue
        # An overdue request keeps its whole interval, so the part that it missed is credited like any outage.
        start = overdue.get(number, slot)
        if sale.rate > 0:
            sales.append(Sold(number, Leg(start, sale.end, sale.paths, sale.rate, sale.unit_price), sale.rationed))
        decided[number] = {
            "status": SOLD if sale.rate > 0 else PRICED_OUT,
            "first_slot": start,
            "last_slot": sale.end,
            "unit_price": sale.unit_price,
            "note": "; ".join(text for text, holds in ((_RATIONED, sale.rationed), (_SPLIT, sale.paths[1:])) if holds)
            or None,
        }
    return sales, decided


def fits(sales: Iterable[Sold], sold: Load, utilization: float) -> bool:
    """Return whether some sales fit beside a load. A link that is overfull already may stay so."""
    after = replace(sold, rates=sold.rates.copy())
    for _, leg, _ in sales:
        after.add(leg.paths, leg.start, leg.end, leg.rate)
    return bool((after.rates <= np.maximum(sold.topology.capacities * utilization * SLACK**2, sold.rates)).all())


def bids_by_slot(market: Market, slot: int) -> list[int]:
    """Return how many requests could use each slot from one on."""
    shapes, span = market.book.shapes, max(market.first + market.slots - slot, 1)
    change = np.bincount(shapes.start - slot, minlength=span + 1)
    return np.cumsum(change - np.bincount(shapes.end + shapes.slack + 1 - slot, minlength=span + 1))[:-1].tolist()


def binding_links(plan: Plan) -> list[list[Any]]:
    """Return [src, dst, what one more Mbit/s there is worth over the horizon] for the links that bind."""
    worth = plan.shadow_prices.sum(axis=0).tolist()
    return [[*link, price] for link, price in zip(plan.market.topology.links, worth) if price > 0]
