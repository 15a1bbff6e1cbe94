"""The paper's table and figures as files."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files import plots
from ..files.sheets import to_csv
from . import evaluation
from .evaluation import BOUND, HELD_AT, OURS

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
_FIGURE2_LOOKS = ((plots.BLUE, "--"), (plots.ORANGE, "-."), (plots.GREEN, ":"), (plots.GREY, "-"))
_AXIS_LABELS = {"users": "users", "max_price": "ceiling"}
_BAND_FLOOR_DIVISOR = 10  # a band stops at a tenth of its mean, since a logarithmic axis has no 0

Summary = dict[str, Any]
"""One point of Figure 3, as ``evaluation.summarize`` returns it."""


class _Measure(NamedTuple):
    """The keys of a mean and of its margin in a summary, and the label of their axis."""

    mean: str
    margin: str
    label: str


class _Sweep(NamedTuple):
    swept: str
    held: str


_REVENUE = _Measure("revenue", "revenue_margin", "mean revenue")
_SHARE = _Measure("share_of_bound", "share_margin", "share of the upper bound")
_SWEEPS = (_Sweep(swept="max_price", held="users"), _Sweep(swept="users", held="max_price"))


def write_tables(folder: Path, points: list[Summary]) -> None:
    curves = evaluation.figure2()
    rows = []
    for point in points:
        for scheme in point["revenue"]:
            measures = [point[measure].get(scheme) for measure in _MEASURES]
            rows.append([point["weights"], point["users"], point["max_price"], scheme, *measures])
    tables = {
        "table1": to_csv(["ratio", "questions"], evaluation.table1().items()),
        "figure2": to_csv(list(curves), zip(*curves.values())),
        "figure3": to_csv(["weights", "users", "max_price", "scheme", *_MEASURES], rows),
    }
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")


def draw(folder: Path, points: list[Summary]) -> None:
    _draw_figure2(folder / "figure2.png")
    _draw_figure3(folder / "figure3.png", points, _REVENUE)
    _draw_figure3(folder / "figure3-shares.png", points, _SHARE)


def _draw_figure2(path: Path) -> None:
    picture, (panel,) = plots.figure(1, 1, (6.5, 3.8))
    curves = evaluation.figure2()
    prices = curves.pop("price")
    for (name, revenues), (colour, style) in zip(curves.items(), _FIGURE2_LOOKS):
        panel.plot(prices, revenues, style, color=colour, label=name)
    panel.set(xlabel="unit price", ylabel="revenue", ylim=(0, None))
    panel.legend()
    plots.save(picture, path)


def _draw_figure3(path: Path, points: list[Summary], measure: _Measure) -> None:
    picture, panels = plots.figure(2, 2, (10, 7.2))
    for letter, panel, (weights, sweep) in zip("abcd", panels, itertools.product(evaluation.WEIGHTS, _SWEEPS)):
        line = [point for point in points if point["weights"] == weights and point[sweep.held] == HELD_AT]
        _draw_panel(panel, line, sweep.swept, measure, heavy_tail=measure == _REVENUE and weights == "pareto")
        panel.set_title(f"({letter}) {weights} weights, {_AXIS_LABELS[sweep.held]} {HELD_AT}", loc="left")
    picture.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    picture.suptitle("Figure 3, with 95% confidence intervals")
    plots.save(picture, path)


def _draw_panel(panel: Any, points: list[Summary], swept: str, measure: _Measure, *, heavy_tail: bool) -> None:
    points = sorted(points, key=lambda point: point[swept])
    x = [point[swept] for point in points]
    runs = points[0]["runs"]
    for scheme, (colour, marker) in _LOOKS.items():
        if scheme not in points[0][measure.mean]:
            continue
        if heavy_tail and runs[scheme] != runs[BOUND]:
            continue  # so heavy a tail makes a mean grow with the runs, so means of fewer runs would mislead
        means = np.array([point[measure.mean][scheme] for point in points])
        margins = np.array([point[measure.margin][scheme] for point in points])
        style = "--" if scheme in OURS else "-"
        label = f"{scheme} ({runs[scheme]:,} runs)"
        panel.plot(x, means, style, color=colour, marker=marker, markersize=4, linewidth=1.2, label=label)
        band_floor = np.maximum(means - margins, means / _BAND_FLOOR_DIVISOR)
        panel.fill_between(x, band_floor, means + margins, color=colour, alpha=0.13, linewidth=0)
    panel.set(xlabel=_AXIS_LABELS[swept], ylabel=measure.label, xticks=x)
    if heavy_tail:
        panel.set_yscale("log")
        panel.yaxis.set_major_formatter("{x:,.0f}")
    elif measure == _REVENUE:
        panel.set_ylim(0, None)
    else:
        panel.set_ylim(0, 1.02)
