"""A run as a picture."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from idc_pricing_app.files.plots import BLUE, GREY, ORANGE, figure, save

from .judge import link_load
from .play import Recording

_COLUMNS = 4
_MOST_PANELS = 24


def draw_rates(path: Path, report: dict[str, Any], recording: Recording) -> None:
    """One panel a sender: the rate that it bought, and what its receiver got."""
    senders = [*report["requests"], *report["unpaid"]][:_MOST_PANELS]
    rows = -(-len(senders) // _COLUMNS)
    picture, axes = figure(rows, _COLUMNS, (11, 0.9 + 1.45 * rows), sharex=True, sharey=True)
    begin = recording.time_of(recording.first_slot)
    seconds = np.arange(recording.slots * recording.slot_seconds + 3)
    for panel, sender in zip(axes, senders):
        for contract in recording.requests.get(sender["id"], {}).get("contracts", []):
            span = [recording.time_of(slot) - begin for slot in (contract["start"], contract["end"] + 1)]
            panel.fill_between(span, contract["rate"], color=BLUE, alpha=0.22, linewidth=0)
        got = [recording.received[sender["id"]].mbps(begin + second, begin + second + 1) for second in seconds[:-1]]
        panel.stairs(got, seconds, color=ORANGE, linewidth=1.4, baseline=None, clip_on=False)
        terms = (
            "bought nothing"
            if "rate" not in sender
            else f"at {sender['unit_price']:.4g}"
            if sender["rate"]
            else sender["state"]
        )
        panel.set_title(f"{sender['id']}, {sender['protocol'].upper()}, {terms}", loc="left")
        panel.set_xticks(recording.slot_seconds * np.arange(0, recording.slots + 1, 1 + recording.slots // 8))
    axes[0].set_ylim(bottom=0)
    for panel in axes[len(senders) :]:
        panel.set_visible(False)
    for panel in axes[max(len(senders) - _COLUMNS, 0) : len(senders)]:
        panel.tick_params(labelbottom=True)
    picture.suptitle("Rate bought (shaded) and rate at the receiver (line). Every sender tries for more.")
    picture.supxlabel("seconds")
    picture.supylabel("Mbit/s")
    save(picture, path)


def draw_steering(path: Path, report: dict[str, Any], ours: Recording, flat: Recording) -> None:
    """The links that the flat price loads most: measured load and price, under it and under ours."""
    busiest = sorted(report["flat"]["links"], key=lambda link: -max(link["measured_load"]) / (link["target"] or 1e9))[
        :3
    ]
    picture, axes = figure(2, len(busiest), (11, 5.2), sharex=True, sharey="row")
    seconds, edges = (np.arange(ours.slots * ours.slot_seconds + 1), ours.slot_seconds * np.arange(ours.slots + 1))
    for load, price, entry in zip(axes, axes[len(busiest) :], busiest):
        link = entry["src"], entry["dst"]
        for recording, colour, style, label in ((flat, ORANGE, ":", "flat price"), (ours, BLUE, "-", "our prices")):
            looks = {"color": colour, "linestyle": style, "linewidth": 1.8, "baseline": None, "label": label}
            load.stairs(link_load(recording, link, recording.time_of(recording.first_slot) + seconds), seconds, **looks)
            price.stairs([prices[link] for prices in recording.link_prices], edges, **looks)
        if entry["target"]:
            load.axhline(entry["target"], color=GREY, linestyle="--", linewidth=1, label="target")
        load.set_title(f"{link[0]} → {link[1]}", loc="left")
        price.set_xlabel("seconds")
    axes[0].set(ylabel="measured load, Mbit/s", ylim=(0, None))
    axes[len(busiest)].set(ylabel="price", ylim=(0, None))
    axes[0].legend()
    picture.suptitle("The same requests under a flat price and under ours")
    save(picture, path)
