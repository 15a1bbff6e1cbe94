"""How long the commands take: python -m benchmarks.commands [MARKET]...

Times are those of the whole command, from reading the file to printing the plan.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from idc_pricing_app.cli.terminal import print_table
from mininet_scenarios.controller import Controller, command, free_address

from . import markets
from .measure import timed


def run(folder: Path, *arguments: object) -> str:
    words = [sys.executable, *map(str, arguments)]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, check=True).stdout


def solve(folder: Path, name: str, *flags: object) -> tuple[dict[str, Any], float]:
    """Return the plan, and the seconds."""
    path = markets.write(name, folder)
    capacity = markets.CASES[name].capacity
    flags += ("--capacity", capacity) if capacity else ()
    text, seconds = timed(partial(run, folder, "-m", "idc_pricing_app", "solve", path, "--json", *flags))
    return json.loads(text), seconds


def time_a_quote(folder: Path) -> None:
    controller = Controller(command("os-ken"), {"listen": free_address(), "openflow": free_address()}, folder)
    try:
        controller.wait_for("the lead", lambda client: client.status()["last_clearing"])
        _, bare = timed(partial(run, folder, "-c", "import requests, typer, rich"), 9)
        quote = "-m", "idc_pricing_app", "quote", "dc1", "dc5", "--url", controller.url
        _, seconds = timed(partial(run, folder, *quote), 9)
        print(f"quote takes {seconds:.2f} s, {seconds / bare:.2f} times importing requests, typer and rich")
    finally:
        controller.stop()


def main(folder: Path, names: list[str]) -> None:
    time_a_quote(folder)
    rows = []
    for name in names:
        plan, seconds = solve(folder, name)
        _, without_search = solve(folder, name, "--scheme", "fixed")
        shares = markets.gap(name, plan["revenue"]), plan["revenue"] / plan["upper_bound"]
        rows.append([name, seconds, seconds / without_search, *(f"{share:.2%}" for share in shares)])
    print_table(["market", "seconds", "times the fixed scheme's", "below the best known", "of the bound"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1:] or list(markets.CASES))
