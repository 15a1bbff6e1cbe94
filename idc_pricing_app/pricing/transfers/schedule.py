"""The cheapest way to move a volume by a deadline, at firm prices and within the room that is left."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Callable, NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.booking import Booking
from ...model.load import Load
from ...model.price_rules import Rules
from ...model.requests import MAX_RATE_MBPS, Transfer, endpoints
from ...model.topology import Route, Topology
from .rates import LEAST_RATE_MBPS, cheapest_rates

Prices = Callable[[Route, int, int], Floats]
"""A route's firm price in each of some slots: (route, first, slots)."""

_MEGABITS_PER_GIGABYTE = 8000
_TIE_WEIGHT = 1e-4  # the most that breaking ties adds to a price, as a share of it
_BUDGET_SLACK = 1 + 1e-12  # a price over the budget by rounding alone is within it
_TINY = 1e-300  # keeps a divisor from being 0


class TransferSchedule(NamedTuple):
    bookings: list[Booking]

    @property
    def price(self) -> float:
        return sum(booking.rate * booking.unit_price for booking in self.bookings)


class Refusal(NamedTuple):
    """Why not, and what would work. Either figure is None if there is no such offer."""

    reason: str
    cheapest_price: float | None
    """The least budget that would meet the deadline."""
    earliest_deadline: int | None
    """The first deadline that the budget would meet; failing that, the first that any budget would."""
    price_at_earliest_deadline: float | None

    def __str__(self) -> str:
        if self.earliest_deadline is None:
            return f"{self.reason}, nor by any later one on offer"
        if self.price_at_earliest_deadline == self.cheapest_price:
            return self.reason
        return f"{self.reason}; by slot {self.earliest_deadline} it costs {self.price_at_earliest_deadline:,.2f}"


def schedule(
    transfer: Transfer,
    topology: Topology,
    rules: Rules,
    prices: Prices,
    sold: Load,
    slot_seconds: float,
    last: int,
    ties: Prices | None = None,
) -> TransferSchedule | Refusal:
    """Return the cheapest schedule if it is within the budget. Later deadlines are tried up to slot ``last``.

    Among slots of one price, those that are lower in ``ties`` are filled first.
    """
    src, dst = endpoints(topology, transfer)
    network = topology.round_maintenance(src, dst, transfer.start, transfer.deadline)
    routes = network.routes(src, dst, transfer.routes, transfer.max_hops)
    slots_to_deadline = transfer.deadline + 1 - transfer.start
    slots = max(last, transfer.deadline) + 1 - transfer.start

    def by_slot_and_route(source: Prices) -> Floats:
        return np.array([source(route, transfer.start, slots) for route in routes]).T

    unit_prices = by_slot_and_route(prices)
    costs = unit_prices
    if ties:
        tie_breaks = by_slot_and_route(ties)
        costs = unit_prices * (1 + _TIE_WEIGHT * tie_breaks / max(tie_breaks.max(), _TINY))

    links_of_route = [topology.links_of(route) for route in routes]
    links = sorted(set(chain.from_iterable(links_of_route)))
    uses = np.array([np.isin(links, route_links) for route_links in links_of_route], dtype=float).T
    room = sold.room(transfer.start, slots, rules.utilization)[:, links]
    mbps_slots = transfer.gigabytes * _MEGABITS_PER_GIGABYTE / slot_seconds
    max_mbps = transfer.max_rate or MAX_RATE_MBPS

    def within(count: int) -> TransferSchedule | None:
        rates = cheapest_rates(costs[:count], room[:count], uses, mbps_slots, max_mbps)
        if rates is None:
            return None
        return TransferSchedule(_bookings(transfer.start, routes, rates, unit_prices))

    asked = within(slots_to_deadline)
    if asked is not None and _is_affordable(asked, transfer.budget):
        return asked
    return _refusal(transfer, asked, within, slots)


def _is_affordable(found: TransferSchedule | None, budget: float) -> bool:
    return found is not None and found.price <= budget * _BUDGET_SLACK


def _refusal(
    transfer: Transfer, asked: TransferSchedule | None, within: Callable[[int], TransferSchedule | None], slots: int
) -> Refusal:
    """``asked`` meets the deadline. ``within`` gives the cheapest schedule in the first so many of the ``slots``."""
    if asked is None:
        reason = "there is not room for it by the deadline"
        cheapest_price = None
    else:
        reason = f"it costs {asked.price:,.2f}, over the budget"
        cheapest_price = asked.price

    can_meet_budget = _is_affordable(within(slots), transfer.budget)

    def is_enough(count: int) -> bool:
        found = within(count)
        return _is_affordable(found, transfer.budget) if can_meet_budget else found is not None

    low = 1
    high = slots + 1
    while low < high:
        middle = (low + high) // 2
        if is_enough(middle):
            high = middle
        else:
            low = middle + 1
    earliest = within(low) if low <= slots else None
    if earliest is None:
        return Refusal(reason, cheapest_price, earliest_deadline=None, price_at_earliest_deadline=None)
    return Refusal(reason, cheapest_price, transfer.start + low - 1, earliest.price)


def _bookings(first: int, routes: Sequence[Route], rates: Floats, unit_prices: Floats) -> list[Booking]:
    """Return a booking for each run of slots with one rate on the same paths."""
    bookings: list[Booking] = []
    for row in np.flatnonzero(rates.sum(axis=1) > LEAST_RATE_MBPS).tolist():
        slot = first + row
        rate = float(rates[row].sum())
        shares = rates[row] / rate
        largest_first = np.argsort(-shares, kind="stable")
        paths = tuple((routes[column], float(shares[column])) for column in largest_first if shares[column] > 0)
        unit_price = float(shares @ unit_prices[row])
        if bookings and bookings[-1].end == slot - 1 and bookings[-1].paths == paths and bookings[-1].rate == rate:
            bookings[-1] = bookings[-1]._replace(end=slot, unit_price=bookings[-1].unit_price + unit_price)
        else:
            bookings.append(Booking(slot, slot, paths, rate, unit_price))
    return bookings
