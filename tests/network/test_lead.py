"""A leader that loses its store, or its role as the switches' master."""

import socket
import struct
import time

import pytest

from tests.network.conftest import longest_silence, settled, start_paid_flow, unserved_seconds
from tests.support import sleep_until

pytestmark = pytest.mark.real

NETWORK = {"links": [{"a": "a", "b": "c", "a_port": 2, "b_port": 2}]}
CONFIG = {**NETWORK, "market": {"slot_seconds": 2, "mode": "posted"}, "dataplane": {"poll_seconds": 1}}
HEADER = struct.Struct("!BBHI")  # of OpenFlow: version, type, length and xid
VERSION_1_3, HELLO, ROLE_REQUEST, MASTER = 4, 0, 24, 2


def test_a_paid_contract_begins_and_ends_on_time_while_postgresql_is_down(launch, traffic, postgres):
    controller = launch({**CONFIG, "database": postgres.create()})
    traffic.listen("c", 5201)
    first_slot = controller.client.status()["first_open_slot"] + 2
    controller.client.bid("a", "c", [(200, 4)], id="paid", start=first_slot, slots=2, match={"dst_port": 5201})
    begins = 2 * first_slot
    ends = begins + 4
    time.sleep(1)
    postgres.halt()
    try:
        assert time.time() < begins - 0.5
        traffic.send("a", "c", 5201, "udp", ends + 2 - time.time(), 3)
        sleep_until(ends + 2)
    finally:
        postgres.start()
    received = traffic.received("c", 5201)
    assert (received.first_at, received.last_at) == (pytest.approx(begins, abs=0.7), pytest.approx(ends, abs=0.7))
    controller.wait_for("the lead", lambda client: client.status()["role"] == "leader", 10)
    done = settled(controller, "paid")
    assert (done["credit"], done["received_bytes"]) == (
        pytest.approx(0, abs=0.01),
        pytest.approx(received.bytes, rel=0.02),
    )


def take_master_role(testbed, site, generation):
    """Connect to one of the test bed's switches as a second controller, and return the connection."""
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(f"{testbed.folder}/{testbed.switches[site].name}.mgmt")
    role = struct.pack("!I4xQ", MASTER, generation)
    connection.sendall(HEADER.pack(VERSION_1_3, HELLO, HEADER.size, 1))
    connection.sendall(HEADER.pack(VERSION_1_3, ROLE_REQUEST, HEADER.size + len(role), 2) + role)
    return connection


def test_the_leader_takes_the_master_role_back_and_is_not_ready_meanwhile(testbed, launch, traffic):
    def readiness():
        return controller.client.session.get(f"{controller.url}/readyz").status_code

    controller = launch({**CONFIG, "market": {"slot_seconds": 2}})
    start_paid_flow(controller, traffic, 20)
    traffic.listen("c", 5202)
    began = time.time()
    rivals = [take_master_role(testbed, site, generation=2**62) for site in "ac"]
    controller.wait_for("it to say so", lambda _: readiness() == 503, 3)
    assert "another controller has taken the master role" in " ".join(controller.client.status()["problems"])
    controller.client.bid("a", "c", [(30, 2)], id="new", slots=10, match={"dst_port": 5202})
    traffic.send("a", "c", 5202, "udp", 15, 2)
    sleep_until(began + 3)
    for rival in rivals:
        rival.close()
    controller.wait_for("the role", lambda _: readiness() == 200, 10)
    controller.wait_for("the new contract's traffic", lambda _: traffic.received("c", 5202).bytes, 5)
    controller.wait_for("service", lambda client: not client.request("paid")["problem"], 5)
    assert longest_silence(traffic.received("c", 5201), began, time.time()) == 0
    assert unserved_seconds(controller) == 0
