"""What ``idc-pricing emulate`` does inside the sandbox. Its one argument is an ``Order``, as JSON."""

from __future__ import annotations

import json
import logging
import shutil
import socket
import sys
import time
from pathlib import Path
from typing import Any

from idc_pricing_app.config.loading import Settings
from idc_pricing_app.console import say
from idc_pricing_app.market.selling.ways import way_for

from . import picture
from .controller import Controller, command
from .controller_config import controller_config, with_flat_price
from .history import simulate_history
from .judge import judge
from .order import Order
from .play import Recording, play
from .prompt import keep_running
from .relay import relay
from .scenario import Scenario, read_scenario
from .summary import print_summary
from .testbed import Testbed

_REST_PORT = 8080


def emulate(order: Order) -> bool:
    """Play a scenario, write its report, and return whether every promise was kept."""
    scenario, settings = read_scenario(order.scenario, order.topology, order.mode, order.tariff)
    topology = settings.topology
    say(f"Starting Open vSwitch and Mininet: {len(topology.sites)} switches, {len(topology.pairs)} links")
    testbed = Testbed(settings)
    outer_url = None
    if order.listener is not None:
        listener = socket.socket(fileno=order.listener)
        relay(listener, _REST_PORT)
        outer_url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        say(f"Dashboard and REST: {outer_url}/")

    flat_recording = None
    if scenario.flat_price is not None:
        flat_config = with_flat_price(controller_config(scenario, settings), scenario.flat_price)
        controller, flat_recording = _run(order, scenario, testbed, "a flat price", flat_config)
        controller.stop()

    scenario.database = str(testbed.folder / "market.db")
    if scenario.history_days:
        say(f"Simulating {scenario.history_days} days of history")
        simulate_history(scenario, settings, time.time())
    config = controller_config(scenario, settings)
    config["database"] = scenario.database
    prices = way_for(settings).tariff_name(settings)
    _, recording = _run(order, scenario, testbed, f"{prices} prices", config)

    report = _write_report(order, scenario, settings, recording, flat_recording)
    print_summary(report, Path(order.report))
    if outer_url is not None:
        for slot in (recording.first_slot, recording.first_slot + 1):
            say(f"Try: curl '{outer_url}/v1/prices?slot={slot}'")
        keep_running(testbed)
    return report["passed"]


def _run(
    order: Order, scenario: Scenario, testbed: Testbed, name: str, config: dict[str, Any]
) -> tuple[Controller, Recording]:
    """Play the scenario on emptied switches under a new controller, which is left running."""
    say(f"Starting the controller on {order.framework}, with {name}")
    controller = Controller(command(order.framework), config, testbed.folder / name)
    try:
        controller.wait_for_rest()
        testbed.disconnect()
        testbed.connect()
        controller.wait_for_network()
        return controller, play(scenario, testbed, controller.client, say)
    finally:
        shutil.copy(controller.log, Path(order.report) / "controller.log")


def _write_report(
    order: Order, scenario: Scenario, settings: Settings, recording: Recording, flat_recording: Recording | None
) -> dict[str, Any]:
    folder = Path(order.report)
    report = {"scenario": order.scenario, "framework": order.framework, **judge(scenario, settings, recording)}
    picture.draw_rates(folder / "report.png", report, recording)
    if flat_recording is not None:
        report["flat"] = judge(scenario, settings, flat_recording, steered=False)
        report["failures"] += [f"under the flat price, {failure}" for failure in report["flat"]["failures"]]
        report["passed"] = not report["failures"]
        picture.draw_steering(folder / "steering.png", report, recording, flat_recording)
    (folder / "report.json").write_text(json.dumps(report, indent=1) + "\n")
    return report


if __name__ == "__main__":
    logging.getLogger("idc_pricing_app").setLevel(logging.ERROR)  # the command has said all this already
    try:
        passed = emulate(Order(**json.loads(sys.argv[1])))
    except KeyboardInterrupt:
        sys.exit(1)
    except TimeoutError as error:
        sys.exit(f"idc-pricing: {error}")
    sys.exit(0 if passed else 1)
