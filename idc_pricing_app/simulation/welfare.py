"""What the traffic carried is worth to tenants, and the most that a planner who knew the future could reach.

A rate is worth the area under its inverse demand curve, with no Mbit/s worth more than the
ceiling price. A transfer is worth its budget.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, unroll
from ..model.demand import Table
from ..model.market import Market
from ..model.price_rules import Rules
from ..model.requests import MAX_RATE_MBPS, Request, Transfer
from ..model.topology import Topology
from ..pricing.linear_program import Program, Rows
from .timetable import Workload

_LAYERS = 40


def _layers(entry: Request | Transfer, rules: Rules) -> tuple[Floats, Floats]:
    """Return the worth per unit and the size of each layer of a demand, the dearest first."""
    if isinstance(entry, Transfer):
        return np.array([entry.budget]), np.ones(1)
    if isinstance(entry.demand, Table):
        prices = np.array([price for price, _ in entry.demand.steps])[::-1]
    else:
        prices = np.geomspace(rules.max_price, rules.min_price, _LAYERS)
    return np.minimum(prices, rules.max_price), np.diff([entry.demand(price) for price in prices], prepend=0)


def worth(entries: Workload, bought: Mapping[str, float], rules: Rules) -> float:
    total = 0.0
    for entry in entries:
        values, sizes = _layers(entry, rules)
        in_dearer_layers = np.cumsum(sizes) - sizes
        filled = np.clip(bought.get(entry.id, 0.0) - in_dearer_layers, 0, sizes)
        total += float(values @ filled)
    return total


def planners_worth(topology: Topology, entries: Workload, rules: Rules, slot_seconds: float) -> float:
    """Solve the linear program in which any request may be spread over its options, and served in part.

    That is more freedom than a real planner has, so a share of this figure errs on the low side.
    """
    layers = [_layers(entry, rules) for entry in entries]
    values, sizes = (np.concatenate(column) for column in zip(*layers))
    if not np.isfinite(topology.capacities).any():
        return float(values @ sizes)
    stand_ins = _stand_ins(entries, slot_seconds)
    market = Market(topology, [stand_in.request for stand_in in stand_ins], rules)
    bundles = market.bundles
    limited = np.isfinite(market.room)
    owner = np.array([stand_in.owner for stand_in in stand_ins])
    units_per_mbps = np.array([stand_in.units_per_mbps for stand_in in stand_ins])
    most_mbps = np.array([stand_in.most_mbps for stand_in in stand_ins])
    capped = np.isfinite(most_mbps)

    # The variables are how much of each layer is filled, and then the rate on each option of each stand-in.
    stand_in_of, place = unroll(np.diff(bundles.option_at)[bundles.of_request])
    option = bundles.first_options[stand_in_of] + place
    owner_of_layer, _ = unroll(np.array([len(layer_values) for layer_values, _ in layers]))
    filled_by_owner = _sums(owner_of_layer, np.ones(len(values)), len(entries))
    carried_by_owner = _sums(owner[stand_in_of], units_per_mbps[stand_in_of], len(entries))
    load_by_cell = bundles.cells[option][:, limited].T
    rate_by_stand_in = _sums(stand_in_of, np.ones(len(option)), len(stand_ins))[capped]
    matrix = sparse.bmat([[filled_by_owner, -carried_by_owner], [None, load_by_cell], [None, rate_by_stand_in]])
    limits = np.concatenate([np.zeros(len(entries)), market.room[limited], most_mbps[capped]])
    gain = np.append(values, np.zeros(len(option)))
    upper = np.append(sizes, np.full(len(option), np.inf))
    program = Program(gain, np.zeros(len(gain)), upper, [Rows(matrix, high=limits)], solver="ipm")
    return float(gain @ program.solve())


class _StandIn(NamedTuple):
    """A request for a rate. A transfer stands in as one for each of its slots."""

    request: Request
    owner: int
    units_per_mbps: float
    """How much of its owner's demand one Mbit/s meets."""
    most_mbps: float


def _stand_ins(entries: Workload, slot_seconds: float) -> list[_StandIn]:
    found: list[_StandIn] = []
    for owner, entry in enumerate(entries):
        if isinstance(entry, Request):
            found.append(_StandIn(replace(entry, id=str(len(found))), owner, 1.0, np.inf))
            continue
        share_per_mbps = slot_seconds / 8000 / entry.gigabytes
        for request in _slots_of(entry):
            named = replace(request, id=str(len(found)))
            found.append(_StandIn(named, owner, share_per_mbps, entry.max_rate or MAX_RATE_MBPS))
    return found


def _sums(rows: np.ndarray, weights: np.ndarray, height: int) -> sparse.csr_matrix:
    """Return the matrix that adds each variable, times its weight, to its row."""
    return sparse.csr_matrix((weights, (rows, np.arange(len(rows)))), (height, len(rows)))


def _slots_of(transfer: Transfer) -> list[Request]:
    return [
        Request("", transfer.src, transfer.dst, Table([(0, 0)]), slot, slot, transfer.routes, transfer.max_hops)
        for slot in range(transfer.start, transfer.deadline + 1)
    ]
