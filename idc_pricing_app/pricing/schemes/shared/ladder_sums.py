"""What the schemes that enumerate sums of ladder prices share: asking about them, and refusing in time."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.market import Market
from ....model.price_rules import MAX_PRICE, Rules
from ...offer import Misfit

MAX_ENTRIES = 20_000_000
_EPSILONS_TRIED = 2000
_MOST_SHOWN_IN_FULL = 10**15
_SAME_SUM = 1 + 1e-14  # the same rungs in another order differ by rounding only, and are one question


def rungs(rules: Rules) -> Floats:
    """Return the prices that a link or slot may take: zero, which sums need, and the ladder."""
    return np.append(0.0, rules.ladder)


def require_small(rules: Rules, scheme: str, entries: Callable[[int], int]) -> None:
    """Raise Misfit if a table is too large. ``entries`` gives its size from the number of rungs."""
    size = entries(len(rungs(rules)))
    if size <= MAX_ENTRIES:
        return
    shown = f"{size:,}"
    if size >= _MOST_SHOWN_IN_FULL:
        shown = f"about 10^{int(size.bit_length() * math.log10(2))}"
    epsilon = _least_epsilon_that_fits(rules, entries)
    cure = "no epsilon would fit" if epsilon is None else f"epsilon {epsilon:g} would fit"
    raise Misfit(f"{scheme} needs a table of {shown} entries, over its {MAX_ENTRIES:,}; {cure}, or use item")


def _least_epsilon_that_fits(rules: Rules, entries: Callable[[int], int]) -> float | None:
    for guess in np.geomspace(rules.epsilon, MAX_PRICE, _EPSILONS_TRIED):
        epsilon = float(f"{guess:.2g}")  # short enough to type
        if entries(len(rungs(replace(rules, epsilon=epsilon)))) <= MAX_ENTRIES:
            return epsilon
    return None


class Answers(NamedTuple):
    """Some requests' total rate at each distinct unit price."""

    prices: Floats
    rates: Floats
    which: Ints
    """It has an axis for each term of the sum, and says which price each choice of rungs gives."""

    def revenue(self) -> Floats:
        """Return the revenue of each choice of rungs."""
        return (self.prices * self.rates)[self.which]


class Sums:
    """The distinct unit prices that sums of rungs come to, so that each is asked about once."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._known: dict[tuple[int, int], tuple[Floats, Ints]] = {}
        self.questions = np.zeros(len(market.book), dtype=np.int64)

    def prices(self, terms: int, times: int) -> tuple[Floats, Ints]:
        """Return the distinct unit prices of ``times`` the sum of ``terms`` rungs, and ``Answers.which``."""
        if (terms, times) not in self._known:
            rules = self._market.rules
            posted = np.zeros(())
            for _ in range(terms):
                posted = posted[..., None] + rungs(rules)
            prices, which = np.unique(rules.clip(posted * times), return_inverse=True)
            is_distinct = np.append(True, prices[1:] > prices[:-1] * _SAME_SUM)
            distinct_number = np.cumsum(is_distinct) - 1
            self._known[terms, times] = (prices[is_distinct], distinct_number[which].reshape(posted.shape))
        return self._known[terms, times]

    def ask(self, rows: Ints, terms: int, times: int = 1) -> Answers:
        """Ask some requests about each of those prices."""
        prices, which = self.prices(terms, times)
        self.questions[rows] = len(prices)
        return Answers(prices, self._market.book.demands.total(prices, rows), which)


def rows_by(keys: Ints) -> list[Ints]:
    """Return the rows of each distinct key, in order of key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
