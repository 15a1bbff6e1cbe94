"""Handing a search's best plan to the exact program."""

from __future__ import annotations

import time

from ..bounds import exact
from .anneal import finish
from .polish import made_fair, polish
from .search import Search

_WITHIN_TOLERANCE = 1 - 1e-7  # HiGHS may leave a price just above the limit that it means


def prove(search: Search) -> float:
    """Return HiGHS's bound on all prices of the search's form. Any better plan that it finds is kept."""
    tuning = search.parameters.proof
    splits = search.problem.splits
    now = time.monotonic()
    if search.options.time_limit is None:
        seconds = tuning.usual_seconds
    else:
        seconds_left = search.options.deadline - now
        seconds = max(seconds_left * (1 - tuning.time_margin), tuning.least_seconds)
    found, bound = exact.solve(search.market, search.curves, search.sums, splits, search.best_prices, now + seconds)
    if found is not None:
        search.start(made_fair(found * _WITHIN_TOLERANCE, splits))
        finish(search, tuning.finishing_moves)
        polish(search)
    return bound
