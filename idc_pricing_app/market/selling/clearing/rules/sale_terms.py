"""What a clearing's winners may give back, and for how much."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from .....model.booking import Booking
from .....model.load import whole_paths
from .....model.requests import Request
from .....pricing import Plan
from ....billing.rules.charges import uneven
from .bids import Win

_SHORTFALL = 1e-6  # a bid that pays less than it could by a smaller share has lost nothing


def held_to_their_bids(plan: Plan, priced: Sequence[Request], won: Mapping[str, Win], slot: int) -> set[str]:
    """Return the winners that may have displaced another bid. Nothing that they give back is refunded.

    The other bid is one that could have started in the slot over one of the same links, and that brings less than it
    would at a price of its own. Its slot is not cleared again, so the link would lose all that it offered.
    """
    if not won:
        return set()
    market = plan.market
    best_revenue = market.book.demands.best_revenue(market.rules)
    fell_short = plan.unit_prices * plan.rates < best_revenue * (1 - _SHORTFALL)
    losers_by_link = defaultdict(set)
    for row in np.flatnonzero(fell_short & (market.book.shapes.start == slot)).tolist():
        bid = priced[row]
        network = market.topology.during(bid.start, bid.latest)
        for route in network.routes(bid.src, bid.dst, bid.routes, bid.max_hops):
            for direction, _ in whole_paths(route, two_way=bid.two_way):
                for link in zip(direction, direction[1:]):
                    losers_by_link[link].add(bid.id)

    def has_a_rival(winner: str, booking: Booking) -> bool:
        links = (link for route, _ in booking.paths for link in zip(route, route[1:]))
        return any(loser != winner for link in links for loser in losers_by_link[link])

    return {winner for winner, win in won.items() if has_a_rival(winner, win.booking)}


def uneven_prices(plan: Plan, booking: Booking) -> tuple[float, ...] | None:
    """Return the prices of a booking's slots as its charge keeps them."""
    is_overdue = booking.start < plan.market.first
    if booking.slots == 1 or is_overdue:
        return None
    return uneven(_slot_prices(plan, booking))


def _slot_prices(plan: Plan, booking: Booking) -> list[float]:
    """Return what each slot adds to a booking's unit price.

    A clearing clips the sum of the slots' prices. So a slot adds the price up to its end, less the price up to its
    start. Then what is left of a booking that is cut short costs what it would have cost alone.
    """
    ends = np.arange(booking.start, booking.end + 1)
    starts = np.full(len(ends), booking.start)
    up_to_each_end = np.zeros(len(ends))
    for route, share in booking.paths:
        up_to_each_end += share * plan.market.rules.clip(plan.tariff.posted(route, starts, ends))
    return np.maximum(np.diff(up_to_each_end, prepend=0.0), 0.0).tolist()
