"""The best rung for every slot, by dynamic programming over time: Section V of the paper."""

from __future__ import annotations

from collections import defaultdict
from typing import Callable

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.market import Market
from ....model.tariff import Tariff
from ...capacity import STEERED, overloaded
from ...offer import Offer
from .ladder_sums import Sums, require_small, rows_by, rungs


def check(market: Market, scheme: str) -> None:
    longest = int((market.book.shapes.end - market.book.shapes.start).max()) + 1
    # The choices to walk back through are small integers, so eight of them count as one entry.
    require_small(market.rules, scheme, lambda choices: choices ** (longest - 1) * max(choices, market.slots // 8))


def price(market: Market, times: Ints, post: Callable[[Floats], Tariff]) -> Offer:
    """Price slots for requests that each pay ``times`` the sum of their slots' prices.

    The state is the rungs of the last D - 1 slots, where D is the longest request, so the cost
    is O(T (K + 2) ** D). ``post`` makes the tariff from the slots' prices (NaN where nobody bid).
    """
    shapes, choices, sums = market.book.shapes, rungs(market.rules), Sums(market)
    start, end = shapes.start - market.first, shapes.end - market.first
    groups = rows_by((end * market.slots + start) * (times.max() + 1) + times)
    ending = defaultdict(list)
    for rows in groups:
        ending[int(end[rows[0]])].append(rows)

    def ask(rows: Ints) -> tuple[Floats, Floats, Ints]:
        return sums.ask(rows, int(end[rows[0]] - start[rows[0]]) + 1, int(times[rows[0]]))

    def earned(slot: int) -> list[Floats]:
        return [(prices * rates)[which] for prices, rates, which in map(ask, ending[slot])]

    lowest, steered = np.zeros(market.slots, dtype=int), False
    unit_prices = np.zeros(len(market.book))
    while True:
        rung = _best_rungs(earned, int((end - start).max()) + 1, len(choices), lowest)
        for rows in groups:
            prices, which = sums.prices(int(end[rows[0]] - start[rows[0]]) + 1, int(times[rows[0]]))
            unit_prices[rows] = prices[which[tuple(rung[start[rows[0]] : end[rows[0]] + 1])]]
        over = overloaded(market, unit_prices).reshape(market.slots, -1).any(axis=1) if market.limited else False
        over = over & (rung < len(choices) - 1)
        if not over.any():
            break
        lowest[over], steered = rung[over] + 1, True
    bid_on = np.cumsum(np.bincount(start, minlength=market.slots + 1) - np.bincount(end + 1))[:-1] > 0
    return Offer(
        post(np.where(bid_on, choices[rung], np.nan)),
        unit_prices=unit_prices,
        questions=sums.questions,
        ratio=None if steered else 1 + market.rules.epsilon,
        notes=(STEERED,) if steered else (),
    )


def _best_rungs(earned: Callable[[int], list[Floats]], longest: int, choices: int, lowest: Ints) -> Ints:
    """``earned(t)`` lists the revenue of requests that end in slot t, with an axis for each of their slots."""
    best, dropped = np.zeros((choices,) * (longest - 1)), []
    for slot, least in enumerate(lowest):
        table = best[..., None] + np.where(np.arange(choices) < least, -np.inf, 0)
        for revenue in earned(slot):
            table += revenue
        dropped.append(table.argmax(axis=0).astype(np.min_scalar_type(choices)))
        best = np.asarray(table.max(axis=0))
    path = [int(rung) for rung in np.unravel_index(best.argmax(), best.shape)][::-1]  # latest slot first
    for oldest in reversed(dropped):
        path.append(int(oldest[tuple(path[len(path) - longest + 1 :][::-1])]))
    return np.array(path[: len(lowest)][::-1])
