"""Handing a search's best plan to the exact program."""

from __future__ import annotations

import time

from ..bounds import exact
from .anneal import finish
from .polish import made_fair, polish
from .search import Search

_USUAL_SECONDS = 30.0
_MARGIN = 0.02  # of the time left, since HiGHS looks at the clock only now and then


def prove(search: Search) -> float:
    """Return HiGHS's bound on all prices of the search's form. Any better plan that it finds is kept."""
    options, splits, now = search.options, search.problem.splits, time.monotonic()
    seconds = _USUAL_SECONDS if options.time_limit is None else max((options.deadline - now) * (1 - _MARGIN), 0.1)
    found, bound = exact.solve(search.market, search.curves, search.sums, splits, search.x, now + seconds)
    if found is not None:
        search.start(made_fair(found * (1 - 1e-7), splits))
        finish(search, 500)
        polish(search)
    return bound
