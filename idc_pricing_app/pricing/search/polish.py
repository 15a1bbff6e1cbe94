"""With who buys what held fixed, the best prices are a linear program."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints, unroll
from ..linear_program import Program, Rows, fairness
from .search import Search
from .threads import side_by_side
from .windows import window_of

# HiGHS's tolerances are absolute, so the gains are scaled to a usual size.
_LARGEST_GAIN = 1e3
_FEASIBILITY_TOLERANCE = 1e-9
_TINY = 1e-300  # keeps a divisor from being 0
_NOT_FREE = -1  # the column of a price that stays


class _PriceRanges(NamedTuple):
    """The unit prices between which each buyer keeps its rate."""

    low: Floats
    high: Floats


def polish(search: Search, shift: float = 0.0) -> None:
    """Give a state that fits its best prices, a window of slots at a time. A ``shift`` of 0.5 moves the seams."""
    problem = search.problem
    tuning = search.parameters.polish
    revenue = search.refresh()
    if not search.curves.has_steps or search.overfull().any():
        return
    price_entries = np.diff(problem.options_at) + tuning.entries_per_split * np.diff(problem.tied_at)
    count = _window_count(search, price_entries.sum())
    window = window_of(problem, search.slots, count, shift, search.parameters.windows)
    window_entries = np.bincount(window, price_entries, count)
    for parity in range(min(count, 2)):
        solvable = [number for number in range(parity, count, 2) if 0 < window_entries[number] < tuning.most_entries]
        sets = [np.flatnonzero(window == number) for number in solvable]
        for free, values in zip(sets, optimal_prices(search, sets)):
            if values is not None:
                revenue = _adopt_unless_worse(search, free, values, revenue)
    search.keep()


def _window_count(search: Search, entries: int) -> int:
    tuning = search.parameters.polish
    usual_entries: float = tuning.usual_entries
    if search.has_options:
        usual_entries *= tuning.options_factor
    windows = entries / usual_entries
    if windows < 1:
        return 1
    return tuning.window_multiple * int(np.ceil(windows / tuning.window_multiple))


def _adopt_unless_worse(search: Search, free: Ints, values: Floats, revenue: float) -> float:
    """Give some prices new values, and return the state's revenue."""
    state = search.state
    prices_before = state.x.copy()
    choice_before = state.choice.copy()
    state.x[free] = values
    state.x[:] = made_fair(state.x, search.problem.splits)
    # A long request can be in two windows, and then their answers may not go together.
    if search.refresh() < revenue or search.overfull().any():
        state.x[:] = prices_before
        state.choice[:] = choice_before
    return search.refresh()


def optimal_prices(search: Search, sets: Sequence[Ints]) -> list[Floats | None]:
    """Return the best values of each set of prices, while all others stay. None if there was no time."""
    return side_by_side(partial(_solve_window, search, _price_ranges(search)), sets)


def _price_ranges(search: Search) -> _PriceRanges:
    """Return the prices between which each buyer keeps its rate. Smooth demand keeps it at one price alone."""
    problem = search.problem
    demand = search.kernel.demand
    price = search.state.price
    owner, place = unroll(np.diff(demand.step_at)[problem.curve].astype(np.int64))
    limit = demand.step_price[demand.step_at[problem.curve][owner] + place]
    buys = limit * demand.step_slack >= price[owner]

    low = np.zeros(len(price))
    high = np.full(len(price), np.inf)
    held = np.zeros(len(price), dtype=bool)
    np.minimum.at(high, owner[buys], limit[buys])
    if problem.cell_count:  # otherwise it may as well buy more
        np.maximum.at(low, owner[~buys], limit[~buys] * search.parameters.polish.out_of_reach)
        held |= price == problem.ceiling
    if demand.knot_count:
        held |= demand.smooth[problem.curve, 0] > 0
    low = np.where(held, price, np.minimum(low, price))
    high = np.where(held, price, high)
    # A sum beyond the floor or the ceiling is clipped, so a range that reaches one has no end there.
    return _PriceRanges(np.where(low > problem.floor, low, 0), np.where(high < problem.ceiling, high, np.inf))


def _solve_window(search: Search, ranges: _PriceRanges, free: Ints) -> Floats | None:
    """Return the best values of some prices, while the others stay. The free prices are those of whole slots.

    The variables are the free prices and then each buyer's unit price, all in typical unit prices.
    """
    deadline = search.options.deadline
    if time.monotonic() > deadline:
        return None
    problem = search.problem
    state = search.state
    unit = search.typical_price

    free_sums = search.sums[:, free]
    buyers = np.unique(problem.buyer[free_sums.getnnz(axis=1) > 0])
    buyers = buyers[(state.rate[buyers] > 0) | (ranges.low[buyers] > 0)]
    rate = state.rate[buyers]
    high = ranges.high[buyers]

    owner, place = unroll(np.diff(problem.option_at)[buyers].astype(np.int64))
    options = problem.option_at[buyers][owner] + place
    free_sums = free_sums[options]
    fixed_part = (state.posted[options] - free_sums @ state.x[free]) / unit
    taken = options == state.choice[buyers][owner]
    has_limit = (high < np.inf)[owner]

    # Under capacity a buyer must stay on its option. Otherwise it is enough that the option stays within its limit.
    stays = taken & (rate > 0)[owner] & (state.price[buyers] < problem.ceiling)[owner]
    if not problem.cell_count:
        is_only_option = np.bincount(owner)[owner] == 1
        stays &= is_only_option & has_limit
    capped = taken & ~stays & has_limit

    # A buyer's unit price is at most that of any of its options, and equal to that of one that it stays on.
    buyer_columns = sparse.identity(len(buyers), format="csr")[owner]
    option_less_buyer = sparse.hstack([free_sums, -buyer_columns], format="csr")
    rows = [
        Rows(option_less_buyer, low=-fixed_part, high=np.where(stays, -fixed_part, np.inf)),
        Rows(free_sums[capped], high=high[owner][capped] / unit - fixed_part[capped]),
        *fairness(_splits_among(search, free), len(free)),
    ]
    gain = rate / max(state.rate.max(), _TINY) * _LARGEST_GAIN
    program = Program(
        gain=np.concatenate([np.zeros(len(free)), gain]),
        low=np.concatenate([np.zeros(len(free)), ranges.low[buyers]]) / unit,
        high=np.concatenate([np.full(len(free), problem.ceiling), np.minimum(high, problem.ceiling)]) / unit,
        rows=rows,
        solver="ipm" if len(options) > search.parameters.polish.most_simplex_options else "simplex",
        primal_feasibility_tolerance=_FEASIBILITY_TOLERANCE,
    )
    found = program.solve(deadline - time.monotonic())
    if found is None:
        return None
    return np.clip(found[: len(free)] * unit, 0, problem.ceiling)


def _splits_among(search: Search, free: Ints) -> Ints:
    """Return the splits of the free prices, with each price numbered by its place among them."""
    column = np.full(search.problem.price_count, _NOT_FREE)
    column[free] = np.arange(len(free))
    splits = column[search.problem.splits]
    return splits[splits[:, 0] != _NOT_FREE]


def made_fair(prices: Floats, splits: np.ndarray) -> Floats:
    """Return the highest fair prices that are nowhere above some that a solver's tolerance bent."""
    fair = prices.copy()
    whole, left, right = splits.T
    while True:
        before = fair.copy()
        np.minimum.at(fair, left, fair[whole])
        np.minimum.at(fair, right, fair[whole])
        np.minimum.at(fair, whole, fair[left] + fair[right])
        if (fair == before).all():
            return fair
