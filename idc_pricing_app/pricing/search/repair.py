"""Making a search's state fit, as an ascending auction would."""

from __future__ import annotations

import itertools
import time

import numpy as np
from scipy import sparse

from ...model.arrays import Ints
from .search import Search


def repair(search: Search) -> None:
    """Raise the prices of overfull cells a little at a time, until the state fits.

    Buyers who overfill a cell even at the ceiling are sent home, where they are known to fit.
    """
    state = search.state
    tuning = search.parameters.repair
    sending_home = False  # once buyers are sent home they stay there, which is what makes this end
    for attempt in itertools.count():
        search.refresh()
        if search.overfull().any() and not sending_home:
            search.kernel.spread(crowded_only=True)
        overfull = search.overfull()
        if not overfull.any():
            return
        if attempt > tuning.give_up_after:
            # Rounding can keep a full cell just over. The best plan so far is known to fit.
            search.restore()
            return

        buyers = np.flatnonzero(state.rate > 0)
        crowding = search.cells[state.choice[buyers]][:, overfull]
        prices = _prices_to_raise(search, buyers, crowding)
        base = search.typical_price / tuning.base_divisor
        rise = _step(search, attempt) * (base + state.x[prices])
        search.kernel.lift(prices, np.minimum(state.x[prices] + rise, search.problem.ceiling))

        if not len(prices) or attempt > tuning.send_home_after:
            sending_home = True
        if sending_home:
            search.send_home(buyers[crowding.getnnz(axis=1) > 0])


def _prices_to_raise(search: Search, buyers: Ints, crowding: sparse.csr_matrix) -> Ints:
    """Return each overfull cell's own price: the one that most of its buyers pay, and the fewest others.

    ``crowding`` has a 1 for each of the buyers and each overfull cell that it loads.
    """
    state = search.state
    below_ceiling = state.price[buyers] < search.problem.ceiling
    paid = search.sums[state.choice[buyers[below_ceiling]]]
    payers = (crowding[below_ceiling].T @ paid).tocoo()  # a count for each cell and price
    options_on_price = np.diff(search.problem.options_at)[payers.col]
    order = np.lexsort((options_on_price, -payers.data, payers.row))
    _, first_of_cell = np.unique(payers.row[order], return_index=True)
    return np.unique(payers.col[order][first_of_cell]).astype(np.int64)


def _step(search: Search, attempt: int) -> float:
    tuning = search.parameters.repair
    if attempt > tuning.hurry_after or time.monotonic() > search.options.deadline:
        return tuning.hurried_step
    return tuning.first_step * (1 + attempt / tuning.attempts_to_double)
