"""The compiled inner loop: propose a change of prices, weigh it, keep or undo it.

Everything that the loop calls is in this file, because numba's cache notices changes file by file.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ...model.arrays import Flags, Floats, Ints
from ...model.demand import STEP_SLACK
from ..cheapest_option import TIE
from ..curves import Curves

# Nothing here allocates, and counting references to the tuples' arrays would be most of the work.
compiled = njit(cache=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]


class Problem(NamedTuple):
    """Prices (the variables) add up to options' prices; a buyer takes its cheapest option.

    A buyer is a bundle, or a share of one that may be split. ``x_at`` indexes a ragged table ``x``.
    """

    floor: float
    ceiling: float
    curve: Ints  # buyer -> row of the curves
    share: Floats  # buyer -> part of that curve's demand
    pinned: Flags  # buyer -> rationed, so held at the ceiling and to its home option
    ideal: Floats  # buyer -> the price that it would get alone
    option_at: Ints
    buyer: Ints  # option -> buyer
    prices_at: Ints
    prices: Ints  # option -> the prices that it sums
    options_at: Ints
    options: Ints  # price -> the options that sum it
    cells_at: Ints
    cells: Ints  # option -> the limited cells that it loads
    room: Floats
    splits: Ints  # rows of (whole, left, right): left, right <= whole <= left + right
    tied_at: Ints
    tied: Ints  # price -> the splits that it is in
    heat: Floats  # price -> the revenue of a typical buyer on it


class State(NamedTuple):
    x: Floats
    posted: Floats  # option -> sum of its prices
    choice: Ints  # buyer -> option
    price: Floats
    rate: Floats
    load: Floats
    fine: Floats  # cell -> penalty per Mbit/s over its room
    random: np.ndarray


class Journal(NamedTuple):
    """What the move under trial touched. ``*_seen`` holds the number of the last move to touch an entry."""

    counts: Ints  # the move's number, and how many prices it changed
    x_list: Ints
    x_seen: Ints
    x_old: Floats
    queue: Ints
    option_list: Ints
    option_seen: Ints
    option_old: Floats
    buyer_list: Ints
    buyer_seen: Ints
    new_choice: Ints
    new_price: Floats
    new_rate: Floats
    cell_list: Ints
    cell_seen: Ints
    cell_change: Floats


@compiled
def _uniform(state: State) -> float:
    """xorshift64*: a seed gives the same stream on every machine and thread."""
    bits = state.random[0]
    bits ^= bits >> np.uint64(12)
    bits ^= bits << np.uint64(25)
    bits ^= bits >> np.uint64(27)
    state.random[0] = bits
    return np.int64((bits * np.uint64(2685821657736338717)) >> np.uint64(11)) * 2.0**-53


@compiled
def _pick(state: State, at: Ints, row: int) -> int:
    """Return a random place in one row of a ragged table."""
    return at[row] + int(_uniform(state) * (at[row + 1] - at[row]))


@compiled
def _demand(curves: Curves, row: int, price: float, ceiling: float) -> float:
    rate, knots = 0.0, curves.smooth.shape[1]
    if knots:
        bits = np.float64(price / ceiling).view(np.int64)
        knot = knots - 2 + (bits >> curves.shift) - (0x3FF0000000000000 >> curves.shift)
        along = (bits & ((1 << curves.shift) - 1)) / (1 << curves.shift)
        rate = curves.smooth[row, knot] + along * (curves.smooth[row, knot + 1] - curves.smooth[row, knot])
    low, end = curves.step_at[row], curves.step_at[row + 1]
    if low == end or curves.step_price[end - 1] * STEP_SLACK < price:
        return rate
    step, count = np.uint64(low), np.uint64(end - low)
    while count > 1:  # a binary search with no branch to mispredict
        half = count >> np.uint64(1)
        step += half * np.uint64(curves.step_price[step + half - np.uint64(1)] * STEP_SLACK < price)
        count -= half
    return rate + curves.step_rate[step]


@compiled
def _choose(problem: Problem, state: State, buyer: int, preferred: int) -> tuple[int, float]:
    """Return a buyer's option and price: the preferred one, unless another is cheaper."""
    price = min(max(state.posted[preferred], problem.floor), problem.ceiling)
    first, end = problem.option_at[buyer], problem.option_at[buyer + 1]
    if end - first > 1:
        best, least = preferred, state.posted[preferred]
        for option in range(first, end):
            if state.posted[option] < least:
                best, least = option, state.posted[option]
        least = max(least, problem.floor)
        if least * TIE < price:
            return best, least
    return preferred, price


