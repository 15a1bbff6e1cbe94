"""What the schemes that enumerate sums of ladder prices share: asking about them, and refusing in time."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.market import Market
from ....model.price_rules import Rules
from ...offer import Misfit

MAX_ENTRIES = 20_000_000


def rungs(rules: Rules) -> Floats:
    """Return the prices that a link or slot may take: zero, which sums need, and the ladder."""
    return np.append(0.0, rules.ladder)


def require_small(rules: Rules, scheme: str, entries: Callable[[int], int]) -> None:
    """Raise Misfit if a table is too large. ``entries`` gives its size from the number of rungs."""
    size = entries(len(rungs(rules)))
    if size <= MAX_ENTRIES:
        return
    cure = "no epsilon would fit"
    for epsilon in (float(f"{guess:.2g}") for guess in np.geomspace(rules.epsilon, 1e6, 2000)):
        if entries(len(rungs(replace(rules, epsilon=epsilon)))) <= MAX_ENTRIES:
            cure = f"epsilon {epsilon:g} would fit"
            break
    shown = f"{size:,}" if size < 10**15 else f"about 10^{int(size.bit_length() * 0.30103)}"
    raise Misfit(f"{scheme} needs a table of {shown} entries, over its {MAX_ENTRIES:,}; {cure}, or use item")


class Sums:
    """The distinct unit prices that sums of rungs come to, so that each is asked about once."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._known: dict[tuple[int, int], tuple[Floats, Ints]] = {}
        self.questions = np.zeros(len(market.book), dtype=np.int64)

    def prices(self, terms: int, times: int) -> tuple[Floats, Ints]:
        """Return the distinct unit prices of ``times`` the sum of ``terms`` rungs.

        With them comes an array with an axis a term, which says what each choice of rungs gives.
        """
        if (terms, times) not in self._known:
            rules, posted = self._market.rules, np.zeros(())
            for _ in range(terms):
                posted = posted[..., None] + rungs(rules)
            prices, which = np.unique(rules.clip(posted * times), return_inverse=True)
            # The same rungs in another order differ by rounding only, and are one question.
            distinct = np.append(True, prices[1:] > prices[:-1] * (1 + 1e-14))
            self._known[terms, times] = (prices[distinct], (np.cumsum(distinct) - 1)[which].reshape(posted.shape))
        return self._known[terms, times]

    def ask(self, rows: Ints, terms: int, times: int = 1) -> tuple[Floats, Floats, Ints]:
        """Return what ``prices`` does, and between the two the total rate of some requests at each price."""
        prices, which = self.prices(terms, times)
        self.questions[rows] = len(prices)
        return prices, self._market.book.demands.total(prices, rows), which


def rows_by(keys: Ints) -> list[Ints]:
    """Return the rows of each distinct key, in order of key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
