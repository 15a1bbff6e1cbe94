"""idc-pricing simulate"""

from pathlib import Path
from typing import Annotated, Any, Optional

import numpy as np
from typer import Argument, Option

from ..config.loading import settle
from ..config.schema import Config
from ..files import plots
from ..files.requests_file import read_requests
from ..files.yaml_file import Document
from ..pricing import SCHEMES
from . import options as o
from .terminal import print_json, print_table, progress


def simulate(
    file: Annotated[Optional[Path], Argument(help="Requests, as for solve.", show_default="generated days")] = None,
    config: o.ConfigFile = None,
    topology: o.OtherTopology = None,
    mode: o.Mode = None,
    min_price: Annotated[Optional[float], Option(help="The floor of a price.", show_default="1")] = None,
    max_price: Annotated[Optional[float], Option(help="The ceiling of a price.", show_default="200")] = None,
    default_price: o.DefaultPrice = None,
    scheme: Annotated[Optional[str], Option(help=o.SCHEME_HELP, show_default="item")] = None,
    capacity: Annotated[Optional[float], Option(metavar="MBPS", help="For the links that have none.")] = None,
    utilization: Annotated[Optional[float], Option(help="The share of capacity that is for sale.")] = None,
    slot_seconds: Annotated[Optional[float], Option(show_default="3600")] = None,
    effort: Annotated[Optional[float], Option(help="Scales each clearing's search.", show_default="0.1")] = None,
    notice: Annotated[int, Option(min=0, max=1000, help="Slots ahead, for requests with no arrives.")] = 12,
    days: Annotated[int, Option(min=1, max=366, help="Of generated load.")] = 2,
    per_day: Annotated[int, Option(min=1, max=100_000, help="Generated requests a day.")] = 1000,
    flexible: Annotated[float, Option(min=0, max=1, help="The share of those with options.")] = 0.5,
    seed: o.Seed = 0,
    compare: Annotated[bool, Option(help="Also run flat and two-level prices, and first options only.")] = True,
    encoding: o.Encoding = None,
    plot: Annotated[Optional[Path], Option(help="Draw each run's load over time in this file.")] = None,
    as_json: o.AsJson = False,
) -> None:
    """Run the real market on a virtual clock, with no switches, to try settings."""
    from ..simulation import workloads
    from ..simulation.comparison import study

    if plot:
        plots.require_picture(plot)
    document = Document(config)
    document.default(("market", "slot_seconds"), 3600)
    document.default(("market", "effort"), 0.1)
    market = {
        "mode": mode,
        "min_price": min_price,
        "max_price": max_price,
        "default_price": default_price,
        "scheme": scheme,
        "capacity": capacity,
        "utilization": utilization,
        "slot_seconds": slot_seconds,
        "effort": effort,
        "seed": seed,
    }
    settings = settle(
        document, Config, {"topology": topology, **{f"market.{key}": value for key, value in market.items()}}
    )
    if file:
        entries = read_requests(file, settings.topology, encoding=encoding)
    else:
        flexible *= settings.config.market.mode == "posted" or SCHEMES[settings.config.market.scheme].takes_options
        random, seconds = np.random.default_rng(seed), settings.config.market.slot_seconds
        entries = workloads.days(random, settings.topology, days, per_day, seconds, flexible)
    with progress("Simulating") as report:
        found = study(settings, entries, notice, compare=compare, progress=report)
    if plot:
        _draw(found, plot)
    if as_json:
        print_json(found)
        return
    columns = {
        "revenue": "revenue",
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


def _draw(found: dict[str, Any], path: Path) -> None:
    picture, (panel,) = plots.figure(1, 1, (10, 3.6))
    for run, colour, style in zip(
        found["runs"], (plots.BLUE, plots.ORANGE, plots.GREEN, plots.PINK), ("-", "--", ":", "-.")
    ):
        hours = np.arange(len(run["load_by_slot"])) * found["slot_seconds"] / 3600
        panel.plot(
            hours,
            run["load_by_slot"],
            style,
            color=colour,
            linewidth=1.3,
            label=f"{run['name']}: earns {run['revenue']:,.0f}",
        )
    panel.set(xlabel="hours", ylabel="Mbit/s, summed over links", ylim=(0, None))
    picture.legend(loc="outside upper center", ncols=4)
    plots.save(picture, path)
