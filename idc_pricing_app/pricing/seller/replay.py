"""How much of some demand would fit the network, first come, first served."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.load import Load, Paths
from .interface import Sale, Shop

_DRAWS = 6
_MOST_SALES = 20_000  # the latest stand for all
_DAYS_MOVED = 3


class _Customer(NamedTuple):
    slot: int
    start: int
    end: int
    sale: int
    comes: Flags
    """By draw."""


def share_that_fits(
    random: np.random.Generator,
    shop: Shop,
    utilization: float,
    sales: Sequence[tuple[int, Sale, Paths]],
    multiples: Floats,
    worth: Floats,
) -> float:
    """Return the share of the worth that finds room, if each sale, made in some slot, comes a multiple of times."""
    sales = sales[-_MOST_SALES:]
    worth = worth[-_MOST_SALES:]
    customers = _customers(random, shop.slots_a_day, sales, multiples[-_MOST_SALES:])
    topology = shop.topology
    capacities = topology.capacities * utilization * (1 + 1e-9)
    if not customers or not np.isfinite(capacities).any():
        return 1.0
    first = min(customer.start for customer in customers)
    slots = max(customer.end for customer in customers) + 1 - first
    all_at_once = Load.empty(topology, first, slots)
    for customer in customers:
        _, sale, paths = sales[customer.sale]
        all_at_once.add(paths, customer.start, customer.end, sale.rate_mbps)
    may_fill = np.flatnonzero((all_at_once.rates > capacities).any(axis=0))
    row_of_link = {link: row for row, link in enumerate(may_fill.tolist())}

    room_mbps = np.tile(capacities[may_fill, None, None], (1, slots, _DRAWS))
    wanted = 0.0
    served = 0.0
    for customer in customers:
        _, sale, paths = sales[customer.sale]
        during = slice(customer.start - first, customer.end + 1 - first)
        needs = [
            (room_mbps[row_of_link[link], during], share * sale.rate_mbps)
            for route, share in paths
            for link in topology.links_of(route)
            if link in row_of_link
        ]
        fits = customer.comes
        for room, rate_mbps in needs:
            fits = fits & (room.min(axis=0) >= rate_mbps)
        for room, rate_mbps in needs:
            room -= fits * rate_mbps
        wanted += worth[customer.sale] * np.count_nonzero(customer.comes)
        served += worth[customer.sale] * np.count_nonzero(fits)
    return served / wanted if wanted else 1.0


def _customers(
    random: np.random.Generator, slots_a_day: int, sales: Sequence[tuple[int, Sale, Paths]], multiples: Floats
) -> list[_Customer]:
    """Return them in order of arrival. Further copies of a sale come on other days, or they would crowd each other."""
    first_slot = sales[0][0]
    last_slot = sales[-1][0]
    customers = []
    for number, (slot, sale, _) in enumerate(sales):
        for copy in range(int(np.ceil(multiples[number]))):
            comes = random.random(_DRAWS) < multiples[number] - copy
            if not comes.any():
                continue
            later = 0
            if copy:
                later = slots_a_day * int(random.integers(1, _DAYS_MOVED + 1)) * (-1) ** (number + copy)
            if not first_slot <= slot + later <= last_slot:
                later = 0
            customers.append(_Customer(slot + later, sale.start + later, sale.end + later, number, comes))
    return sorted(customers, key=lambda customer: customer.slot)
