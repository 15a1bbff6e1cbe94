"""Link prices by CP-SAT, in whole cents. It runs as a process of its own, since OR-Tools holds another HiGHS.

It reads the bids and the seconds as JSON, and prints the time and the prices of each better solution.
"""

from __future__ import annotations

import json
import os
import sys
import time
from typing import Any

from ortools.sat.python import cp_model


def main(links: int, bundles: list[Any], ceiling: float, seconds: float) -> None:
    began = time.monotonic()
    model = cp_model.CpModel()
    top = round(100 * ceiling)
    earned = []
    prices = [model.new_int_var(0, top, "") for _ in range(links)]
    for route, steps in bundles:
        posted = sum(prices[link] for link in route)
        before = None
        for limit, rate in steps:
            buys = model.new_bool_var("")
            paid = model.new_int_var(0, min(round(100 * limit), top), "")
            model.add(paid <= posted)
            if limit < ceiling:
                model.add(posted <= round(100 * limit)).only_enforce_if(buys)
                model.add(paid <= round(100 * limit) * buys)
            if before is not None:
                model.add_implication(before, buys)
            earned.append(round(1000 * rate) * paid)
            before = buys
    model.maximize(sum(earned))

    class Report(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            print(json.dumps([time.monotonic() - began, [self.value(price) / 100 for price in prices]]), flush=True)

    solver = cp_model.CpSolver()
    # With fewer than eight workers it leaves out most of its neighbourhood searches. They share the same cores.
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = max(os.cpu_count() or 1, 8)
    solver.solve(model, Report())


if __name__ == "__main__":
    main(*json.load(sys.stdin))
