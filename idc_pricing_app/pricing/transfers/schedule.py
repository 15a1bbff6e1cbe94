"""The cheapest way to move a volume by a deadline, at firm prices and within the room that is left."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np
from scipy import sparse

from ...model.arrays import Floats
from ...model.load import SPLIT_PARTS, Load, Paths
from ...model.price_rules import Rules
from ...model.requests import MAX_RATE_MBPS, Transfer, endpoints
from ...model.topology import Route, Topology
from ..linear_program import Program, Rows

Prices = Callable[[Route, int, int], Floats]
"""A route's firm price in each of some slots: (route, first, slots)."""

_LEAST_RATE_MBPS = 1e-9


class Leg(NamedTuple):
    """Part of a transfer: one rate over some slots. The unit price covers them all."""

    start: int
    end: int
    paths: Paths
    rate: float
    unit_price: float


class Schedule(NamedTuple):
    legs: list[Leg]

    @property
    def price(self) -> float:
        return sum(leg.rate * leg.unit_price for leg in self.legs)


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
) -> Schedule | Refusal:
    """Return the cheapest schedule if it is within the budget. Later deadlines are tried up to slot ``last``.

    Among slots of one price, those that are lower in ``ties`` are filled first.
    """
    ends = endpoints(topology, transfer)
    routes = topology.round_maintenance(*ends, transfer.start, transfer.deadline).routes(
        *ends, transfer.routes, transfer.max_hops
    )
    slots, allowed = max(last, transfer.deadline) + 1 - transfer.start, transfer.deadline + 1 - transfer.start
    cost = order = np.array([prices(route, transfer.start, slots) for route in routes]).T
    if ties:
        second = np.array([ties(route, transfer.start, slots) for route in routes]).T
        order = cost * (1 + 1e-4 * second / max(second.max(), 1e-300))
    links = sorted({link for route in routes for link in topology.links_of(route)})
    room = sold.room(transfer.start, slots, rules.utilization)[:, links]
    uses = np.array([np.isin(links, topology.links_of(route)) for route in routes], dtype=float).T
    volume, top = transfer.gigabytes * 8000 / slot_seconds, transfer.max_rate or MAX_RATE_MBPS

    def within(count: int) -> Schedule | None:
        rates = _cheapest(order[:count], room[:count], uses, volume, top)
        return None if rates is None else Schedule(_legs(transfer.start, routes, rates, cost))

    def affordable(found: Schedule | None) -> bool:
        return found is not None and found.price <= transfer.budget * (1 + 1e-12)

    asked = within(allowed)
    if asked and affordable(asked):
        return asked
    good = affordable if affordable(within(slots)) else bool
    low, high = 1, slots + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if good(within(middle)) else (middle + 1, high)
    earliest = within(low) if low <= slots else None
    return Refusal(
        f"it costs {asked.price:,.2f}, over the budget" if asked else "there is not room for it by the deadline",
        asked.price if asked else None,
        transfer.start + low - 1 if earliest else None,
        earliest.price if earliest else None,
    )


def _cheapest(cost: Floats, room: Floats, uses: Floats, volume: float, top: float) -> Floats | None:
    """Return the rate by slot and route that sums to ``volume`` at least cost, or None if none does."""
    slots, routes = cost.shape
    # Ties go to the earlier slot and the shorter route.
    order = cost / cost.max() * (1 + 1e-6 * np.arange(cost.size).reshape(cost.shape) / cost.size)
    if routes == 1:
        filled = _fill(order[:, 0], np.minimum(room.min(axis=1), top), volume)
        return None if filled is None else filled[:, None]
    limits = sparse.kron(sparse.identity(slots), np.vstack([uses, np.ones(routes)]), format="csr")
    caps = np.minimum(np.column_stack([room, np.full(slots, top)]), top).ravel()
    rows = [Rows(limits, high=caps / volume * 1e4), Rows(np.ones((1, cost.size)), 1e4, 1e4)]
    if (found := Program(order.ravel() * -1e4, np.zeros(cost.size), np.full(cost.size, np.inf), rows).solve()) is None:
        return None
    rates = np.maximum(found, 0).reshape(cost.shape) * volume / 1e4
    if ((rates > _LEAST_RATE_MBPS).sum(axis=1) <= 1).all():
        return rates
    # A switch splits in equal parts only. So each slot's shares are rounded to those, and the slots filled afresh.
    shares = np.array([_in_parts(*slot, uses, top) for slot in zip(rates, order, room)])
    used = shares @ uses.T
    most = np.divide(room, used, out=np.full(room.shape, top, dtype=float), where=used > 0).min(axis=1).clip(0, top)
    filled = _fill((shares * order).sum(axis=1), most, volume)
    return None if filled is None else shares * filled[:, None]


def _fill(order: Floats, most: Floats, volume: float) -> Floats | None:
    ranked, rates = order.argsort(), np.zeros(len(order))
    rates[ranked] = np.clip(volume - (np.cumsum(most[ranked]) - most[ranked]), 0, most[ranked])
    return rates if most.sum() >= volume * (1 - 1e-12) else None


def _in_parts(rates: Floats, order: Floats, room: Floats, uses: Floats, top: float) -> Floats:
    """Return shares in whole parts: near some rates, or if those are 0, all on the cheapest route with room."""
    parts = np.zeros(len(rates))
    if rates.sum() <= _LEAST_RATE_MBPS:
        full = (uses * (room <= _LEAST_RATE_MBPS)[:, None]).any(axis=0)
        parts[np.argmin(order + full)] = SPLIT_PARTS
    while parts.sum() < SPLIT_PARTS:  # each part takes the cheapest route with room, or overfills least
        loads = ((uses @ parts)[:, None] + uses) * uses * rates.sum() / SPLIT_PARTS
        fullness = (loads / np.clip(room, 1e-300, top)[:, None]).max(axis=0)
        parts[np.argmin(np.where(fullness <= 1 + 1e-9, order - 2, fullness))] += 1
    return parts / SPLIT_PARTS


def _legs(first: int, routes: Sequence[Route], rates: Floats, cost: Floats) -> list[Leg]:
    legs: list[Leg] = []
    for t in np.flatnonzero(rates.sum(axis=1) > _LEAST_RATE_MBPS).tolist():
        rate = float(rates[t].sum())
        shares = rates[t] / rate
        paths = tuple((routes[r], float(shares[r])) for r in np.argsort(-shares, kind="stable") if shares[r] > 0)
        leg = Leg(first + t, first + t, paths, rate, float(shares @ cost[t]))
        if legs and (legs[-1].end, legs[-1].paths, legs[-1].rate) == (leg.start - 1, paths, rate):
            before = legs.pop()
            leg = leg._replace(start=before.start, unit_price=before.unit_price + leg.unit_price)
        legs.append(leg)
    return legs
