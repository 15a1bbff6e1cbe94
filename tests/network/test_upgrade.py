"""Taking over switches that hold the rules of version 1.1."""

import subprocess
import time
from pathlib import Path

import pytest

from tests.network.conftest import buy, longest_silence, ofctl

pytestmark = pytest.mark.real

NETWORK = {"links": [{"a": a, "b": b, "a_port": 2, "b_port": 3} for a, b in ("ab", "bc")]}
CONFIG = {**NETWORK, "market": {"slot_seconds": 2}}
# As that version left them, with its first contract running: 4 Mbit/s from a to port 5201 at c.
RELEASED = Path(__file__).parents[1] / "compatibility/release2-switches.txt"


def test_a_running_contract_loses_under_a_second(testbed, launch, traffic):
    traffic.listen("c", 5201)
    first = launch(CONFIG)
    buy(first, "paid", "a", "c", 4, 5201, 30)
    first.stop()
    testbed.disconnect()
    entries = RELEASED.read_text()
    for site in "ac":
        entries = entries.replace(f"MAC_OF_{site.upper()}", testbed.hosts[site].MAC())
    for line in entries.splitlines():
        switch, verb, entry = line.split(" ", 2)
        subprocess.run(["ovs-ofctl", "-O", "OpenFlow13", verb, switch, entry], check=True)
    traffic.send("a", "c", 5201, "udp", 45, 3)
    second = launch({**CONFIG, "database": str(first.log.with_name("idc-pricing.db"))}, wait=False)
    second.wait_for_rest()
    began = time.time()
    assert "table=9" not in ofctl("dump-flows s1")
    testbed.connect()
    second.wait_for_network()
    time.sleep(1.5)
    assert "nw_src=10.0.1.0/24,nw_dst" not in ofctl("dump-flows s1")
    assert longest_silence(traffic.received("c", 5201), began - 0.5, time.time() - 0.2) < 1
    assert second.client.request("paid")["problem"] is None