@compiled
def refresh(problem: Problem, curves: Curves, state: State) -> float:
    """Work out the rest of the state from prices and choices, free of drift. Return the revenue."""
    for option in range(len(state.posted)):
        total = 0.0
        for entry in range(problem.prices_at[option], problem.prices_at[option + 1]):
            total += state.x[problem.prices[entry]]
        state.posted[option] = total
    for cell in range(len(state.load)):
        state.load[cell] = 0.0
    revenue = 0.0
    for buyer in range(len(state.choice)):
        option, price = _choose(problem, state, buyer, state.choice[buyer])
        rate = problem.share[buyer] * _demand(curves, problem.curve[buyer], price, problem.ceiling)
        state.choice[buyer], state.price[buyer], state.rate[buyer] = option, price, rate
        revenue += price * rate
        for entry in range(problem.cells_at[option], problem.cells_at[option + 1]):
            state.load[problem.cells[entry]] += rate
    return revenue


@compiled
def spread(problem: Problem, state: State, crowded_only: bool) -> None:
    """Move buyers among their tied options: to those that overfill least, and then to the emptiest."""
    for _ in range(1 if crowded_only else 8):
        for buyer in range(len(state.choice)):
            first, end, rate = problem.option_at[buyer], problem.option_at[buyer + 1], state.rate[buyer]
            best, least, crowded = state.choice[buyer], np.inf, False
            for entry in range(problem.cells_at[best], problem.cells_at[best + 1]):
                crowded |= state.load[problem.cells[entry]] > problem.room[problem.cells[entry]]
            if end - first == 1 or rate == 0 or problem.pinned[buyer] or (crowded_only and not crowded):
                continue
            for entry in range(problem.cells_at[best], problem.cells_at[best + 1]):
                state.load[problem.cells[entry]] -= rate
            for option in range(first, end):
                if min(state.posted[option], problem.ceiling) > state.price[buyer] * TIE:
                    continue
                cost = 0.0
                for entry in range(problem.cells_at[option], problem.cells_at[option + 1]):
                    load, room = state.load[problem.cells[entry]] + rate, problem.room[problem.cells[entry]]
                    cost += 1e3 * min(max(load - room, 0.0) / rate, 1.0) + (load / (room + rate)) ** 3
                if cost < least:
                    best, least = option, cost
            state.choice[buyer] = best
            for entry in range(problem.cells_at[best], problem.cells_at[best + 1]):
                state.load[problem.cells[entry]] += rate


@compiled
def _write(state: State, journal: Journal, at: int, value: float) -> None:
    if journal.x_seen[at] != journal.counts[0]:
        journal.x_seen[at], journal.x_old[at] = journal.counts[0], state.x[at]
        journal.x_list[journal.counts[1]] = at
        journal.counts[1] += 1
    state.x[at] = value


@compiled
def _undo(state: State, journal: Journal) -> None:
    for n in range(journal.counts[1]):
        state.x[journal.x_list[n]] = journal.x_old[journal.x_list[n]]


@compiled
def _set(problem: Problem, state: State, journal: Journal, at: int, value: float) -> bool:
    """Set a price, and push others the same way as far as fairness demands. False if that overflows."""
    x, queue = state.x, journal.queue
    rising = value > x[at]
    _write(state, journal, at, value)
    queue[0], head, tail = at, 0, 1
    while head < tail:
        moved = queue[head]
        head += 1
        for entry in range(problem.tied_at[moved], problem.tied_at[moved + 1]):
            split = problem.tied[entry]
            whole, left, right = problem.splits[split, 0], problem.splits[split, 1], problem.splits[split, 2]
            if tail + 2 > len(queue):
                return False
            if moved != whole:
                wanted = x[moved] if rising else x[left] + x[right]
                if wanted > x[whole] if rising else wanted * (1 + 1e-13) < x[whole]:
                    _write(state, journal, whole, wanted)
                    queue[tail] = whole
                    tail += 1
            elif not rising:
                for part in (left, right):
                    if x[part] > x[whole]:
                        _write(state, journal, part, x[whole])
                        queue[tail] = part
                        tail += 1
            elif x[whole] > (x[left] + x[right]) * (1 + 1e-13):
                part, other = (left, right) if _uniform(state) < 0.5 else (right, left)
                _write(state, journal, part, x[whole] - x[other])
                queue[tail] = part
                tail += 1
    return True


