"""A report in a few lines, for the terminal."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from idc_pricing_app.console import print_table, say

_HEADER = ["request", "sites", "", "slots", "price", "bought", "measured", "error"]


def print_summary(report: dict[str, Any], folder: Path) -> None:
    rows = [_request_row(request) for request in report["requests"]]
    rows += [_unpaid_row(sender) for sender in report["unpaid"]]
    print_table(_HEADER, rows)
    if "flat" in report:
        _print_outcome("a flat price", report["flat"])
        _print_outcome("our prices", report)
    for failure in report["failures"]:
        say(f"FAILED: {failure}")
    verdict = "Every rate was enforced (Mbit/s of frames)." if report["passed"] else "Enforcement failed."
    print(f"{verdict} See {folder}/report.json and report.png.")


def _sites(sender: dict[str, Any]) -> str:
    return f"{sender['src']} → {sender['dst']}"


def _request_row(request: dict[str, Any]) -> list[Any]:
    slots = str(request["start"])
    if request["end"] != request["start"]:
        slots += f"-{request['end']}"
    bought_mbps = request["rate"]
    measured_mbps = request["measured_rate"]
    error = f"{measured_mbps / bought_mbps - 1:+.1%}" if bought_mbps > 0 else request["state"]
    return [
        request["id"],
        _sites(request),
        request["protocol"],
        slots,
        request["unit_price"],
        bought_mbps,
        measured_mbps,
        error,
    ]


def _unpaid_row(sender: dict[str, Any]) -> list[Any]:
    return [sender["id"], _sites(sender), sender["protocol"], "", None, None, sender["measured_rate"], "unpaid"]


def _print_outcome(name: str, run: dict[str, Any]) -> None:
    limited_links = [link for link in run["links"] if link["target"]]
    peak_share = max((max(link["measured_load"]) / link["target"] for link in limited_links), default=0)
    rationed = sum(request["rationed"] for request in run["requests"])
    print(f"Under {name}: revenue {run['revenue']:,.0f}, peak load {peak_share:.0%} of target, {rationed} rationed.")
