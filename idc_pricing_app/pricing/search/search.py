"""A search's prices as they are now, and the best plan so far."""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np
from scipy import sparse

from ...model.arrays import Flags, Floats, Ints, unroll
from ...model.market import Market
from ..bounds.lagrangian import certify
from ..capacity import ration
from ..curves import tabulate
from ..kernel.calls import Kernel
from ..kernel.structs import DemandTables, State
from ..offer import Certificate, Choices, Options
from . import windows
from .parameters import SearchParameters
from .problem import lay_out

# Allowances for rounding.
_FITS = 1 + 1e-11  # times the room: a load that fits
_AT_BOUND = 1 - 1e-8  # times the upper bound: a revenue that has reached it
_SAME_REVENUE = 1e-12  # the share of revenue that resting the unpaid prices may seem to lose


class PreparedMarket:
    """What every search of one market shares: its parameters, its curves and its certificate."""

    def __init__(self, market: Market, parameters: SearchParameters | None = None) -> None:
        self.market = market
        self.parameters = parameters or SearchParameters()
        # A private demand is known only on the ladder. Overstating it keeps links within capacity;
        # where there are none, understating it keeps the revenue found real.
        self.curves = tabulate(market, generous=market.limited)
        never_understated = market.limited or not market.book.demands.private
        self.certificate: Certificate = certify(market, self.curves if never_understated else None)