@compiled
def lift(problem: Problem, state: State, journal: Journal, prices: Ints, values: Floats) -> None:
    """Raise some prices to at least some values, fairly."""
    for n in range(len(prices)):
        if values[n] > state.x[prices[n]]:
            journal.counts[0] += 1
            journal.counts[1] = 0
            _set(problem, state, journal, prices[n], values[n])


@compiled
def _propose(problem: Problem, curves: Curves, state: State, journal: Journal, at: int, finest: float) -> int:
    """Move a price so that one option on it lands somewhere promising.

    Return the option that its buyer should prefer among ties, -1 for none, or -2 if the move is void.
    """
    option = problem.options[_pick(state, problem.options_at, at)]
    for _ in range(3):  # an option that is taken, or nearly, is the more likely to matter
        if state.posted[option] <= 1.25 * state.price[problem.buyer[option]] or len(problem.buyer) == len(
            problem.curve
        ):
            break
        option = problem.options[_pick(state, problem.options_at, at)]
    buyer = problem.buyer[option]
    row, posted, x = problem.curve[buyer], state.posted[option], state.x[at]
    kind, preferred = _uniform(state), -1
    if problem.option_at[buyer + 1] - problem.option_at[buyer] > 1 and _uniform(state) < 0.4:
        if option == state.choice[buyer]:
            preferred = _pick(state, problem.option_at, buyer)
            target = min(state.posted[preferred], problem.ceiling)
        else:
            preferred, target = option, state.price[buyer]
        if min(posted, problem.ceiling) <= target * TIE and target <= posted * TIE:
            return preferred
    elif kind < 0.04:
        target = posted - x
    elif kind < 0.12:
        target = problem.ceiling
    elif kind < 0.2:
        target = problem.ideal[buyer]
    elif curves.step_at[row + 1] > curves.step_at[row] and kind < (0.6 if curves.smooth.shape[1] else 0.9):
        target = min(curves.step_price[_pick(state, curves.step_at, row)], problem.ceiling)
        if len(problem.room) and _uniform(state) < 0.1:
            target *= 1.002  # visibly out of the bid's reach, which frees its capacity
    else:
        reach = min(max(posted, problem.floor), problem.ceiling) * finest ** _uniform(state)
        target = posted + reach * (2 * _uniform(state) - 1)
    if 0 < target < posted and _uniform(state) < (0.5 if target < posted - x else 0.05):
        # Lower all of the option's prices together: the way down to a large bid at a low price.
        for entry in range(problem.prices_at[option], problem.prices_at[option + 1]):
            other = problem.prices[entry]
            if not _set(problem, state, journal, other, state.x[other] * target / posted):
                return -2
        return preferred
    change = min(max(target - posted, -x), problem.ceiling - x)
    if change == 0 or not _set(problem, state, journal, at, x + change):
        return -2
    # Often, offset the change on another price, so that some option keeps its own; and so on.
    for _ in range(3):
        if _uniform(state) > (0.25 if len(problem.splits) else 0.5):
            break
        kept = problem.options[_pick(state, problem.options_at, at)]
        at = problem.prices[_pick(state, problem.prices_at, kept)]
        if journal.x_seen[at] == journal.counts[0]:
            break
        change = min(max(-change, -state.x[at]), problem.ceiling - state.x[at])
        if change == 0:
            break
        if not _set(problem, state, journal, at, state.x[at] + change):
            return -2
    return preferred


@compiled
def _shift_load(problem: Problem, journal: Journal, option: int, change: float, cells: int) -> int:
    for entry in range(problem.cells_at[option], problem.cells_at[option + 1]):
        cell = problem.cells[entry]
        if journal.cell_seen[cell] != journal.counts[0]:
            journal.cell_seen[cell], journal.cell_change[cell] = journal.counts[0], 0.0
            journal.cell_list[cells] = cell
            cells += 1
        journal.cell_change[cell] += change
    return cells


