"""idc-pricing compare"""

import time
from functools import partial
from typing import Any

import numpy as np

from ..pricing import SCHEMES, solve
from ..pricing.offer import Misfit
from . import market_options as m
from . import options as o
from .terminal import in_currency, print_json, print_table, progress, say


def compare(
    file: m.RequestsFile,
    topology: m.Topology = "b4",
    epsilon: m.Epsilon = 0.1,
    min_price: m.MinPrice = "1",
    max_price: m.MaxPrice = "200",
    default_price: m.DefaultPrice = None,
    capacity: m.Capacity = None,
    capacity_unit: m.CapacityUnit = None,
    utilization: m.Utilization = 1.0,
    slot_seconds: m.SlotLength = "5m",
    currency: m.Currency = None,
    seed: m.Seed = 0,
    encoding: m.Encoding = None,
    as_json: o.AsJson = False,
) -> None:
    rules = m.read_rules(currency, min_price, max_price, default_price, epsilon, utilization)
    network = m.read_network(topology, capacity, capacity_unit)
    market, transfers = m.read_market(file, network, rules, encoding, slot_seconds, currency)
    if transfers:
        say(f"note: left out {len(transfers):,} transfers, which book at a tariff once it is set")
    found: list[dict[str, Any]] = []
    misfits = {}
    with progress("Comparing") as report:

        def report_part(done: int, part: float) -> None:
            report((done + part) / len(SCHEMES))

        # This also loads the search, so that no scheme is timed for that.
        bound = solve(market, effort=0.001).upper_bound
        for done, scheme in enumerate(SCHEMES):
            began = time.perf_counter()
            try:
                plan = solve(market, scheme, seed=seed, progress=partial(report_part, done))
            except Misfit as misfit:
                misfits[scheme] = str(misfit)
                continue
            found.append(
                {
                    "scheme": scheme,
                    "seconds": time.perf_counter() - began,
                    "revenue": plan.revenue,
                    "share_of_bound": plan.revenue / bound if bound else 1.0,
                    "peak_load": float(plan.load.rates.max(initial=0)),
                    "served": int(np.count_nonzero(plan.rates)),
                    "rationed": int(plan.rationed.sum()),
                }
            )
    found.sort(key=lambda row: -row["revenue"])
    if as_json:
        print_json({"upper_bound": bound, "requests": len(market.book), "schemes": found, "misfits": misfits})
        return
    print_table(
        ["scheme", in_currency("revenue", currency), "of bound", "peak Mbit/s", "served", "rationed", "seconds"],
        (
            [
                r["scheme"],
                r["revenue"],
                f"{r['share_of_bound']:.1%}",
                r["peak_load"],
                r["served"],
                r["rationed"],
                round(r["seconds"], 2),
            ]
            for r in found
        ),
    )
    if misfits:
        print(f"Do not fit this market: {', '.join(misfits)}. solve --scheme NAME says why.")
