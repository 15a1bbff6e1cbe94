"""A plan's link prices and loads as a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..files import plots
from ..pricing import Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINKS = 40
_WIDTH_INCHES = 10
_TITLE_INCHES = 1.2
_LINK_INCHES = 0.19
_HALF_CELL = 0.5  # cells are centred on whole numbers


def plot_plan(plan: Plan) -> Figure:
    """Draw the busiest links, in the topology's order."""
    market = plan.market
    peak_mbps = plan.load.rates.max(axis=0)
    busiest = np.argsort(-peak_mbps, kind="stable")[:_MOST_LINKS]
    shown = np.sort(busiest)
    links = [market.topology.links[index] for index in shown]
    prices = np.array([plan.tariff.by_slot(link, market.first, market.slots) for link in links])
    loads_mbps = plan.load.rates[:, shown].T

    size_inches = (_WIDTH_INCHES, _TITLE_INCHES + _LINK_INCHES * len(links))
    picture, (price_panel, load_panel) = plots.figure(1, 2, size_inches, sharey=True)
    _draw_panel(picture, price_panel, "link price", prices, market.first)
    _draw_panel(picture, load_panel, "load, Mbit/s", loads_mbps, market.first)
    price_panel.set_yticks(range(len(links)), [" → ".join(link) for link in links])
    price_panel.set_ylim(len(links) - _HALF_CELL, -_HALF_CELL)  # the first link on top
    picture.suptitle(f"{plan.scheme}: revenue {plan.revenue:,.0f}, upper bound {plan.upper_bound:,.0f}")
    return picture


def _draw_panel(picture: Any, panel: Any, title: str, values: np.ndarray, first_slot: int) -> None:
    """Draw values by link and slot: as bars if there is one slot, and otherwise as colours."""
    link_count, slot_count = values.shape
    if slot_count == 1:
        panel.barh(range(link_count), values[:, 0], color=plots.BLUE)
    else:
        left = first_slot - _HALF_CELL
        top = -_HALF_CELL
        extent = (left, left + slot_count, top + link_count, top)
        image = panel.imshow(values, aspect="auto", cmap="cividis", extent=extent, interpolation="nearest")
        picture.colorbar(image)
        panel.set_xlabel("slot")
        panel.xaxis.get_major_locator().set_params(integer=True)
    panel.set_title(title, loc="left")