class Search:
    """A search over some prices. It always holds a best plan that fits: at first, the ceiling."""

    best_revenue: float
    best_prices: Floats
    best_choice: Ints

    def __init__(
        self, prepared: PreparedMarket, sums: sparse.csr_matrix, slots: Ints, splits: Ints, options: Options
    ) -> None:
        self.market = prepared.market
        self.curves = prepared.curves
        self.parameters = prepared.parameters
        self.options = options
        self.slots = slots
        self.problem, self._market_option = lay_out(self.market, self.curves, sums, splits, self.parameters.splits)
        self.kernel = Kernel(self.problem, DemandTables.of(self.curves), np.random.default_rng(options.seed))

        has_capacity = np.isfinite(self.market.room)
        self.shadow_prices = prepared.certificate.shadow_prices[has_capacity]
        self._upper_bound = prepared.certificate.bound
        self.used = np.flatnonzero(np.diff(self.problem.options_at))  # the prices that some option pays
        self.has_options = self.problem.option_count > self.problem.buyer_count
        self.typical_price = float(np.median(self.problem.ideal))
        self.sums = sums[self._market_option]
        self.cells = self.market.bundles.cells[self._market_option][:, has_capacity]

        self._settle_at_ceiling()
        self._record_best(self.refresh())

    @property
    def state(self) -> State:
        return self.kernel.state

    @cached_property
    def layouts(self) -> list[list[windows.Phase]]:
        return windows.layouts(self.problem, self.slots, self.used, self.parameters.windows)

    def fork(self) -> Search:
        """Return a search from the same best plan, with a state and random numbers of its own."""
        other = copy.copy(self)
        other.kernel = Kernel(self.problem, self.kernel.demand, np.random.default_rng(self.kernel.seed()))
        return other

    def join(self, other: Search) -> None:
        if other.best_revenue > self.best_revenue:
            self.best_revenue = other.best_revenue
            self.best_prices = other.best_prices
            self.best_choice = other.best_choice

    @property
    def sweep_lookups(self) -> float:
        """The work of one move on every price, in table look-ups."""
        problem = self.problem
        work = self.parameters.work
        steps_per_bundle = len(self.curves.step_price) / len(self.curves.smooth)
        per_option = 1 + work.lookups_per_cell * len(problem.cells) / problem.option_count
        per_option += work.lookups_per_bisection * np.log2(1 + steps_per_bundle)
        for_prices = work.lookups_per_price * len(self.used)
        for_options = len(problem.options) * per_option
        for_splits = work.lookups_per_split * len(problem.tied)
        return for_prices + for_options + for_splits

    @property
    def optimal(self) -> bool:
        """Whether the best plan has reached the upper bound, but for rounding."""
        return self.best_revenue >= self._upper_bound * _AT_BOUND

    def refresh(self) -> float:
        """Work out the rest of the state from its prices, and return its revenue."""
        return self.kernel.refresh()

    def _settle_at_ceiling(self) -> None:
        """Find each buyer's home option with all prices at the ceiling, and ration what overfills even so."""
        problem = self.problem
        self.refresh()
        self.kernel.spread(crowded_only=False)
        self._home = self.state.choice.copy()
        if not problem.cell_count:
            return
        book = self.market.book
        request_mbps = book.demands.at(np.full(len(book), problem.ceiling))
        bundle_mbps = np.bincount(self.market.bundles.of_request, request_mbps)
        buyer_mbps = bundle_mbps[problem.curve] * problem.share
        scale = ration(self.market, self._market_option[self._home], buyer_mbps)
        problem.pinned[:] = scale < 1
        problem.share[:] *= scale
        self.refresh()
        np.maximum(problem.room, self.state.load, out=problem.room)

    def overfull(self) -> Flags:
        return self.state.load > self.problem.room * _FITS

    def send_home(self, buyers: Ints) -> None:
        """Raise every option of some buyers to the ceiling, and give them their home option."""
        problem = self.problem
        state = self.state
        owner, place = unroll(np.diff(problem.option_at)[buyers])
        options = problem.option_at[buyers][owner] + place
        for option in options[state.posted[options] < problem.ceiling]:
            prices = problem.prices[problem.prices_at[option] : problem.prices_at[option + 1]]
            shortfall = problem.ceiling - state.x[prices].sum()
            if shortfall > 0:
                dearest = prices[[state.x[prices].argmax()]].astype(np.int64)
                self.kernel.lift(dearest, state.x[dearest] + shortfall)
        state.choice[buyers] = self._home[buyers]
        self.refresh()

    def keep(self, slack: float = 0.0) -> None:
        """Make the state the best plan, if it fits and earns more. With ``slack`` it may earn that share less."""
        revenue = self.refresh()
        allowance = slack * (1 + revenue)
        if revenue + allowance > self.best_revenue and not self.overfull().any():
            self._record_best(revenue)

    def _record_best(self, revenue: float) -> None:
        self.best_revenue = revenue
        self.best_prices = self.state.x.copy()
        self.best_choice = self.state.choice.copy()

    def restore(self) -> None:
        """Go back to the best plan so far."""
        self.state.x[:] = self.best_prices
        self.state.choice[:] = self.best_choice
        self.refresh()

    def start(self, prices: Floats, choice: Ints | None = None) -> None:
        """Continue from some fair prices."""
        self.state.x[:] = np.minimum(prices, self.problem.ceiling)
        self.state.choice[:] = self._home if choice is None else choice
        self.refresh()
        self.send_home(np.flatnonzero(self.problem.pinned))
        self.keep()

    def rest(self, resting: Floats) -> None:
        """Bring the best plan's prices that nobody pays as near to ``resting`` as costs nothing.

        The search leaves them anywhere, and they are quoted to the next tenant.
        """
        state = self.state
        ceiling = self.problem.ceiling
        self.restore()
        paid_options = state.choice[(state.rate > 0) & (state.price < ceiling)]
        unpaid_prices = np.flatnonzero(self.sums[paid_options].getnnz(axis=0) == 0)
        goals = np.minimum(resting, ceiling)
        for share in self.parameters.cooling.resting_steps:
            self.kernel.drift(unpaid_prices, goals, share)
        self.keep(slack=_SAME_REVENUE)

    def choices(self) -> Choices:
        """Return the best plan's options by request, with split requests made whole where there is room."""
        bundles = self.market.bundles
        self.restore()
        parts = np.bincount(self.problem.curve)
        first_buyer = np.cumsum(parts) - parts
        for bundle in np.flatnonzero(parts > 1):
            self._unsplit(np.arange(first_buyer[bundle], first_buyer[bundle] + parts[bundle]))
        chosen, parts_on_chosen = np.unique(self._market_option[self.state.choice], return_counts=True)
        chosen_at = np.searchsorted(chosen, bundles.option_at)
        request, place = unroll(np.diff(chosen_at)[bundles.of_request])
        rows = chosen_at[bundles.of_request][request] + place
        shares = parts_on_chosen[rows] / parts[bundles.of_request][request]
        return Choices(request, chosen[rows], shares)

    def _unsplit(self, buyers: Ints) -> None:
        """Put all parts of one bundle on the first of their options that has room for them, if any has."""
        problem = self.problem
        state = self.state
        places = state.choice[buyers] - problem.option_at[buyers]
        if problem.pinned[buyers].any() or len(set(places)) == 1:
            return
        for place in sorted(set(places)):
            wanted = problem.option_at[buyers] + place
            load = state.load.copy()
            for option, rate in zip(state.choice[buyers], state.rate[buyers]):
                load[self._cells_of(option)] -= rate
            for option, rate in zip(wanted, state.rate[buyers]):
                load[self._cells_of(option)] += rate
            if (load <= problem.room * _FITS).all():
                state.load[:] = load
                state.choice[buyers] = wanted
                return

    def _cells_of(self, option: int) -> Ints:
        problem = self.problem
        return problem.cells[problem.cells_at[option] : problem.cells_at[option + 1]]
