"""Customers drawn from an operator's own traffic, which says what was sent and nothing of what anyone would pay."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..files.traffic_file import Traffic
from ..model.arrays import Floats
from ..model.demand import Table
from ..model.errors import InputError
from ..model.load import Load
from ..model.requests import MAX_RATE_MBPS, Request
from ..model.topology import Topology

MAX_SLOTS = 10_000
MAX_CUSTOMERS = 1_000_000
_WAIT_SECONDS = 6 * 3600


class Assumption(NamedTuple):
    """What the traffic's senders would do about prices."""

    willingness: float
    """The median of the most that one would pay for a Mbit/s for an hour, whatever the route."""
    spread: float
    """The standard deviation of its logarithm."""
    flexible: float
    """The share that may take one of three routes, and wait up to six hours."""

    def __str__(self) -> str:
        low = self.willingness * math.exp(-self.spread)
        high = self.willingness * math.exp(self.spread)
        return (
            f"all of this traffic would be bought if it were free; its senders would pay up to a median of "
            f"{self.willingness:g} per Mbit/s and hour, two thirds of them from {low:.3g} to {high:.3g}; "
            f"{self.flexible:.0%} may take three routes and wait up to 6 hours"
        )


def by_slot(traffic: Traffic, slot_seconds: float) -> Floats:
    """Return each pair's mean Mbit/s in each slot from the series' start."""
    edges = traffic.edges - traffic.edges[0]
    slots = math.ceil(edges[-1] / slot_seconds - 1e-9)
    if slots > MAX_SLOTS:
        raise InputError(f"the traffic spans {slots:,} slots, over the limit of {MAX_SLOTS:,}; use longer slots")
    marks = np.minimum(np.arange(slots + 1) * slot_seconds, edges[-1])
    sent = np.cumsum(traffic.rates * np.diff(edges)[:, None], axis=0)
    at_marks = np.array([np.interp(marks, edges, np.append(0, own)) for own in sent.T]).T
    return np.maximum(np.diff(at_marks, axis=0), 0) / np.diff(marks)[:, None]


def unpriced_load(traffic: Traffic, topology: Topology, slot_seconds: float) -> Floats:
    """Return the load by slot and link when all of the traffic takes its shortest route."""
    uses = Load.empty(topology, 0, len(traffic.pairs))
    for n, pair in enumerate(traffic.pairs):
        uses.add([(topology.route(*pair), 1.0)], n, n, 1.0)
    return by_slot(traffic, slot_seconds) @ uses.rates


def customers(
    random: np.random.Generator, traffic: Traffic, assumption: Assumption, per_day: int, slot_seconds: float
) -> list[Request]:
    """Share each pair's traffic in each slot among customers who each want one rate for that slot.

    Their number goes with the root of the traffic. Where that is less than one, a customer comes only now and then,
    with that much more to send.
    """
    rates = by_slot(traffic, slot_seconds)
    total = per_day * len(rates) * slot_seconds / 86400
    if total > MAX_CUSTOMERS:
        raise InputError(f"gives {total:,.0f} customers, over the limit of {MAX_CUSTOMERS:,}", "per_day")
    expected = np.sqrt(rates) * max(total, 1) / np.sqrt(rates).sum()
    come_so_far = np.floor(np.append(0, np.cumsum(expected)) + random.random())
    counts = np.diff(come_so_far).astype(int).reshape(rates.shape)
    shared_among = np.where(expected >= 1, np.maximum(counts, 1), np.maximum(expected, 1e-300))
    mbps_each = np.minimum(rates / shared_among, MAX_RATE_MBPS)
    most_wait = min(max(round(_WAIT_SECONDS / slot_seconds), 1), 300)
    drawn: list[Request] = []
    for cell in random.permutation(np.repeat(np.arange(rates.size), counts.ravel())).tolist():
        slot, pair = divmod(cell, rates.shape[1])
        src, dst = traffic.pairs[pair]
        limit = assumption.willingness * slot_seconds / 3600 * random.lognormal(0, assumption.spread)
        demand = Table([(min(limit, 1e12), mbps_each[slot, pair])])
        customer = Request(f"r{len(drawn)}", src, dst, demand, slot, slot)
        if random.random() < assumption.flexible:
            wait = int(random.integers(1, most_wait + 1))
            customer = replace(customer, routes=3, deadline=slot + wait)
        drawn.append(customer)
    return drawn
