"""The rate in each slot and on each route that moves a volume at least cost.

``costs`` is by slot and route, and ``room`` by slot and link. ``uses`` has a 1 for each link and each route over it.
The volume, ``mbps_slots``, is the sum of the rates.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.arrays import Floats
from ...model.load import SPLIT_PARTS
from ..linear_program import Program, Rows

LEAST_RATE_MBPS = 1e-9
"""A rate or a room below this is rounding."""

_POSITION_WEIGHT = 1e-6  # the most that a late slot or a long route adds to a cost, as a share of it
_PROGRAM_SCALE = 1e4  # HiGHS's tolerances are absolute, so the volume and the highest cost are scaled to this
_ABOVE_ALL_COSTS = 2  # costs are scaled to about 1 at most
_TINY = 1e-300  # keeps a divisor from being 0

# Allowances for rounding.
_WHOLE_VOLUME = 1 - 1e-12
_FITS = 1 + 1e-9


def cheapest_rates(costs: Floats, room: Floats, uses: Floats, mbps_slots: float, max_mbps: float) -> Floats | None:
    """Return the rate by slot and route, or None if the volume does not fit."""
    # Ties go to the earlier slot and the shorter route.
    position = np.arange(costs.size).reshape(costs.shape)
    costs = costs / costs.max() * (1 + _POSITION_WEIGHT * position / costs.size)
    if costs.shape[1] == 1:
        slot_mbps = _fill_cheapest_first(costs[:, 0], np.minimum(room.min(axis=1), max_mbps), mbps_slots)
        return None if slot_mbps is None else slot_mbps[:, None]

    rates = _rates_in_any_shares(costs, room, uses, mbps_slots, max_mbps)
    if rates is None:
        return None
    routes_in_slot = (rates > LEAST_RATE_MBPS).sum(axis=1)
    if (routes_in_slot <= 1).all():
        return rates

    # A switch splits in equal parts only. So each slot's shares are rounded to those, and the slots filled afresh.
    shares = np.array([_in_parts(rates[row], costs[row], room[row], uses, max_mbps) for row in range(len(rates))])
    link_shares = shares @ uses.T
    most_by_link = np.divide(room, link_shares, out=np.full(room.shape, max_mbps, dtype=float), where=link_shares > 0)
    most_mbps = most_by_link.min(axis=1).clip(0, max_mbps)
    slot_mbps = _fill_cheapest_first((shares * costs).sum(axis=1), most_mbps, mbps_slots)
    return None if slot_mbps is None else shares * slot_mbps[:, None]


def _rates_in_any_shares(
    costs: Floats, room: Floats, uses: Floats, mbps_slots: float, max_mbps: float
) -> Floats | None:
    slots, routes = costs.shape
    rows_of_slot = np.vstack([uses, np.ones(routes)])  # each link's load, and then the transfer's rate
    loads = sparse.kron(sparse.identity(slots), rows_of_slot, format="csr")
    limits_mbps = np.minimum(np.column_stack([room, np.full(slots, max_mbps)]), max_mbps).ravel()
    program = Program(
        gain=costs.ravel() * -_PROGRAM_SCALE,
        low=np.zeros(costs.size),
        high=np.full(costs.size, np.inf),
        rows=[
            Rows(loads, high=limits_mbps / mbps_slots * _PROGRAM_SCALE),
            Rows(np.ones((1, costs.size)), low=_PROGRAM_SCALE, high=_PROGRAM_SCALE),
        ],
    )
    found = program.solve()
    if found is None:
        return None
    return np.maximum(found, 0).reshape(costs.shape) * mbps_slots / _PROGRAM_SCALE


def _fill_cheapest_first(slot_costs: Floats, most_mbps: Floats, mbps_slots: float) -> Floats | None:
    cheapest_first = slot_costs.argsort()
    ranked_mbps = most_mbps[cheapest_first]
    sent_before = np.cumsum(ranked_mbps) - ranked_mbps
    rates = np.zeros(len(slot_costs))
    rates[cheapest_first] = np.clip(mbps_slots - sent_before, 0, ranked_mbps)
    return rates if most_mbps.sum() >= mbps_slots * _WHOLE_VOLUME else None


def _in_parts(rates: Floats, costs: Floats, room: Floats, uses: Floats, max_mbps: float) -> Floats:
    """Return one slot's shares in whole parts: near its rates, or if they are 0, on the cheapest route with room."""
    parts = np.zeros(len(rates))
    if rates.sum() <= LEAST_RATE_MBPS:
        is_full_link = room <= LEAST_RATE_MBPS
        is_full_route = (uses * is_full_link[:, None]).any(axis=0)
        parts[np.argmin(costs + is_full_route)] = SPLIT_PARTS
    while parts.sum() < SPLIT_PARTS:  # each part takes the cheapest route with room, or overfills least
        parts_if_taken = ((uses @ parts)[:, None] + uses) * uses  # on each link of each route
        mbps_if_taken = parts_if_taken * rates.sum() / SPLIT_PARTS
        fullness = (mbps_if_taken / np.clip(room, _TINY, max_mbps)[:, None]).max(axis=0)
        rank = np.where(fullness <= _FITS, costs - _ABOVE_ALL_COSTS, fullness)
        parts[np.argmin(rank)] += 1
    return parts / SPLIT_PARTS
