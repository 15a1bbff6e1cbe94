"""idc-pricing compare"""

import time
from functools import partial
from typing import Callable, NamedTuple, Optional

import numpy as np

from ..model.market import Market
from ..pricing import SCHEMES, solve
from ..pricing.offer import Misfit
from . import market_options, options
from .terminal import in_currency, print_json, print_table, progress, say

_BOUND_EFFORT = 0.001  # only the bound of that plan is used


class _Outcome(NamedTuple):
    """What one scheme makes of the market. Its fields are the keys of the JSON."""

    scheme: str
    seconds: float
    revenue: float
    share_of_bound: float
    peak_load: float
    served: int
    rationed: int


def compare(
    file: market_options.RequestsFile,
    topology: market_options.Topology = "b4",
    epsilon: market_options.Epsilon = 0.1,
    min_price: market_options.MinPrice = "1",
    max_price: market_options.MaxPrice = "200",
    default_price: market_options.DefaultPrice = None,
    capacity: market_options.Capacity = None,
    capacity_unit: market_options.CapacityUnit = None,
    utilization: market_options.Utilization = 1.0,
    slot_seconds: market_options.SlotLength = "5m",
    currency: market_options.Currency = None,
    seed: market_options.Seed = 0,
    encoding: market_options.Encoding = None,
    as_json: options.AsJson = False,
) -> None:
    rules = market_options.read_rules(currency, min_price, max_price, default_price, epsilon, utilization)
    network = market_options.read_network(topology, capacity, capacity_unit)
    market, transfers = market_options.read_market(file, network, rules, encoding, slot_seconds, currency)
    if transfers:
        say(f"note: left out {len(transfers):,} transfers, which book at a tariff once it is set")
    outcomes = []
    misfits = {}
    with progress("Comparing") as report:

        def report_part(schemes_done: int, share_of_next: float) -> None:
            report((schemes_done + share_of_next) / len(SCHEMES))

        # This also loads the search, so that no scheme is timed for that.
        bound = solve(market, effort=_BOUND_EFFORT).upper_bound
        for schemes_done, scheme in enumerate(SCHEMES):
            try:
                outcomes.append(_try_scheme(market, scheme, seed, bound, partial(report_part, schemes_done)))
            except Misfit as misfit:
                misfits[scheme] = str(misfit)
    outcomes.sort(key=lambda outcome: -outcome.revenue)
    if as_json:
        schemes = [outcome._asdict() for outcome in outcomes]
        print_json({"upper_bound": bound, "requests": len(market.book), "schemes": schemes, "misfits": misfits})
        return
    _print_outcomes(outcomes, currency)
    if misfits:
        print(f"Do not fit this market: {', '.join(misfits)}. solve --scheme NAME says why.")


def _try_scheme(market: Market, scheme: str, seed: int, bound: float, report: Callable[[float], None]) -> _Outcome:
    began = time.perf_counter()
    plan = solve(market, scheme, seed=seed, progress=report)
    return _Outcome(
        scheme=scheme,
        seconds=time.perf_counter() - began,
        revenue=plan.revenue,
        share_of_bound=plan.revenue / bound if bound else 1.0,
        peak_load=float(plan.load.rates.max(initial=0)),
        served=int(np.count_nonzero(plan.rates)),
        rationed=int(plan.rationed.sum()),
    )


def _print_outcomes(outcomes: list[_Outcome], currency: Optional[str]) -> None:
    header = ["scheme", in_currency("revenue", currency), "of bound", "peak Mbit/s", "served", "rationed", "seconds"]
    rows = []
    for outcome in outcomes:
        share = f"{outcome.share_of_bound:.1%}"
        seconds = round(outcome.seconds, 2)
        rows.append(
            [outcome.scheme, outcome.revenue, share, outcome.peak_load, outcome.served, outcome.rationed, seconds]
        )
    print_table(header, rows)
