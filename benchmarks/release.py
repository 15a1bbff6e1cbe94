"""This checkout's commands beside an earlier release's: python -m benchmarks.release ITS_PYTHON [MARKET]...

Times are those of the whole command, from reading the file to printing the plan.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from idc_pricing_app.cli.terminal import print_table
from mininet_scenarios.controller import Controller, command, free_address

from . import markets
from .measure import timed


def run(folder: Path, python: str, *arguments: object) -> str:
    return subprocess.run([python, *map(str, arguments)], cwd=folder, capture_output=True, text=True, check=True).stdout


def solve(folder: Path, python: str, name: str) -> tuple[float, float, float]:
    """Return the revenue, its share of the bound, and the seconds."""
    path = markets.write(name, folder)
    capacity = markets.CASES[name].capacity
    flags = ["--json", *(["--capacity", capacity] if capacity else [])]
    text, seconds = timed(partial(run, folder, python, "-m", "idc_pricing_app", "solve", path, *flags))
    plan = json.loads(text)
    return plan["revenue"], plan["revenue"] / plan["upper_bound"], seconds


def starts(folder: Path, pythons: list[str]) -> None:
    controller = Controller(command("os-ken"), {"listen": free_address(), "openflow": free_address()}, folder)
    try:
        controller.wait_for("the lead", lambda client: client.status()["last_clearing"])
        quote = "-m", "idc_pricing_app", "quote", "dc1", "dc5", "--url", controller.url
        _, bare = timed(partial(run, folder, sys.executable, "-c", "import requests, typer, rich"), 9)
        for python in pythons:
            _, seconds = timed(partial(run, folder, python, *quote), 9)
            print(
                f"{python}: quote takes {seconds:.2f} s, {seconds / bare:.2f} times importing requests, typer and rich"
            )
    finally:
        controller.stop()


def main(folder: Path, earlier: str, names: list[str]) -> None:
    rows = []
    solve(folder, earlier, "small-1")  # it may have to compile
    starts(folder, [earlier, sys.executable])
    for name in names:
        (before, old_share, old_seconds), (revenue, share, seconds) = (
            solve(folder, p, name) for p in (earlier, sys.executable)
        )
        ratios = revenue / before - 1, seconds / old_seconds, markets.gap(name, revenue), old_share, share
        rows.append([name, seconds, *(f"{ratio:.2%}" for ratio in ratios)])
    print_table(["market", "seconds", "more revenue", "of its time", "gap", "its share of the bound", "ours"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), str(Path(sys.argv[1]).absolute()), sys.argv[2:] or list(markets.CASES))
