"""What ``idc-pricing emulate`` does inside the sandbox. Its one argument is an ``Order``, as JSON."""

from __future__ import annotations

import json
import logging
import os
import shutil
import signal
import socket
import sys
import time
from pathlib import Path
from typing import Any

from mininet.cli import CLI
from mininet.log import setLogLevel

from idc_pricing_app.cli.terminal import print_table, say
from idc_pricing_app.config.loading import Settings

from . import picture
from .b4 import UNBOUGHT
from .controller import Controller, command
from .history import simulate_history
from .judge import judge
from .order import Order
from .play import Recording, play
from .relay import relay
from .scenario import Scenario, read_scenario
from .testbed import Testbed

_REST_PORT = 8080


def emulate(order: Order) -> bool:
    scenario, settings = read_scenario(order.scenario, order.topology, order.mode)
    folder, topology = Path(order.report), settings.topology
    say(f"Starting Open vSwitch and Mininet: {len(topology.sites)} switches, {len(topology.pairs)} links")
    testbed = Testbed(settings)
    if order.listener is not None:
        listener = socket.socket(fileno=order.listener)
        relay(listener, _REST_PORT)
        say(f"Dashboard and REST: http://127.0.0.1:{listener.getsockname()[1]}/")

    def run(name: str, config: dict[str, Any]) -> tuple[Controller, Recording]:
        say(f"Starting the controller on {order.framework}, with {name}")
        controller = Controller(command(order.framework), config, testbed.folder / name)
        try:
            controller.wait_for_rest()
            testbed.disconnect()
            testbed.connect()
            controller.wait_for_network()
            return controller, play(scenario, testbed, controller.client, say)
        finally:
            shutil.copy(controller.log, folder / "controller.log")

    flat = None
    if scenario.flat_price is not None:
        controller, flat = run("a flat price", _config(scenario, settings, scenario.flat_price))
        controller.stop()
    scenario.database = str(testbed.folder / "market.db")
    if scenario.history_days:
        say(f"Simulating {scenario.history_days} days of history")
        simulate_history(scenario, settings, time.time())
    prices = "posted" if scenario.market.mode == "posted" else scenario.market.scheme
    _, recording = run(f"{prices} prices", {**_config(scenario, settings), "database": scenario.database})
    report = {"scenario": order.scenario, "framework": order.framework, **judge(scenario, settings, recording)}
    picture.draw_rates(folder / "report.png", report, recording)
    if flat:
        report["flat"] = judge(scenario, settings, flat, steered=False)
        report["failures"] += [f"under the flat price, {failure}" for failure in report["flat"]["failures"]]
        report["passed"] = not report["failures"]
        picture.draw_steering(folder / "steering.png", report, recording, flat)
    (folder / "report.json").write_text(json.dumps(report, indent=1) + "\n")
    _summarize(report, folder)
    if order.listener is not None:
        for slot in (recording.first_slot, recording.first_slot + 1):
            say(f"Try: curl 'http://127.0.0.1:{listener.getsockname()[1]}/v1/prices?slot={slot}'")
        _keep(testbed)
    return report["passed"]


def _config(scenario: Scenario, settings: Settings, flat_price: float | None = None) -> dict[str, Any]:
    """Return the controller's config, with the network spelled out. A flat price knows no capacities."""
    config = scenario.model_dump(mode="json", include={"market", "dataplane", "limits"})
    if scenario.price_list and not flat_price:
        config["price_list"] = scenario.price_list.model_dump(mode="json", exclude_none=True)
    topology, ports = settings.topology, settings.wiring.ports
    config["sites"] = {
        name: {"dpid": hex(dpid), "prefixes": list(prefixes), "port": port, "mac": mac, "gateway": gateway}
        for name, dpid, prefixes, port, mac, gateway in settings.wiring.sites.values()
    }
    for name, position in topology.positions.items():
        config["sites"][name]["position"] = list(position)
    config["links"] = [
        {
            "a": a,
            "b": b,
            "capacity": None if flat_price or capacity is None else capacity * share,
            "a_port": ports.get((a, b, cable)),
            "b_port": ports.get((b, a, cable)),
            "min_price": settings.wiring.floors.get((a, b)),
        }
        for a, b, capacity in topology.pairs
        for cable, share in enumerate(topology.cables_of(a, b))
    ]
    config["market"].update(
        {
            "capacity": None,
            **({"mode": "clearing", "scheme": "fixed", "default_price": flat_price} if flat_price else {}),
        }
    )
    return config


def _summarize(report: dict[str, Any], folder: Path) -> None:
    def row(r: dict[str, Any]) -> list[Any]:
        error = f"{r['measured_rate'] / r['rate'] - 1:+.1%}" if r.get("rate") else r.get("state", "unpaid")
        slots = "" if "start" not in r else str(r["start"]) if r["start"] == r["end"] else f"{r['start']}-{r['end']}"
        return [
            r["id"],
            f"{r['src']} → {r['dst']}",
            r["protocol"],
            slots,
            r.get("unit_price"),
            r.get("rate"),
            r["measured_rate"],
            error,
        ]

    header = ["request", "sites", "", "slots", "price", "bought", "measured", "error"]
    print_table(header, map(row, [*report["requests"], *report["unpaid"]]))
    for name, run in (("a flat price", report["flat"]), ("our prices", report)) if "flat" in report else ():
        peak = max((max(link["measured_load"]) / link["target"] for link in run["links"] if link["target"]), default=0)
        rationed = sum(request["rationed"] for request in run["requests"])
        print(f"Under {name}: revenue {run['revenue']:,.0f}, peak load {peak:.0%} of target, {rationed} rationed.")
    for failure in report["failures"]:
        say(f"FAILED: {failure}")
    print(
        "Every rate was enforced (Mbit/s of frames)." if report["passed"] else "Enforcement failed.",
        f"See {folder}/report.json and report.png.",
    )


def _keep(testbed: Testbed) -> None:
    hosts = ", ".join(f"{host.name} is {site} ({host.IP()})" for site, host in testbed.hosts.items())
    say(f"The network stays up: {hosts}.")
    if os.path.samestat(os.fstat(0), os.stat(os.devnull)):
        signal.pause()
    say(UNBOUGHT)
    say("This is Mininet's prompt. Type exit to end it all.")
    setLogLevel("output")
    CLI.initReadline = classmethod(lambda cls: None)  # or it would leave a history file behind
    _Prompt(testbed.net)


class _Prompt(CLI):
    def do_pingall(self, line: str) -> None:
        """Ping between all hosts, waiting only briefly for each."""
        say(UNBOUGHT)
        super().do_pingall(line or "0.1")


if __name__ == "__main__":
    logging.getLogger("idc_pricing_app").setLevel(logging.ERROR)  # the command has said all this already
    try:
        sys.exit(0 if emulate(Order(**json.loads(sys.argv[1]))) else 1)
    except KeyboardInterrupt:
        sys.exit(1)
    except TimeoutError as error:
        sys.exit(f"idc-pricing: {error}")
