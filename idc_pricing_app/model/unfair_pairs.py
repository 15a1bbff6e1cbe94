"""The pairs of sites whose prices a tenant could get round, by buying more of a route or buying it in pieces."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable, NamedTuple, Union

from .topology import Route, Topology

_ROUNDING = 1e-9  # as a share of a price

PairPrice = Callable[[str, str], float]


class CheaperThanPart(NamedTuple):
    """A route that costs less than the stretch of it between two of its sites."""

    route: Route
    price: float
    part: tuple[str, str]
    part_price: float


class DearerThanSplit(NamedTuple):
    """A route that costs more than its pieces. ``stops`` are the ends of those, from the source to the destination."""

    route: Route
    price: float
    stops: tuple[str, ...]
    split_price: float


UnfairPair = Union[CheaperThanPart, DearerThanSplit]


class _Purchase(NamedTuple):
    price: float
    stops: tuple[str, ...]


def find_unfair_pairs(topology: Topology, price_of: PairPrice) -> list[UnfairPair]:
    """Judge each ordered pair's shortest route against its dearest part and its cheapest split.

    It takes time in proportion to the hops of all those routes together.
    """
    return [unfair for src in topology.sites for unfair in _unfair_from(src, topology, price_of)]


def _unfair_from(src: str, topology: Topology, price_of: PairPrice) -> Iterator[UnfairPair]:
    """Walk outwards, since a route's parts and splits are those of the route one hop shorter, and a few more."""
    routes: dict[str, Route] = {src: (src,)}
    dearest_part = {src: _Purchase(0.0, (src, src))}
    cheapest_split = {src: _Purchase(0.0, (src,))}
    for dst, previous in topology.tree(src).items():
        if dst == src:
            continue
        route = (*routes[previous], dst)
        routes[dst] = route
        price = price_of(src, dst)
        onward = {site: price_of(site, dst) for site in routes[previous]}

        dearest_start = max(onward, key=onward.__getitem__)
        part = max(dearest_part[previous], _Purchase(onward[dearest_start], (dearest_start, dst)))
        dearest_part[dst] = part
        if part.price > price * (1 + _ROUNDING):
            yield CheaperThanPart(route, price, (part.stops[0], part.stops[1]), part.price)

        by_last_stop = {site: cheapest_split[site].price + rest for site, rest in onward.items()}
        last_stop = min(by_last_stop, key=by_last_stop.__getitem__)
        split = _Purchase(by_last_stop[last_stop], (*cheapest_split[last_stop].stops, dst))
        cheapest_split[dst] = split
        if split.price < price * (1 - _ROUNDING):
            yield DearerThanSplit(route, price, split.stops, split.price)