@compiled
def _try(
    problem: Problem, curves: Curves, state: State, journal: Journal, preferred: int, least: float, strict: bool
) -> bool:
    """Keep the proposed prices if they gain at least ``least``. Under ``strict``, no cell may overfill."""
    move, options, buyers, cells = journal.counts[0], 0, 0, 0
    if preferred >= 0:
        journal.buyer_list[0], journal.buyer_seen[problem.buyer[preferred]] = problem.buyer[preferred], move
        buyers = 1
    for n in range(journal.counts[1]):
        at = journal.x_list[n]
        change = state.x[at] - journal.x_old[at]
        for entry in range(problem.options_at[at], problem.options_at[at + 1]):
            option = problem.options[entry]
            if journal.option_seen[option] != move:
                journal.option_seen[option] = move
                journal.option_list[options], journal.option_old[options] = option, state.posted[option]
                options += 1
            state.posted[option] += change
    for n in range(options):
        option = journal.option_list[n]
        buyer = problem.buyer[option]
        # Only the option taken, or one that now undercuts it, can change what a buyer does.
        if state.posted[option] >= state.price[buyer] and (
            option != state.choice[buyer] or state.price[buyer] == problem.ceiling
        ):
            continue
        if journal.buyer_seen[buyer] != move:
            journal.buyer_seen[buyer], journal.buyer_list[buyers] = move, buyer
            buyers += 1

    gain = 0.0
    for n in range(buyers):
        buyer = journal.buyer_list[n]
        option, price = _choose(problem, state, buyer, preferred if preferred >= 0 and n == 0 else state.choice[buyer])
        if problem.pinned[buyer] and (price * TIE < problem.ceiling or option != state.choice[buyer]):
            gain = -np.inf
        rate = problem.share[buyer] * _demand(curves, problem.curve[buyer], price, problem.ceiling)
        journal.new_choice[n], journal.new_price[n], journal.new_rate[n] = option, price, rate
        gain += price * rate - state.price[buyer] * state.rate[buyer]
    if len(problem.room) and (gain >= least or not strict):
        for n in range(buyers):
            buyer, option, rate = journal.buyer_list[n], journal.new_choice[n], journal.new_rate[n]
            if option != state.choice[buyer]:
                cells = _shift_load(problem, journal, state.choice[buyer], -state.rate[buyer], cells)
                cells = _shift_load(problem, journal, option, rate, cells)
            elif rate != state.rate[buyer]:
                cells = _shift_load(problem, journal, option, rate - state.rate[buyer], cells)
        for n in range(cells):
            cell = journal.cell_list[n]
            over = state.load[cell] - problem.room[cell]
            worse = max(over + journal.cell_change[cell], 0.0) - max(over, 0.0)
            gain -= np.inf if strict and worse > 0 else state.fine[cell] * worse

    if gain < least:
        for n in range(options):
            state.posted[journal.option_list[n]] = journal.option_old[n]
        return False
    for n in range(buyers):
        buyer = journal.buyer_list[n]
        state.choice[buyer], state.price[buyer] = journal.new_choice[n], journal.new_price[n]
        state.rate[buyer] = journal.new_rate[n]
    for n in range(cells):
        state.load[journal.cell_list[n]] += journal.cell_change[journal.cell_list[n]]
    return True


@compiled
def sweep(
    problem: Problem, curves: Curves, state: State, journal: Journal,
    prices: Ints, rounds: int, temperature: float, strict: bool,
) -> None:  # fmt: skip
    """Try ``rounds`` moves on each of some prices, by the Metropolis rule."""
    finest = min(max(math.sqrt(temperature) * 0.3, 1e-3), 0.3)
    for begin in range(0, len(prices), 64):  # neighbouring prices share buyers, which so stay in cache
        for _ in range(rounds):
            for n in range(begin, min(begin + 64, len(prices))):
                journal.counts[0] += 1
                journal.counts[1] = 0
                preferred = _propose(problem, curves, state, journal, prices[n], finest)
                least = temperature * problem.heat[prices[n]] * math.log(1 - _uniform(state))
                if preferred == -2 or not _try(problem, curves, state, journal, preferred, least, strict):
                    _undo(state, journal)


@compiled
def drift(
    problem: Problem, curves: Curves, state: State, journal: Journal, prices: Ints, goals: Floats, share: float
) -> None:
    """Move each of some prices a share of the way to its goal, if that loses no revenue and overfills nothing."""
    for at in prices:
        journal.counts[0] += 1
        journal.counts[1] = 0
        moved = _set(problem, state, journal, at, state.x[at] + share * (goals[at] - state.x[at]))
        if not (moved and _try(problem, curves, state, journal, -1, 0.0, True)):
            _undo(state, journal)
