"""From a sale to a contract with its meter numbers, and the capacity that contracts hold."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ...model.clock import Clock
from ...model.contract import Contract
from ...model.load import Load, Paths
from ...model.match import Match
from ...model.topology import Topology
from ...pricing.transfers.schedule import Leg


class Sold(NamedTuple):
    """A leg for the request with some number."""

    request: int
    leg: Leg
    rationed: bool = False


def contracts_for(
    sales: Iterable[Sold],
    numbers: Iterable[int],
    meters_in_use: Mapping[str, set[int]],
    clock: Clock,
    now: float,
    cancel_fee: float | None = None,
) -> list[Contract]:
    """Give each sale the lowest free meter number at both of its sites, since a switch may have few meters."""
    free: dict[str, Iterator[int]] = defaultdict(itertools.count)
    free.update({s: itertools.filterfalse(used.__contains__, itertools.count()) for s, used in meters_in_use.items()})
    return [
        Contract(
            number=number,
            src=(src := leg.paths[0][0][0]),
            dst=(dst := leg.paths[0][0][-1]),
            match=Match((), ()),  # it is stored with the request
            rate_mbps=leg.rate,
            paths=leg.paths,
            detour=None,
            made_at=now,
            begins=clock.begins(leg.start),
            ends=clock.begins(leg.end + 1),
            meter=next(free[src]),
            reply_meter=next(free[dst]),
            request=request,
            start_slot=leg.start,
            end_slot=leg.end,
            unit_price=leg.unit_price,
            rationed=rationed,
            cancel_fee=cancel_fee,
        )
        for number, (request, leg, rationed) in zip(numbers, sales)
    ]


def held(paths: Paths, detour: Paths | None) -> Paths:
    """Return the share of a rate that is held on each link.

    A rerouted contract keeps its capacity on the original route too, so it can always move back.
    """
    if not detour:
        return paths
    shares: list[dict[tuple[str, ...], float]] = [defaultdict(float), defaultdict(float)]
    for own, routes in zip(shares, (paths, detour)):
        for route, share in routes:
            for link in zip(route, route[1:]):
                own[link] += share
    return tuple((link, max(shares[0][link], shares[1][link])) for link in {*shares[0], *shares[1]})


def hold(sold: Load, contract: Contract, clock: Clock, sign: int = 1) -> None:
    """Add what a contract holds to a load, or with a ``sign`` of -1 take it out."""
    if contract.ends > contract.begins:
        span = contract.start_slot, clock.last_slot_before(contract.ends)
        sold.add(held(contract.paths, contract.detour), *span, sign * contract.rate_mbps)


def load_of(contracts: Iterable[Contract], network: Topology, clock: Clock, first: int, slots: int) -> Load:
    sold = Load.empty(network, first, slots)
    for contract in contracts:
        hold(sold, contract, clock)
    return sold
