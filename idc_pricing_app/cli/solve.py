"""idc-pricing solve"""

from pathlib import Path
from typing import Annotated, Optional

from typer import Option

from .. import pricing
from ..files import plots, units
from ..model.clock import Clock
from ..model.demand import Demand, demand_from
from ..model.errors import InputError
from ..pricing.transfers.booking import book_transfers
from ..research.plan_picture import plot_plan
from . import market_options, options
from .plan_csv import plan_csv
from .plan_summary import print_summary
from .terminal import print_json, progress


def solve(
    file: market_options.RequestsFile,
    topology: market_options.Topology = "b4",
    scheme: Annotated[str, Option(help=market_options.SCHEME_HELP)] = "item",
    epsilon: market_options.Epsilon = 0.1,
    min_price: market_options.MinPrice = "1",
    max_price: market_options.MaxPrice = "200",
    default_price: market_options.DefaultPrice = None,
    capacity: market_options.Capacity = None,
    capacity_unit: market_options.CapacityUnit = None,
    utilization: market_options.Utilization = 1.0,
    seed: market_options.Seed = 0,
    effort: Annotated[float, Option(help="Scales the search of item and route.")] = 1.0,
    time_limit: Annotated[
        Optional[str], Option(metavar="DURATION", help="As 30s. The best plan so far is then returned.")
    ] = None,
    exact: Annotated[bool, Option("--exact", help="Let HiGHS prove how near the best item or route is.")] = False,
    representative: Annotated[
        Optional[str], Option(help="With uniform: price from this demand, as alpha-fair,WEIGHT,ALPHA or as steps.")
    ] = None,
    slot_seconds: market_options.SlotLength = "5m",
    currency: market_options.Currency = None,
    encoding: market_options.Encoding = None,
    csv: Annotated[Optional[Path], Option(help="Write every request's outcome to this file.")] = None,
    plot: Annotated[Optional[Path], Option(help="Draw link prices and loads in this file.")] = None,
    as_json: options.AsJson = False,
) -> None:
    for source in (file, Path(topology)):
        market_options.require_other_file(source, csv, plot)
    if plot:
        plots.require_picture(plot)
    rules = market_options.read_rules(currency, min_price, max_price, default_price, epsilon, utilization)
    network = market_options.read_network(topology, capacity, capacity_unit)
    market, transfers = market_options.read_market(file, network, rules, encoding, slot_seconds, currency)
    clock = Clock(units.seconds(slot_seconds, "slot_seconds"), 0)
    with progress("Pricing") as report:
        plan = pricing.solve(
            market,
            scheme,
            seed=seed,
            effort=effort,
            time_limit=units.seconds(time_limit, "time_limit") if time_limit else None,
            exact=exact,
            representative=_read_demand(representative) if representative else None,
            progress=report,
        )
    booked = book_transfers(plan, transfers, clock.slot_seconds)
    violations = pricing.audit(plan)
    if csv:
        csv.write_text(plan_csv(plan, booked, clock), encoding="utf-8-sig")
    if plot:
        plots.save(plot_plan(plan), plot)
    if as_json:
        document = plan.document()
        if currency:
            document["currency"] = currency
        document["transfers"] = booked
        document["audit"] = {"fair": not violations, "violations": [violation._asdict() for violation in violations]}
        print_json(document)
    else:
        print_summary(plan, booked, violations, clock, currency)


def _read_demand(text: str) -> Demand:
    """Read a curve, as its name, weight and alpha, or else steps."""
    utility, *numbers = text.split(",")
    try:
        if len(numbers) == 2:
            weight, alpha = numbers
            return demand_from(utility, float(weight), float(alpha), None)
        return demand_from(None, None, None, units.steps(text))
    except ValueError as error:
        raise InputError(f'{error}; write it as alpha-fair,30,1.2 or "30:5 45:2"', "representative") from None
