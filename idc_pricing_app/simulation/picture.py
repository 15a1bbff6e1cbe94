"""A simulation's answer as one picture: what each regime earns, and what it does to the load."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files import plots
from .comparison import FIRST_OPTION, FLAT, OURS, PRICE_LIST, TWO_LEVEL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {
    PRICE_LIST: plots.GREY,
    OURS: plots.BLUE,
    FIRST_OPTION: plots.SKY,
    FLAT: plots.ORANGE,
    TWO_LEVEL: plots.GREEN,
}


def plot_study(found: dict[str, Any]) -> Figure:
    """Draw what ``study`` returns, or ``simulate --json`` prints."""
    picture, panels = plots.figure(2, 2, (11, 5.6), width_ratios=(3.2, 1), sharex="col")
    total, earned, peak, _ = panels
    runs = found["runs"]
    unpriced = found.get("unpriced")
    everything = [*runs, *filter(None, [unpriced])]
    limited = any(any(run["fullest_link_by_slot"]) for run in everything)
    in_gbps = max(max(run["load_by_slot"]) for run in everything) >= 5000
    unit, scale = ("Gbit/s", 1e-3) if in_gbps else ("Mbit/s", 1)
    worst, worst_scale = ("fullest_link_by_slot", 100) if limited else ("busiest_link_by_slot", scale)
    for panel, key, factor in ((total, "load_by_slot", scale), (peak, worst, worst_scale)):
        for run in reversed([run for run in runs if run["name"] in (OURS, FLAT)] + [unpriced] * bool(unpriced)):
            hours = np.arange(len(run[key])) * found["slot_seconds"] / 3600
            values = np.array(run[key]) * factor
            label = f"{run['name']}, peak {values.max():,.0f}"
            panel.plot(hours, values, color=_COLOURS.get(run["name"], plots.GREY), linewidth=1.2, label=label)
        panel.set_ylim(0, panel.get_ylim()[1] * 1.15)
        panel.legend(loc="upper left", ncols=3)
    total.set_title(f"Load summed over links, {unit}", loc="left")
    peak.set_title("The fullest link, % of its capacity" if limited else f"The busiest link, {unit}", loc="left")
    peak.set_xlabel("hours")
    _draw_revenue(picture, earned, panels[3], found)
    if assumption := found.get("assumption"):
        picture.supxlabel(textwrap.fill(f"Assumed: {assumption['text']}.", 170))
    return picture


def _draw_revenue(picture: Any, upper: Any, lower: Any, found: dict[str, Any]) -> None:
    panel = picture.add_subplot(upper.get_gridspec()[:, 1])
    runs = found["runs"]
    upper.remove()
    lower.remove()
    names = [run["name"] for run in runs]
    revenues = [run["revenue"] for run in runs]
    panel.barh(range(len(runs)), revenues, 0.4, color=[_COLOURS[name] for name in names])
    for n, (name, revenue) in enumerate(zip(names, revenues)):
        panel.text(0, n - 0.25, f"{name}: {revenue:,.0f}", va="bottom")
    panel.set_ylim(max(len(runs), 4) - 0.5, -0.7)
    panel.set_title(f"Revenue, {found['currency']}" if found["currency"] else "Revenue", loc="left")
    panel.axis("off")
