"""idc-pricing simulate"""

from pathlib import Path
from typing import Annotated, Any, Optional

import numpy as np
from typer import Argument, Option

from ..config.loading import Settings, settle
from ..config.schema import Config
from ..files import plots, units
from ..files.requests_file import read_requests
from ..files.traffic_file import read_traffic
from ..files.yaml_file import Document
from ..market.selling.ways import way_for
from ..model.errors import InputError, require_between
from ..research.study import set_defaults
from ..simulation import picture, traffic_customers, workloads
from ..simulation.comparison import load_figures, study
from . import market_options as m
from . import options as o
from .terminal import in_currency, print_json, print_table, progress


def _traffic(text: str, metavar: Optional[str] = None, **more: Any) -> Any:
    return Option(help=f"Your own traffic. {text}", metavar=metavar, **more)


def simulate(
    file: Annotated[Optional[Path], Argument(help="Requests, as for solve.", show_default="generated days")] = None,
    config: m.ConfigFile = None,
    topology: m.OtherTopology = None,
    mode: Annotated[
        Optional[str],
        Option(help="clearing or posted.", show_default="posted with a list, --traffic, --tariff or --seller"),
    ] = None,
    tariff: m.Tariff = None,
    seller: m.Seller = None,
    min_price: Annotated[Optional[str], m.price("The floor of a price.", "1")] = None,
    max_price: Annotated[Optional[str], m.price("The ceiling of a price.", "200")] = None,
    default_price: m.DefaultPrice = None,
    currency: m.Currency = None,
    scheme: Annotated[Optional[str], Option(help=m.SCHEME_HELP, show_default="item")] = None,
    capacity: m.MissingCapacity = None,
    capacity_unit: m.CapacityUnit = None,
    utilization: Annotated[Optional[float], Option(help="The share of capacity that is for sale.")] = None,
    slot_seconds: Annotated[Optional[str], m.slot_length("1h")] = None,
    effort: Annotated[Optional[float], Option(help="Scales each clearing's search.", show_default="0.1")] = None,
    notice: Annotated[int, Option(min=0, max=1000, help="Slots ahead, for requests with no arrives.")] = 12,
    days: Annotated[int, Option(min=1, max=366, help="Of generated load.")] = 2,
    per_day: Annotated[int, Option(min=1, max=100_000, help="Requests a day, generated or drawn from traffic.")] = 1000,
    flexible: Annotated[float, Option(min=0, max=1, help="The share of those with options.")] = 0.5,
    traffic: Annotated[Optional[Path], _traffic("Draw customers from this series of traffic matrices.", "FILE")] = None,
    traffic_unit: Annotated[Optional[str], _traffic("Of its bare rates.", "UNIT", show_default="Mbit/s")] = None,
    traffic_interval: Annotated[
        Optional[str], _traffic("How long a matrix lasts, if it has no time.", "DURATION", show_default="15m")
    ] = None,
    willingness: Annotated[str, _traffic("The median sender's limit, per Mbit/s and hour.", "AMOUNT")] = "30",
    spread: Annotated[float, _traffic("The standard deviation of the limits' logarithm.", min=0, max=3)] = 0.5,
    seed: m.Seed = 0,
    compare: Annotated[
        bool, Option("--compare/--no-compare", help="Also run the list, flat prices, and first options only.")
    ] = True,
    encoding: m.Encoding = None,
    plot: Annotated[Optional[Path], Option(help="Draw the revenues, the load and its peaks in this file.")] = None,
    as_json: o.AsJson = False,
) -> None:
    if plot:
        plots.require_picture(plot)
    if file and traffic:
        raise InputError("takes the place of a file of requests; give one of them", "traffic")
    document = Document(config)
    set_defaults(document, posted=bool(traffic or tariff or seller))
    flags = {
        "mode": mode,
        "tariff": tariff,
        "posted_by": seller,
        "min_price": min_price,
        "max_price": max_price,
        "default_price": default_price,
        "currency": currency,
        "scheme": scheme,
        "capacity": capacity,
        "utilization": utilization,
        "slot_seconds": slot_seconds,
        "effort": effort,
        "seed": seed,
    }
    flags = {"topology": topology, "capacity_unit": capacity_unit, **{f"market.{k}": v for k, v in flags.items()}}
    settings = settle(document, Config, flags)
    market = settings.config.market
    network = settings.topology
    random = np.random.default_rng(seed)
    more: dict[str, Any] = {}
    if not way_for(settings).takes_options(settings):
        flexible = 0.0
    entries: Any
    if traffic:
        limit = units.Money(market.currency).amount(willingness, "willingness", per_rate=True)
        require_between("willingness", limit, 1e-9, 1e9)
        assumption = traffic_customers.Assumption(limit, spread, flexible)
        entries, more = _from_traffic(settings, traffic, traffic_unit, traffic_interval, assumption, per_day)
    elif file:
        read = read_requests(
            file, network, encoding=encoding, slot_seconds=market.slot_seconds, currency=market.currency, attempts=True
        )
        entries, more["first_slot"] = workloads.from_first_day(read, market.clock, m.DATED_FROM)
    else:
        entries = workloads.days(random, network, days, per_day, market.slot_seconds, flexible)
    with progress("Simulating") as report:
        found = {**study(settings, entries, notice, compare=compare, progress=report), **more}
    if plot:
        plots.save(picture.plot_study(found), plot)
    (print_json if as_json else _summarize)(found)


def _from_traffic(
    settings: Settings,
    path: Path,
    unit: Optional[str],
    interval: Optional[str],
    assumption: traffic_customers.Assumption,
    per_day: int,
) -> tuple[Any, dict[str, Any]]:
    """Return the customers, and what the document says of them."""
    market = settings.config.market
    network = settings.topology
    if (seconds := units.seconds(interval, "traffic_interval") if interval else None) is not None:
        require_between("traffic_interval", seconds, 1, 1e7)
    series = read_traffic(path, network, unit, seconds)
    random = np.random.default_rng(market.seed)
    unpriced = load_figures(traffic_customers.unpriced_load(series, network, market.slot_seconds), network)
    return traffic_customers.customers(random, series, assumption, per_day, market.slot_seconds), {
        "assumption": {**assumption._asdict(), "text": str(assumption)},
        "unpriced": {"name": "no prices", **unpriced},
    }


def _summarize(found: dict[str, Any]) -> None:
    columns = {
        in_currency("revenue", found["currency"]): "revenue",
        "GB": "gigabytes",
        "served": "served",
        "rationed": "rationed",
        "refused": "refused",
        "peak/mean": "peak_to_average",
        "oversold": "oversold",
        "late": "deadlines_missed",
    }
    print_table(
        [f"{found['requests']:,} requests", *columns, "welfare", "prices"],
        (
            [run["name"], *(run[key] for key in columns.values()), f"{run['welfare_share']:.1%}", run["prices"]]
            for run in found["runs"]
        ),
    )
    print("Welfare is a share of what a planner who knew every request beforehand could reach.")
    at_list = found["runs"][0]["at_list"]
    if at_list:
        interval = f"{at_list['low']:,.2f} to {at_list['high']:,.2f}"
        print(
            f"From its own sales, the market estimates the list's revenue at {at_list['estimate']:,.2f} ({interval})."
        )
    if "unpriced" in found:
        before, after = (max(run["busiest_link_by_slot"]) for run in (found["unpriced"], found["runs"][0]))
        print(
            f"The busiest link peaks at {after:,.0f} Mbit/s. With no prices, on shortest routes, it is {before:,.0f}."
        )
        print(f"Assumed: {found['assumption']['text']}. See --willingness, --spread and --flexible.")
