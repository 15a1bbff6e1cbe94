"""Make route prices fair: each at least the price of any part of its route, and at most the sum of any split.

Routes are taken in order of length. Each is raised to its two longest parts, and then lowered to its cheapest split in
two. The second step cannot undo the first, since a split of a route contains a split of each part. Prices that are fair
already stay as they are. A route of h hops costs h steps.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints


class Splits(NamedTuple):
    """The routes of one length, and for each the ways to cut it in two. All are columns of a table of prices."""

    routes: Ints
    heads: Ints
    """By route and cut, the shortest head first."""
    tails: Ints


class Parts(NamedTuple):
    """Every part of one route, the shortest first. The last is the whole route."""

    begin: Ints
    end: Ints
    """Places along the route."""
    links: Floats
    """By link of the route and part: 1 where the part uses the link."""
    splits: list[Splits]


def splits_of(routes: Sequence[tuple]) -> list[Splits]:
    """Return the splits of some routes, the shortest first. Every part of a route must be among the routes."""
    column = {route: number for number, route in enumerate(routes)}
    found = []
    for sites in sorted({len(route) for route in routes} - {2}):
        alike = [route for route in routes if len(route) == sites]
        cuts = range(1, sites - 1)
        heads = [[column[route[: cut + 1]] for cut in cuts] for route in alike]
        tails = [[column[route[cut:]] for cut in cuts] for route in alike]
        found.append(Splits(np.array([column[route] for route in alike]), np.array(heads), np.array(tails)))
    return found


@lru_cache(maxsize=64)
def parts_of(hops: int) -> Parts:
    parts = [tuple(range(at, at + span + 1)) for span in range(1, hops + 1) for at in range(hops + 1 - span)]
    begin = np.array([part[0] for part in parts])
    end = np.array([part[-1] for part in parts])
    link = np.arange(hops)[:, None]
    uses = (begin <= link) & (link < end)
    return Parts(begin, end, uses.astype(float), splits_of(parts))


def make_fair(prices: Floats, splits: Sequence[Splits]) -> Floats:
    """Return fair prices for a table by slot and route."""
    fair = prices.T.copy()
    for routes, heads, tails in splits:
        dearest_part = np.maximum(fair[heads[:, -1]], fair[tails[:, 0]])
        cheapest_split = (fair[heads] + fair[tails]).min(axis=1)
        fair[routes] = np.minimum(np.maximum(fair[routes], dearest_part), cheapest_split)
    return fair.T
