"""The paper's table and figures as files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ..files import plots
from ..files.sheets import to_csv
from . import evaluation
from .evaluation import BOUND, OURS

_LOOKS = {
    BOUND: (plots.GREY, ""),
    "route": (plots.GREEN, "D"),
    "item": (plots.BLUE, "o"),
    "uniform": (plots.ORANGE, "s"),
    "flat-link": (plots.PINK, "^"),
    "random-uniform": (plots.YELLOW, "v"),
    "random-flat-link": (plots.SKY, "x"),
}
_MEASURES = ("runs", "revenue", "revenue_margin", "median", "share_of_bound", "share_margin")


def write_tables(folder: Path, points: list[dict[str, Any]]) -> None:
    curves = evaluation.figure2()
    rows = (
        [p["weights"], p["users"], p["max_price"], s, *(p[m].get(s) for m in _MEASURES)]
        for p in points
        for s in p["revenue"]
    )
    for name, text in {
        "table1": to_csv(["ratio", "questions"], evaluation.table1().items()),
        "figure2": to_csv(list(curves), zip(*curves.values())),
        "figure3": to_csv(["weights", "users", "max_price", "scheme", *_MEASURES], rows),
    }.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")


def draw(folder: Path, points: list[dict[str, Any]]) -> None:
    picture, (panel,) = plots.figure(1, 1, (6.5, 3.8))
    curves = evaluation.figure2()
    for name, colour, style in zip(
        list(curves)[1:], (plots.BLUE, plots.ORANGE, plots.GREEN, plots.GREY), ("--", "-.", ":", "-")
    ):
        panel.plot(curves["price"], curves[name], style, color=colour, label=name)
    panel.set(xlabel="unit price", ylabel="revenue", ylim=(0, None))
    panel.legend()
    plots.save(picture, folder / "figure2.png")
    _draw_panels(folder / "figure3.png", points, "revenue", "revenue_margin", "mean revenue")
    _draw_panels(folder / "figure3-shares.png", points, "share_of_bound", "share_margin", "share of the upper bound")


def _draw_panels(path: Path, points: list[dict[str, Any]], measure: str, margin: str, label: str) -> None:
    picture, panels = plots.figure(2, 2, (10, 7.2))
    sweeps = [
        (weights, *axes) for weights in evaluation.WEIGHTS for axes in (("max_price", "users"), ("users", "max_price"))
    ]
    for letter, panel, (weights, swept, held) in zip("abcd", panels, sweeps):
        line = sorted((p for p in points if p["weights"] == weights and p[held] == 200), key=lambda p: p[swept])
        x = [point[swept] for point in line]
        heavy = measure == "revenue" and weights == "pareto"
        for scheme, (colour, marker) in _LOOKS.items():
            # So heavy a tail makes a mean grow with the runs, so means of fewer runs would mislead.
            unlike = heavy and scheme in OURS and line[0]["runs"].get(scheme) != line[0]["runs"][BOUND]
            if scheme in line[0][measure] and not unlike:
                y, half = (np.array([point[key][scheme] for point in line]) for key in (measure, margin))
                name = f"{scheme} ({line[0]['runs'][scheme]:,} runs)"
                panel.plot(
                    x,
                    y,
                    "--" if scheme in OURS else "-",
                    color=colour,
                    marker=marker,
                    markersize=4,
                    linewidth=1.2,
                    label=name,
                )
                panel.fill_between(x, np.maximum(y - half, y / 10), y + half, color=colour, alpha=0.13, linewidth=0)
        names = {"users": "users", "max_price": "ceiling"}
        panel.set_title(f"({letter}) {weights} weights, {names[held]} 200", loc="left")
        panel.set(xlabel=names[swept], ylabel=label, xticks=x)
        if heavy:
            panel.set_yscale("log")
            panel.yaxis.set_major_formatter("{x:,.0f}")
        else:
            panel.set_ylim(0, None if measure == "revenue" else 1.02)
    picture.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    picture.suptitle("Figure 3, with 95% confidence intervals")
    plots.save(picture, path)
