"""Tests on real Open vSwitch. They run inside the sandbox:

python -m mininet_scenarios.sandbox pytest tests/network
"""

import subprocess
import uuid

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

    testbed = Testbed(settings(**getattr(request.module, "NETWORK", {})), getattr(request.module, "PORTS", (6653,)))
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
