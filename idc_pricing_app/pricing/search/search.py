"""A search's prices as they are now, how they are made to fit, and the best plan so far."""

from __future__ import annotations

import copy
import itertools
import time
from functools import cached_property

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints, unroll
from ...model.market import Market
from ..bounds.lagrangian import certify
from ..capacity import ration
from ..curves import tabulate
from ..kernel.calls import Kernel
from ..kernel.structs import Demand, State
from ..offer import Certificate, Choices, Options
from . import windows
from .problem import lay_out

_FITS = 1 + 1e-11
_RESTING_STEPS = (0.25, 0.25, 0.25, 0.5, 0.5, 1.0, 0.5, 0.25, 0.12, 0.06)  # small at first, so that neighbours share


class PreparedMarket:
    """What every search of one market shares: its curves and its certificate."""

    def __init__(self, market: Market) -> None:
        self.market = market
        # A private demand is known only on the ladder. Overstating it keeps links within capacity;
        # where there are none, understating it keeps the revenue found real.
        self.curves = tabulate(market, generous=market.limited)
        valid = market.limited or not market.book.demands.private
        self.certificate: Certificate = certify(market, self.curves if valid else None)


class Search:
    """A search over some prices. It always holds a best plan that fits: at first, the ceiling."""

    def __init__(
        self, prepared: PreparedMarket, sums: sparse.csr_matrix, slots: Ints, splits: Ints, options: Options
    ) -> None:
        self.market, self.curves, self.options = prepared.market, prepared.curves, options
        self.problem, self._origin = lay_out(self.market, self.curves, sums, splits)
        self.kernel = Kernel(self.problem, Demand.of(self.curves), np.random.default_rng(options.seed))
        self.slots = slots
        self.used = np.flatnonzero(np.diff(self.problem.options_at))
        self.shadow = prepared.certificate.shadow_prices[np.isfinite(self.market.room)]
        self._bound = prepared.certificate.bound
        self.choosy = len(self.problem.buyer) > len(self.problem.curve)
        self.typical = float(np.median(self.problem.ideal))
        self.sums = sums[self._origin]
        self.cells = self.market.bundles.cells[self._origin][:, np.isfinite(self.market.room)]
        self._settle_at_ceiling()
        self.revenue, self.x, self.choice = self.refresh(), self.state.x.copy(), self.state.choice.copy()

    @property
    def state(self) -> State:
        return self.kernel.state

    @cached_property
    def layouts(self) -> list[list[windows.Phase]]:
        return windows.layouts(self.problem, self.slots, self.used)

    def fork(self) -> Search:
        """Return a search from the same best plan, with a state and random numbers of its own."""
        other = copy.copy(self)
        other.kernel = Kernel(self.problem, self.kernel.demand, np.random.default_rng(self.kernel.seed()))
        return other

    def join(self, other: Search) -> None:
        if other.revenue > self.revenue:
            self.revenue, self.x, self.choice = other.revenue, other.x, other.choice

    @property
    def cost(self) -> float:
        """The work of one move on every price, in table look-ups."""
        problem = self.problem
        per_option = 1 + 0.25 * len(problem.cells) / len(problem.buyer)
        per_option += 0.3 * np.log2(1 + len(self.curves.step_price) / len(self.curves.smooth))
        return 12 * len(self.used) + len(problem.options) * per_option + 2 * len(problem.tied)

    @property
    def optimal(self) -> bool:
        """Whether the best plan has reached the upper bound, but for rounding."""
        return self.revenue >= self._bound * (1 - 1e-8)

    def refresh(self) -> float:
        return self.kernel.refresh()

    def _settle_at_ceiling(self) -> None:
        """Find each buyer's home option with all prices at the ceiling, and ration what overfills even so."""
        problem, state = self.problem, self.state
        self.refresh()
        self.kernel.spread(crowded_only=False)
        self._home = state.choice.copy()
        if len(problem.room):
            book, bundles = self.market.book, self.market.bundles
            demand = np.bincount(bundles.of_request, book.demands.at(np.full(len(book), problem.ceiling)))
            scale = ration(self.market, self._origin[self._home], demand[problem.curve] * problem.share)
            problem.pinned[:] = scale < 1
            problem.share[:] *= scale
            self.refresh()
            np.maximum(problem.room, state.load, out=problem.room)

    def overfull(self) -> np.ndarray:
        return self.state.load > self.problem.room * _FITS

    def _send_home(self, buyers: Ints) -> None:
        """Raise every option of some buyers to the ceiling, and give them their home option."""
        problem, state = self.problem, self.state
        owner, place = unroll(np.diff(problem.option_at)[buyers])
        options = problem.option_at[buyers][owner] + place
        for option in options[state.posted[options] < problem.ceiling]:
            prices = problem.prices[problem.prices_at[option] : problem.prices_at[option + 1]]
            short = problem.ceiling - state.x[prices].sum()
            if short > 0:
                dearest = prices[[state.x[prices].argmax()]].astype(np.int64)
                self.kernel.lift(dearest, state.x[dearest] + short)
        state.choice[buyers] = self._home[buyers]
        self.refresh()

    def repair(self) -> None:
        """Make the state fit, as an ascending auction would: raise the prices of overfull cells a little at a time.

        Buyers who overfill a cell even at the ceiling are sent home, where they are known to fit.
        """
        problem, state = self.problem, self.state
        homing = False  # once buyers are sent home they stay there, which is what makes this end
        for attempt in itertools.count():
            self.refresh()
            if self.overfull().any() and not homing:
                self.kernel.spread(crowded_only=True)
            if not (over := self.overfull()).any():
                return
            if attempt > 600:  # rounding can keep a full cell just over; the best plan so far is known to fit
                self._restore()
                return
            buyers = np.flatnonzero(state.rate > 0)
            crowding = self.cells[state.choice[buyers]][:, over]
            below = state.price[buyers] < problem.ceiling
            votes = (crowding[below].T @ self.sums[state.choice[buyers[below]]]).tocoo()
            # A cell's own price is the one that most of its buyers pay, and the fewest others.
            order = np.lexsort((np.diff(problem.options_at)[votes.col], -votes.data, votes.row))
            cells, first = np.unique(votes.row[order], return_index=True)
            prices = np.unique(votes.col[order][first]).astype(np.int64)
            hurried = attempt > 300 or time.monotonic() > self.options.deadline
            step = (0.3 if hurried else 0.01 * (1 + attempt / 30)) * (self.typical / 3 + state.x[prices])
            self.kernel.lift(prices, np.minimum(state.x[prices] + step, problem.ceiling))
            homing = homing or not len(cells) or attempt > 400
            if homing:
                self._send_home(buyers[crowding.getnnz(axis=1) > 0])

    def keep(self, slack: float = 0.0) -> None:
        revenue = self.refresh()
        if revenue + slack * (1 + revenue) > self.revenue and not self.overfull().any():
            self.revenue, self.x, self.choice = revenue, self.state.x.copy(), self.state.choice.copy()

    def _restore(self) -> None:
        """Go back to the best plan so far."""
        self.state.x[:], self.state.choice[:] = self.x, self.choice
        self.refresh()

    def start(self, x: Floats, choice: Ints | None = None) -> None:
        """Continue from some fair prices."""
        self.state.x[:] = np.minimum(x, self.problem.ceiling)
        self.state.choice[:] = self._home if choice is None else choice
        self.refresh()
        self._send_home(np.flatnonzero(self.problem.pinned))
        self.keep()

    def rest(self, resting: Floats) -> None:
        """Bring the best plan's prices that nobody pays as near to ``resting`` as costs nothing.

        The search leaves them anywhere, and they are quoted to the next tenant.
        """
        problem, state = self.problem, self.state
        self._restore()
        paying = state.choice[(state.rate > 0) & (state.price < problem.ceiling)]
        idle, goals = np.flatnonzero(self.sums[paying].getnnz(axis=0) == 0), np.minimum(resting, problem.ceiling)
        for share in _RESTING_STEPS:
            self.kernel.drift(idle, goals, share)
        self.keep(slack=1e-12)

    def choices(self) -> Choices:
        """Return the best plan's options by request, with split requests made whole where there is room."""
        problem, state, bundles = self.problem, self.state, self.market.bundles
        self._restore()
        parts = np.bincount(problem.curve)
        first = np.cumsum(parts) - parts
        for bundle in np.flatnonzero(parts > 1):
            self._unsplit(np.arange(first[bundle], first[bundle] + parts[bundle]))
        options, count = np.unique(self._origin[state.choice], return_counts=True)
        at = np.searchsorted(options, bundles.option_at)
        request, place = unroll(np.diff(at)[bundles.of_request])
        rows = at[bundles.of_request][request] + place
        return Choices(request, options[rows], count[rows] / parts[bundles.of_request][request])

    def _unsplit(self, buyers: Ints) -> None:
        problem, state = self.problem, self.state
        places = state.choice[buyers] - problem.option_at[buyers]
        if problem.pinned[buyers].any() or len(set(places)) == 1:
            return
        for place in sorted(set(places)):
            load, wanted = state.load.copy(), problem.option_at[buyers] + place
            for options, sign in ((state.choice[buyers], -1), (wanted, 1)):
                for option, rate in zip(options, state.rate[buyers]):
                    load[problem.cells[problem.cells_at[option] : problem.cells_at[option + 1]]] += sign * rate
            if (load <= problem.room * _FITS).all():
                state.load[:], state.choice[buyers] = load, wanted
                return
