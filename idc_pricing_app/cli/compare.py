"""idc-pricing compare"""

from typing import Optional

from ..research.compare import Row
from ..research.compare import compare as compare_schemes
from . import market_options, options
from .terminal import in_currency, print_json, print_table, progress, say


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
    with progress("Comparing") as report:
        found = compare_schemes(market, seed=seed, progress=report)
    if as_json:
        rows = [row._asdict() for row in found.rows]
        count = len(market.book)
        print_json({"upper_bound": found.upper_bound, "requests": count, "schemes": rows, "misfits": found.misfits})
        return
    _print_outcomes(found.rows, currency)
    if found.misfits:
        print(f"Do not fit this market: {', '.join(found.misfits)}. solve --scheme NAME says why.")


def _print_outcomes(outcomes: list[Row], currency: Optional[str]) -> None:
    header = ["scheme", in_currency("revenue", currency), "of bound", "peak Mbit/s", "served", "rationed", "seconds"]
    rows = []
    for outcome in outcomes:
        share = f"{outcome.share_of_bound:.1%}"
        seconds = round(outcome.seconds, 2)
        rows.append(
            [outcome.scheme, outcome.revenue, share, outcome.peak_load, outcome.served, outcome.rationed, seconds]
        )
    print_table(header, rows)
