"""python -m benchmarks.rest [ROUNDS]: quotes and sales a second under wrk, beside a bare Flask app.

The servers take turns, so that a slow minute of the machine falls on all of them. Each figure is the rounds' median.
"""

from __future__ import annotations

import contextlib
import itertools
import random
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from idc_pricing_app.api.to_commands import CommandReader
from idc_pricing_app.config.loading import read_settings
from idc_pricing_app.market.requests.submit import enter
from idc_pricing_app.simulation.virtual_market import leading
from mininet_scenarios.controller import Controller, command, free_address

SOLD = 10_000
STORES = ("empty", "contracts", "terms")
_SECONDS = 3
_CALLS_A_TURN = 5000
_MILLISECONDS = {"us": 0.001, "ms": 1, "s": 1000}
CONFIG = {"market": {"currency": "EUR", "capacity": "400G"}, "price_list": {"default": "0.40 EUR/Mbps/month"}}
# Each call is for another pair of sites, and each sale for other packets.
_SCRIPT = """
local count = {first}
request = function()
  count = count + 1
  local src = 1 + count % 12
  local dst = 1 + (src + math.floor(count / 12) % 11) % 12
  {call}
end
"""
_QUOTE = (
    'return wrk.format("GET", string.format("/v1/quote?src=dc%d&dst=dc%d&rate=%d&{length}", src, dst, count % 99 + 1))'
)
_SALE = """local body = string.format(
    '{"src": "dc%d", "dst": "dc%d", "rate": 1, "price": 1, "slots": 12, "match": {"dst_port": %d}}',
    src, dst, 20000 + count)
  return wrk.format("POST", "/v1/requests", {["Content-Type"] = "application/json"}, body)"""
CALLS = {
    "quote": _QUOTE.replace("{length}", "slots=12"),
    "quote of a year": _QUOTE.replace("{length}", "duration=1y"),
    "sale": _SALE,
}


class Speed(NamedTuple):
    per_second: float
    slowest_percent_ms: float


def wrk(url: str, call: str, turn: int, folder: Path) -> Speed:
    script = folder / "calls.lua"
    script.write_text(_SCRIPT.replace("{call}", CALLS[call]).replace("{first}", str(turn * _CALLS_A_TURN)))
    arguments = ["wrk", "--threads=1", "--connections=8", f"--duration={_SECONDS}", "--latency", f"--script={script}"]
    said = subprocess.run([*arguments, url], check=True, capture_output=True, text=True).stdout
    if "Non-2xx" in said:
        raise SystemExit(f"some calls were refused:\n{said}")
    (per_second,) = re.findall(r"Requests/sec:\s+(\S+)", said)
    ((slowest, unit),) = re.findall(r"(?m)^ +99%\s+([\d.]+)(\w+)", said)
    return Speed(float(per_second), float(slowest) * _MILLISECONDS[unit])


@contextlib.contextmanager
def bare_app(folder: Path) -> Iterator[str]:
    address = free_address()
    host, port = address.split(":")
    with subprocess.Popen([sys.executable, "-m", "benchmarks.bare_rest", address, str(folder / "bare.db")]) as process:
        try:
            for _ in range(100):
                with contextlib.suppress(OSError), socket.create_connection((host, int(port))):
                    break
                time.sleep(0.1)
            yield f"http://{address}"
        finally:
            process.terminate()


def fill(database: Path, kind: str) -> None:
    """Sell contracts of an hour that start within the day, or terms of a year that start within 300 days."""
    chance = random.Random(0)
    pairs = itertools.cycle(itertools.permutations(range(1, 13), 2))
    now = time.time()
    with leading(read_settings(None, {**CONFIG, "database": str(database)})) as selling:
        reader = CommandReader(selling, now)
        first = selling.context.clock.first_open(now)
        with selling.context.database.write() as tx:
            for port, (src, dst) in zip(range(1, SOLD + 1), pairs):
                body: dict[str, Any] = {"src": f"dc{src}", "dst": f"dc{dst}", "rate": 1, "price": 99}
                if kind == "terms":
                    body.update(start=first + chance.randrange(300 * 288), duration="1y")
                else:
                    body.update(start=first + chance.randrange(24), slots=12)
                enter(selling, tx, reader.submit_request("operator", {**body, "match": {"dst_port": port}}), now)


@contextlib.contextmanager
def ours(folder: Path, holding: str) -> Iterator[str]:
    folder.mkdir()
    if holding != "empty":
        fill(folder / "idc-pricing.db", holding)
    controller = Controller(command("os-ken"), {**CONFIG, "listen": free_address(), "openflow": free_address()}, folder)
    try:
        controller.wait_for("its first answer", lambda client: client.quote("dc1", "dc2"))
        time.sleep(3)  # for the first plan
        yield controller.url
    finally:
        controller.stop()


def main(rounds: int) -> None:
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as servers:
        folder = Path(name)
        urls = {"bare app": servers.enter_context(bare_app(folder))}
        urls.update({holding: servers.enter_context(ours(folder / holding, holding)) for holding in STORES})
        for call in CALLS:
            turns = [{server: wrk(url, call, turn, folder) for server, url in urls.items()} for turn in range(rounds)]
            for server in urls:
                print(f"{call}, {server}: {_summary(turns, server)}", flush=True)


def _summary(turns: list[dict[str, Speed]], server: str) -> str:
    def against(peer: str) -> float:
        return statistics.median(turn[server].per_second / turn[peer].per_second for turn in turns)

    per_second, slowest_ms = map(statistics.median, zip(*(turn[server] for turn in turns)))
    return (
        f"{per_second:,.0f} a second; 99% within {slowest_ms:.0f} ms; "
        f"{against('bare app'):.2f} of the bare app, {against('empty'):.2f} of the empty store"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
