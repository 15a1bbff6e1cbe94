"""A run as a picture."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from idc_pricing_app.files.plots import BLUE, GREY, ORANGE, figure, save

from .judge import link_load
from .play import Link, Recording

_COLUMNS = 4
_MOST_PANELS = 24
_MOST_TICKS = 8
_SECONDS_AFTER_END = 2  # shown, so that traffic can be seen to stop
_BUSIEST_LINKS = 3
_UNLIMITED_MBPS = 1e9  # so that links with no target come last, in the order of their loads
_WIDTH_INCHES = 11
_TITLE_INCHES = 0.9
_ROW_INCHES = 1.45
_STEERING_INCHES = 5.2


def draw_rates(path: Path, report: dict[str, Any], recording: Recording) -> None:
    """One panel a sender: the rate that it bought, and what its receiver got."""
    senders = [*report["requests"], *report["unpaid"]][:_MOST_PANELS]
    rows = max(math.ceil(len(senders) / _COLUMNS), 1)  # all may have been refused
    size_inches = (_WIDTH_INCHES, _TITLE_INCHES + _ROW_INCHES * rows)
    picture, panels = figure(rows, _COLUMNS, size_inches, sharex=True, sharey=True)
    used_panels = panels[: len(senders)]
    for panel, sender in zip(used_panels, senders):
        _draw_sender(panel, sender, recording)
    panels[0].set_ylim(bottom=0)
    for panel in panels[len(senders) :]:
        panel.set_visible(False)
    for lowest_panel in used_panels[-_COLUMNS:]:
        lowest_panel.tick_params(labelbottom=True)
    picture.suptitle("Rate bought (shaded) and rate at the receiver (line). Every sender tries for more.")
    picture.supxlabel("seconds")
    picture.supylabel("Mbit/s")
    save(picture, path)


def _draw_sender(panel: Any, sender: dict[str, Any], recording: Recording) -> None:
    request = recording.requests.get(sender["id"])
    for contract in request["contracts"] if request else []:
        from_second = recording.time_of(contract["start"]) - recording.begins
        to_second = recording.time_of(contract["end"] + 1) - recording.begins
        panel.fill_between([from_second, to_second], contract["rate"], color=BLUE, alpha=0.22, linewidth=0)
    second_edges = np.arange(recording.slots * recording.slot_seconds + _SECONDS_AFTER_END + 1)
    received = recording.received[sender["id"]]
    measured_mbps = [received.mbps(at, at + 1) for at in recording.begins + second_edges[:-1]]
    panel.stairs(measured_mbps, second_edges, color=ORANGE, linewidth=1.4, baseline=None, clip_on=False)
    panel.set_title(f"{sender['id']}, {sender['protocol'].upper()}, {_outcome(sender)}", loc="left")
    slots_per_tick = 1 + recording.slots // _MOST_TICKS
    panel.set_xticks(recording.slot_seconds * np.arange(0, recording.slots + 1, slots_per_tick))


def _outcome(sender: dict[str, Any]) -> str:
    if "rate" not in sender:
        return "bought nothing"
    if sender["rate"] > 0:
        return f"at {sender['unit_price']:.4g}"
    return sender["state"]


def draw_steering(path: Path, report: dict[str, Any], ours: Recording, flat: Recording) -> None:
    """The links that the flat price loads most: measured load and price, under it and under ours."""
    busiest = sorted(report["flat"]["links"], key=_peak_share_of_target, reverse=True)[:_BUSIEST_LINKS]
    picture, panels = figure(2, len(busiest), (_WIDTH_INCHES, _STEERING_INCHES), sharex=True, sharey="row")
    load_panels = panels[: len(busiest)]
    price_panels = panels[len(busiest) :]
    for load_panel, price_panel, entry in zip(load_panels, price_panels, busiest):
        link = (entry["src"], entry["dst"])
        _draw_link(load_panel, price_panel, flat, link, color=ORANGE, linestyle=":", label="flat price")
        _draw_link(load_panel, price_panel, ours, link, color=BLUE, linestyle="-", label="our prices")
        if entry["target"]:
            load_panel.axhline(entry["target"], color=GREY, linestyle="--", linewidth=1, label="target")
        load_panel.set_title(f"{entry['src']} → {entry['dst']}", loc="left")
        price_panel.set_xlabel("seconds")
    load_panels[0].set(ylabel="measured load, Mbit/s", ylim=(0, None))
    price_panels[0].set(ylabel="price", ylim=(0, None))
    load_panels[0].legend()
    picture.suptitle("The same requests under a flat price and under ours")
    save(picture, path)


def _peak_share_of_target(link: dict[str, Any]) -> float:
    return max(link["measured_load"]) / (link["target"] or _UNLIMITED_MBPS)


def _draw_link(load_panel: Any, price_panel: Any, recording: Recording, link: Link, **style: str) -> None:
    second_edges = np.arange(recording.slots * recording.slot_seconds + 1)
    load_mbps = link_load(recording, link, recording.begins + second_edges)
    load_panel.stairs(load_mbps, second_edges, linewidth=1.8, baseline=None, **style)
    slot_edges = recording.slot_seconds * np.arange(recording.slots + 1)
    prices = [slot_prices[link] for slot_prices in recording.link_prices]
    price_panel.stairs(prices, slot_edges, linewidth=1.8, baseline=None, **style)
