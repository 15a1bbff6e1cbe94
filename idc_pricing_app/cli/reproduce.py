"""idc-pricing reproduce"""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..files.plots import require_matplotlib
from ..model.errors import InputError
from ..paper import evaluation, figures
from . import market_options as m
from . import options as o
from .terminal import print_json, print_table, progress, say


def reproduce(
    runs: Annotated[int, Option(min=1, max=10**6, help="Markets a point, for the paper's schemes.")] = 1000,
    our_runs: Annotated[int, Option(min=0, help="How many of those item and route price too.")] = 10,
    out: Annotated[Path, Option(metavar="DIR", help="Where the plots and CSV files go.")] = Path("reproduction"),
    seed: m.Seed = 0,
    jobs: Annotated[int, Option(min=0, help="Processes.", show_default="one a core")] = 0,
    as_json: o.AsJson = False,
) -> None:
    out.mkdir(parents=True, exist_ok=True)
    with progress("Figure 3") as report:
        points = evaluation.figure3(runs, our_runs, seed, jobs or -1, report)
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
    print("\nFigure 3: mean bound over mean uniform revenue, and each scheme's mean share of the bound")
    shown = [point for point in points if (point["users"], point["max_price"]) in evaluation.CORNERS]
    schemes = list(shown[0]["share_of_bound"])
    print_table(
        ["weights", "users", "ceiling", "bound / uniform", *schemes],
        (
            [
                p["weights"],
                p["users"],
                p["max_price"],
                p["revenue"][evaluation.BOUND] / p["revenue"]["uniform"],
                *(f"{p['share_of_bound'][s]:.0%}" for s in schemes),
            ]
            for p in shown
        ),
    )
    print(f"The plots and CSV files are in {out}.")
