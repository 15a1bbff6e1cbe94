"""The kernel's functions, bound to one problem and one state. Their C files say what each does."""

from __future__ import annotations

import ctypes

import numpy as np

from ...model.arrays import Floats, Ints
from .library import function, struct
from .structs import DemandTables, Problem, State, indexes

_MOVING = "struct struct struct seed Indexes int"
_refresh = function("refresh", "struct struct struct", ctypes.c_double)
_spread = function("spread", "struct struct int")
_sweep = function("sweep", f"{_MOVING} Tasks int float int", ctypes.c_bool)
_lift = function("lift", f"{_MOVING} Floats", ctypes.c_bool)
_drift = function("drift", f"{_MOVING} Floats float", ctypes.c_bool)
_slopes = function("slopes", "struct struct struct float float Floats Floats")
hulls = function("hulls", "struct float float int Ints Floats Floats")
net_revenue = function(
    "net_revenue", "int Indexes Indexes Indexes Floats Ints Floats Floats Ints Floats", ctypes.c_double
)


class Kernel:
    """Its state begins with every price at the ceiling."""

    def __init__(self, problem: Problem, demand: DemandTables, random: np.random.Generator) -> None:
        self.problem = problem
        self.demand = demand
        self.random = random
        self.state = State(
            x=np.full(problem.price_count, problem.ceiling),
            posted=np.zeros(problem.option_count),
            choice=problem.option_at[:-1].copy(),
            price=np.zeros(problem.buyer_count),
            rate=np.zeros(problem.buyer_count),
            load=np.zeros(problem.cell_count),
            fine=np.zeros(problem.cell_count),
        )
        self._structs = (struct(problem), struct(demand), struct(self.state))

    def seed(self) -> int:
        return int(self.random.bit_generator.random_raw())

    def refresh(self) -> float:
        return _refresh(*self._structs)

    def spread(self, *, crowded_only: bool) -> None:
        problem, _, state = self._structs
        _spread(problem, state, crowded_only)

    def sweep(
        self, seed: int, prices: Ints, tasks: np.ndarray | None, rounds: int, temperature: float, strict: bool
    ) -> None:
        _sweep(*self._structs, seed, indexes(prices), len(prices), tasks, rounds, temperature, strict)

    def lift(self, prices: Ints, values: Floats) -> None:
        _lift(*self._structs, self.seed(), indexes(prices), len(prices), values)

    def drift(self, prices: Ints, goals: Floats, share: float) -> None:
        _drift(*self._structs, self.seed(), indexes(prices), len(prices), goals, share)

    def slopes(self, blur: float, spread: float, slope: Floats, load: Floats) -> None:
        _slopes(*self._structs, blur, spread, slope, load)
