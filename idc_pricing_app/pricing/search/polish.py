"""With who buys what held fixed, the best prices are a linear program."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints, unroll
from ..kernel.calls import Kernel
from ..linear_program import Program, Rows, fairness
from .search import Search
from .threads import side_by_side
from .windows import window_of

_OUT_OF_REACH = 1.002  # times a limit: a price that visibly keeps its step from buying
_USUAL_ENTRIES, _MOST_ENTRIES = 40_000, 1_500_000  # of options and splits, in one window's program


def polish(search: Search, shift: float = 0.0) -> None:
    """Give a state that fits its best prices, a window of slots at a time. A ``shift`` of 0.5 moves the seams."""
    problem, state, revenue = search.problem, search.state, search.refresh()
    if not len(search.curves.step_price) or search.overfull().any():
        return
    entries = np.diff(problem.options_at) + 3 * np.diff(problem.tied_at)
    usual = entries.sum() / (_USUAL_ENTRIES * (3 if search.choosy else 1))  # options span more slots
    count = 1 if usual < 1 else 4 * int(np.ceil(usual / 4))
    window = window_of(problem, search.slots, count, shift)
    sizes = np.bincount(window, entries, count)
    for parity in range(min(count, 2)):
        sets = [np.flatnonzero(window == n) for n in range(parity, count, 2) if 0 < sizes[n] < _MOST_ENTRIES]
        for free, values in zip(sets, best_prices(search, sets)):
            if values is not None:
                before = state.x.copy(), state.choice.copy()
                state.x[free] = values
                state.x[:] = made_fair(state.x, problem.splits)
                # A long request can be in two of these windows, and then their answers may not go together.
                if search.refresh() < revenue or search.overfull().any():
                    state.x[:], state.choice[:] = before
                revenue = search.refresh()
    search.keep()


def best_prices(search: Search, sets: Sequence[Ints]) -> list[Floats | None]:
    """Return the best values of each set of prices, while all others stay. None if there was no time."""
    return side_by_side(partial(_best_prices, search, _price_ranges(search.kernel)), sets)


def _price_ranges(kernel: Kernel) -> tuple[Floats, Floats]:
    """Return the prices between which each buyer keeps its rate. Smooth demand keeps it at one price alone."""
    p, d, price = kernel.problem, kernel.demand, kernel.state.price
    owner, place = unroll(np.diff(d.step_at)[p.curve].astype(np.int64))
    limit = d.step_price[d.step_at[p.curve][owner] + place]
    buys, low, high = limit * d.step_slack >= price[owner], np.zeros(len(price)), np.full(len(price), np.inf)
    np.minimum.at(high, owner[buys], limit[buys])
    if p.cell_count:  # otherwise it may as well buy more
        np.maximum.at(low, owner[~buys], limit[~buys] * _OUT_OF_REACH)
    smooth = d.smooth[p.curve, 0] > 0 if d.knot_count else np.zeros(len(price), dtype=bool)
    held = smooth | ((price == p.ceiling) & (p.cell_count > 0))
    low, high = np.where(held, price, np.minimum(low, price)), np.where(held, price, high)
    return np.where(low > p.floor, low, 0), np.where(high < p.ceiling, high, np.inf)


def _best_prices(search: Search, ranges: tuple[Floats, Floats], free: Ints) -> Floats | None:
    """Return the best values of some prices, while the others stay. The free prices are those of whole slots."""
    if time.monotonic() > (deadline := search.options.deadline):
        return None
    p, s, (low, high), paying = search.problem, search.state, ranges, search.sums[:, free]
    buyers = np.unique(p.buyer[paying.getnnz(axis=1) > 0])
    buyers = buyers[(s.rate[buyers] > 0) | (low[buyers] > 0)]
    owner, place = unroll(np.diff(p.option_at)[buyers].astype(np.int64))
    options, unit = p.option_at[buyers][owner] + place, search.typical
    paying = paying[options]
    rest, taken = (s.posted[options] - paying @ s.x[free]) / unit, options == s.choice[buyers][owner]
    # After the prices comes each buyer's unit price, which is at most that of any of its options.
    margin = sparse.hstack([paying, -sparse.identity(len(buyers), format="csr")[owner]], format="csr")
    # Under capacity a buyer must stay on its option. Otherwise it is enough that the option stays within its limit.
    stays = taken & (s.rate[buyers] > 0)[owner] & (s.price[buyers] < p.ceiling)[owner]
    stays &= (p.cell_count > 0) | ((np.bincount(owner)[owner] == 1) & (high[buyers] < np.inf)[owner])
    capped = taken & ~stays & (high[buyers] < np.inf)[owner]
    number = np.full(p.price_count, -1)
    number[free] = np.arange(len(free))
    splits = number[p.splits]
    program = Program(
        np.concatenate([np.zeros(len(free)), s.rate[buyers] / max(s.rate.max(), 1e-300) * 1e3]),
        np.concatenate([np.zeros(len(free)), low[buyers]]) / unit,
        np.concatenate([np.full(len(free), p.ceiling), np.minimum(high[buyers], p.ceiling)]) / unit,
        [
            Rows(margin, -rest, np.where(stays, -rest, np.inf)),
            Rows(paying[capped], high=high[buyers][owner][capped] / unit - rest[capped]),
            *fairness(splits[splits[:, 0] >= 0], len(free)),
        ],
        solver="ipm" if len(options) > 500 else "simplex",
        primal_feasibility_tolerance=1e-9,
    )
    found = program.solve(deadline - time.monotonic())
    return None if found is None else np.clip(found[: len(free)] * unit, 0, p.ceiling)


def made_fair(x: Floats, splits: np.ndarray) -> Floats:
    """Return the highest fair prices that are nowhere above some that a solver's tolerance bent."""
    x, (whole, left, right) = x.copy(), splits.T
    while True:
        before = x.copy()
        np.minimum.at(x, left, x[whole])
        np.minimum.at(x, right, x[whole])
        np.minimum.at(x, whole, x[left] + x[right])
        if (x == before).all():
            return x
