"""idc-pricing reproduce"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..files.plots import require_matplotlib
from ..model.errors import InputError
from ..paper import evaluation, figures
from . import market_options, options
from .terminal import print_json, print_table, progress, say

_ONE_JOB_A_CORE = -1  # as joblib writes it


def reproduce(
    runs: Annotated[int, Option(min=1, max=10**6, help="Markets a point, for the paper's schemes.")] = 1000,
    our_runs: Annotated[int, Option(min=0, help="How many of those item and route price too.")] = 10,
    out: Annotated[Path, Option(metavar="DIR", help="Where the plots and CSV files go.")] = Path("reproduction"),
    seed: market_options.Seed = 0,
    jobs: Annotated[int, Option(min=0, help="Processes.", show_default="one a core")] = 0,
    as_json: options.AsJson = False,
) -> None:
    out.mkdir(parents=True, exist_ok=True)
    with progress("Figure 3") as report:
        points = evaluation.figure3(runs, our_runs, seed, jobs or _ONE_JOB_A_CORE, report)
    figures.write_tables(out, points)
    try:
        require_matplotlib()
    except InputError as error:
        say(f"note: wrote the CSV files only; {error}")
    else:
        figures.draw(out, points)
    table1 = evaluation.table1()
    if as_json:
        print_json({"table1": table1, "figure3": points})
        return
    print_table(["Table I: 1 + ε", *table1], [["questions a user", *table1.values()]])
    _print_corners(points)
    print(f"The plots and CSV files are in {out}.")


def _print_corners(points: list[dict[str, Any]]) -> None:
    print("\nFigure 3: mean bound over mean uniform revenue, and each scheme's mean share of the bound")
    corners = [point for point in points if (point["users"], point["max_price"]) in evaluation.CORNERS]
    schemes = list(corners[0]["share_of_bound"])
    rows = []
    for point in corners:
        bound_over_uniform = point["revenue"][evaluation.BOUND] / point["revenue"]["uniform"]
        shares = [f"{point['share_of_bound'][scheme]:.0%}" for scheme in schemes]
        rows.append([point["weights"], point["users"], point["max_price"], bound_over_uniform, *shares])
    print_table(["weights", "users", "ceiling", "bound / uniform", *schemes], rows)
