"""Tests on real Open vSwitch. They run inside the sandbox:

python -m mininet_scenarios.sandbox pytest tests/network
"""

import os
import subprocess
import time
import uuid
from pathlib import Path

import pytest

from mininet_scenarios import priority
from mininet_scenarios.controller import Controller, command
from mininet_scenarios.traffic import Traffic
from tests.support import settings


@pytest.fixture(autouse=True, scope="session")
def _sandbox(sandboxed):
    """Every test here needs it."""


@pytest.fixture
def testbed(request):
    """The module's NETWORK, or B4. Each test gets its own, as a killed sender's TCP sockets go on retransmitting."""
    from mininet_scenarios.testbed import Testbed

    network = getattr(request, "param", None) or getattr(request.module, "NETWORK", {})
    testbed = Testbed(settings(**network), getattr(request.module, "PORTS", (6653,)))
    with priority.punctual():
        yield testbed
    testbed.stop()


@pytest.fixture
def traffic(testbed):
    traffic = Traffic(testbed)
    yield traffic
    traffic.stop()


@pytest.fixture
def launch(testbed):
    """Start controllers on empty switches, and stop them after the test."""
    started = []

    def launch(config, argv=None, wait=True):
        started.append(Controller(argv or command("os-ken"), config, testbed.folder / uuid.uuid4().hex))
        if wait:
            for controller in started:
                controller.wait_for_rest()
            testbed.disconnect()
            testbed.connect()
            started[0].wait_for_network()
        return started[-1]

    yield launch
    for controller in started:
        controller.stop()
    for controller in started:  # only now, or a failure would leave the others holding their ports
        print(*(line for line in controller.log.open() if "HTTP/1.1" not in line))
        assert hasattr(controller, "expects_tracebacks") or "Traceback" not in controller.log.read_text()


def ovs(line):
    return subprocess.run(line.split(), check=True, capture_output=True, text=True).stdout


def ofctl(line):
    return ovs(f"ovs-ofctl -O OpenFlow13 {line}")


def buy(controller, name, src, dst, rate, port, slots, **fields):
    """Bid, wait for the contract to begin, and return when it begins and ends."""
    made = controller.client.bid(src, dst, [(30, rate)], id=name, slots=slots, match={"dst_port": port}, **fields)
    controller.wait_for("the contract", lambda client: client.request(name)["state"] == "active", 15)
    seconds = controller.client.status()["slot_seconds"]
    return made["start"] * seconds, (made["end"] + 1) * seconds


def frameworks(most=3):
    """os-ken first, and then each Ryu. Both of those run the same library, so most tests ask for two."""
    return list(_all_frameworks())[:most]


def _all_frameworks():
    yield pytest.param(command("os-ken"), id="os-ken")
    venvs = [venv for venv in os.environ.get("IDC_TEST_RYU", "").split(":") if venv]
    for venv in venvs:
        python = f"{venv}/bin/python"
        if list(Path(venv).glob("lib/python3.9")):
            beside = [str(Path(__file__).with_name("neighbour.py")), "ryu.app.ofctl_rest"]
            yield pytest.param([*command("ryu-manager", python), *beside], id="ryu-manager")
        else:
            yield pytest.param(command("ryu", python), id="ryu")
    if not venvs:
        yield pytest.param(None, id="ryu", marks=pytest.mark.skip(reason="needs Ryu; scripts/test installs it"))


def longest_silence(received, begin, end):
    steps = "".join(
        "x" if received.mbps(t / 10, (t + 1) / 10) else " " for t in range(int(begin * 10) + 1, int(end * 10))
    )
    return max(map(len, steps.split("x"))) / 10


def start_paid_flow(controller, traffic, slots):
    traffic.listen("c", 5201)
    begins, ends = buy(controller, "paid", "a", "c", 4, 5201, slots)
    traffic.send("a", "c", 5201, "udp", ends + 3 - time.time(), 6)
    time.sleep(1.5)
    return begins, ends


def back_within(traffic, seconds, fault):
    """Cause a fault under the paid flow, and hold that the flow is back in time."""
    began = time.time()
    fault()
    time.sleep(seconds + 0.7)
    received, now = traffic.received("c", 5201), time.time()
    assert longest_silence(received, began, now) <= seconds
    assert received.mbps(now - 0.6, now - 0.1) > 3


def problem(controller, words):
    return controller.wait_for(words, lambda client: words in " ".join(client.status()["problems"]), 5)


def unserved_seconds(controller):
    return controller.client.request("paid")["contracts"][0]["unserved_seconds"]


def route(controller, name="paid"):
    return "".join(controller.client.request(name)["route"])


def problem_of(controller, name, words, seconds):
    """Wait until a request's problem has some words in it."""
    controller.wait_for(f"{name}: {words}", lambda client: words in str(client.request(name)["problem"]), seconds)


def settled(controller, name):
    """Cancel a request if it still runs, and return it once it is settled."""
    if controller.client.request(name)["state"] == "active":
        controller.client.cancel(name)
    controller.wait_for("settlement", lambda client: client.request(name)["contracts"][0]["settled"], 20)
    return controller.client.request(name)


def processor_seconds(pid):
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")
