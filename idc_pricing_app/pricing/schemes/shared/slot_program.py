"""The best rung for every slot, by dynamic programming over time: Section V of the paper."""

from __future__ import annotations

from collections import defaultdict
from typing import Callable, NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ....model.market import Market
from ....model.tariff import Tariff
from ...capacity import STEERED, overloaded
from ...offer import Offer
from .ladder_sums import Sums, require_small, rows_by, rungs

_BACKTRACKS_PER_ENTRY = 8  # the rungs to walk back through are bytes, where an entry of revenue is a double


class _Group(NamedTuple):
    """Requests that pay ``times`` the sum of the same slots' prices. Slots count from the market's first."""

    rows: Ints
    start: int
    end: int
    times: int

    @property
    def length(self) -> int:
        return self.end - self.start + 1


def check(market: Market, scheme: str) -> None:
    longest = int((market.book.shapes.end - market.book.shapes.start).max()) + 1

    def entries(rung_count: int) -> int:
        states = rung_count ** (longest - 1)
        return states * max(rung_count, market.slots // _BACKTRACKS_PER_ENTRY)

    require_small(market.rules, scheme, entries)


def price(market: Market, times: Ints, post: Callable[[Floats], Tariff]) -> Offer:
    """Price slots for requests that each pay ``times`` the sum of their slots' prices.

    The state is the rungs of the last D - 1 slots, where D is the longest request, so the cost
    is O(T (K + 2) ** D). ``post`` makes the tariff from the slots' prices (NaN where nobody bid).
    """
    slot_prices = rungs(market.rules)
    sums = Sums(market)
    groups = _groups(market, times)
    longest = max(group.length for group in groups)
    ending_in = defaultdict(list)
    for group in groups:
        ending_in[group.end].append(group)

    def earned(slot: int) -> list[Floats]:
        return [sums.ask(group.rows, group.length, group.times).revenue() for group in ending_in[slot]]

    lowest = np.zeros(market.slots, dtype=int)
    steered = False
    unit_prices = np.zeros(len(market.book))
    while True:
        rung = _best_rungs(earned, longest, len(slot_prices), lowest)
        for group in groups:
            prices, which = sums.prices(group.length, group.times)
            own_rungs = tuple(rung[group.start : group.end + 1])
            unit_prices[group.rows] = prices[which[own_rungs]]
        must_rise = _overfull_slots(market, unit_prices) & (rung < len(slot_prices) - 1)
        if not must_rise.any():
            break
        lowest[must_rise] = rung[must_rise] + 1
        steered = True

    bid_on = np.zeros(market.slots, dtype=bool)
    for group in groups:
        bid_on[group.start : group.end + 1] = True
    return Offer(
        post(np.where(bid_on, slot_prices[rung], np.nan)),
        unit_prices=unit_prices,
        questions=sums.questions,
        ratio=None if steered else 1 + market.rules.epsilon,
        notes=(STEERED,) if steered else (),
    )


def _groups(market: Market, times: Ints) -> list[_Group]:
    start = market.book.shapes.start - market.first
    end = market.book.shapes.end - market.first
    interval = end * market.slots + start
    groups = []
    for rows in rows_by(interval * (times.max() + 1) + times):
        row = rows[0]
        groups.append(_Group(rows, int(start[row]), int(end[row]), int(times[row])))
    return groups


def _overfull_slots(market: Market, unit_prices: Floats) -> Flags:
    if not market.limited:
        return np.zeros(market.slots, dtype=bool)
    return np.asarray(overloaded(market, unit_prices).reshape(market.slots, -1).any(axis=1))


def _best_rungs(earned: Callable[[int], list[Floats]], longest: int, rung_count: int, lowest: Ints) -> Ints:
    """``earned(t)`` lists the revenue of requests that end in slot t, with an axis for each of their slots."""
    state_slots = longest - 1
    best = np.zeros((rung_count,) * state_slots)
    backtracks = []  # for each slot and state, the best rung of the slot that has just left the state
    for slot, least in enumerate(lowest):
        forbidden = np.where(np.arange(rung_count) < least, -np.inf, 0)
        table = best[..., None] + forbidden
        for revenue in earned(slot):
            table += revenue
        backtracks.append(table.argmax(axis=0).astype(np.min_scalar_type(rung_count)))
        best = np.asarray(table.max(axis=0))

    last_state = np.unravel_index(best.argmax(), best.shape)
    latest_first = [int(rung) for rung in reversed(last_state)]
    for backtrack in reversed(backtracks):
        state = tuple(reversed(latest_first[len(latest_first) - state_slots :]))
        latest_first.append(int(backtrack[state]))
    return np.array(latest_first[: len(lowest)][::-1])
