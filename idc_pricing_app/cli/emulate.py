"""idc-pricing emulate"""

import json
import socket
import sys
from enum import Enum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from mininet_scenarios import sandbox
from mininet_scenarios.order import Order
from mininet_scenarios.scenario import read_scenario

from ..model.errors import InputError
from . import market_options as m
from .terminal import say


class Framework(str, Enum):
    os_ken = "os-ken"
    ryu = "ryu"
    ryu_manager = "ryu-manager"


def emulate(
    scenario: Annotated[
        str, Argument(help="default, one-flow, rush-hour, flexible, posted, or a YAML file.")
    ] = "default",
    topology: m.OtherTopology = None,
    mode: m.Mode = None,
    tariff: m.Tariff = None,
    report: Annotated[Path, Option(metavar="DIR", help="Where report.json and the plot go.")] = Path("report"),
    framework: Annotated[Framework, Option(help="What to run the app on.")] = Framework.os_ken,
    keep: Annotated[
        bool, Option("--keep", help="Serve the dashboard on loopback, and end at Mininet's prompt.")
    ] = False,
    port: Annotated[int, Option(min=0, max=65535, help="The dashboard's port, with --keep.")] = 8080,
) -> None:
    read_scenario(scenario, topology, mode, tariff)
    try:
        sandbox.require_machine()
    except sandbox.Missing as missing:
        say(f"idc-pricing: {missing}")
        raise Exit(1) from None
    try:
        listener = socket.create_server(("127.0.0.1", port)) if keep else None
    except OSError as error:
        raise InputError(f"cannot listen on {port}: {error.strerror}; choose another with --port", "port") from None
    report.mkdir(parents=True, exist_ok=True)
    descriptor = listener.fileno() if listener else None
    order = Order(scenario, topology, mode, framework.value, str(report), descriptor, tariff)
    command = [sys.executable, "-m", "mininet_scenarios.emulation", json.dumps(order._asdict())]
    if sandbox.run(command, pass_fds=[listener.fileno()] if listener else [], interactive=keep and sys.stdin.isatty()):
        raise Exit(1)
