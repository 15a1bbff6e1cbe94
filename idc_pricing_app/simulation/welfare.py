"""What the traffic carried is worth to tenants, and the most that a planner who knew the future could reach.

A rate is worth the area under its inverse demand curve, with no Mbit/s worth more than the
ceiling price. A transfer is worth its budget.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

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
        total += float(values @ np.clip(bought.get(entry.id, 0.0) - (np.cumsum(sizes) - sizes), 0, sizes))
    return total


def planners_worth(topology: Topology, entries: Workload, rules: Rules, slot_seconds: float) -> float:
    """Solve the linear program in which any request may be spread over its options, and served in part.

    That is more freedom than a real planner has, so a share of this figure errs on the low side.
    """
    layers = [_layers(entry, rules) for entry in entries]
    values, sizes = (np.concatenate(column) for column in zip(*layers))
    if not np.isfinite(topology.capacities).any():
        return float(values @ sizes)
    # A transfer stands in as one request a slot, each with the top rate for its limit.
    stand_ins, owner, per_rate, most = [], [], [], []
    for n, entry in enumerate(entries):
        pieces = [entry] if isinstance(entry, Request) else _slots_of(entry)
        stand_ins += [replace(piece, id=f"{n}/{k}") for k, piece in enumerate(pieces)]
        owner += [n] * len(pieces)
        per_rate.append(1 if isinstance(entry, Request) else slot_seconds / 8000 / entry.gigabytes)
        most.append(np.inf if isinstance(entry, Request) else entry.max_rate or MAX_RATE_MBPS)
    market = Market(topology, stand_ins, rules)
    bundles, limited = market.bundles, np.isfinite(market.room)
    piece, place = unroll(np.diff(bundles.option_at)[bundles.of_request])
    option, user = bundles.first_options[piece] + place, np.array(owner)[piece]

    def gather(rows: np.ndarray, weights: np.ndarray, height: int) -> sparse.csr_matrix:
        return sparse.csr_matrix((weights, (rows, np.arange(len(rows)))), (height, len(rows)))

    capped = np.isfinite(top := np.array(most)[owner])
    layer_user, _ = unroll(np.array([len(layer[0]) for layer in layers]))
    matrix = sparse.bmat(
        [
            [
                gather(layer_user, np.ones(len(values)), len(entries)),
                -gather(user, np.array(per_rate)[user], len(entries)),
            ],
            [None, bundles.cells[option][:, limited].T],
            [None, gather(piece, np.ones(len(piece)), len(stand_ins))[capped]],
        ]
    )
    limits = np.concatenate([np.zeros(len(entries)), market.room[limited], top[capped]])
    gain, upper = np.append(values, np.zeros(len(option))), np.append(sizes, np.full(len(option), np.inf))
    return float(gain @ Program(gain, np.zeros(len(gain)), upper, [Rows(matrix, high=limits)], solver="ipm").solve())


def _slots_of(transfer: Transfer) -> list[Request]:
    return [
        Request("", transfer.src, transfer.dst, Table([(0, 0)]), slot, slot, transfer.routes, transfer.max_hops)
        for slot in range(transfer.start, transfer.deadline + 1)
    ]
