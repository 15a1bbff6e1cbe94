"""A site behind a router, and a site's gateway."""

import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.network.conftest import back_within, ofctl, start_paid_flow

pytestmark = pytest.mark.real

NETWORK = {"sites": {"a": {}, "c": {}}, "links": [{"a": "a", "b": "c", "a_port": 2, "b_port": 2}]}
SITES = {"a": {"gateway": "10.0.1.254"}, "c": {"router": "10.0.2.1"}}
CONFIG = {**NETWORK, "sites": SITES, "market": {"slot_seconds": 2}, "dataplane": {"audit_seconds": 1}}


def test_a_router_that_fails_over_unannounced_is_followed_and_the_gateway_answers_pings(testbed, launch, traffic):
    def answered(*arguments):
        command = [sys.executable, "-IS", str(Path(__file__).with_name("ping.py")), "10.0.1.254", *map(str, arguments)]
        return int(testbed.spawn("a", command, stdout=subprocess.PIPE).communicate()[0])

    testbed.hosts["a"].cmd("sysctl net.ipv4.ping_group_range='0 0'")
    controller = launch(CONFIG)
    start_paid_flow(controller, traffic, 20)
    router = testbed.hosts["c"]
    router.cmd("sysctl net.ipv4.icmp_msgs_per_sec=0; ip route del default")  # so that it sends no ARP of its own
    router.cmd(f"ip link set {router.defaultIntf()} address 02:00:00:00:00:02")
    controller.wait_for("the new MAC", lambda _: "02:00:00:00:00:02" in ofctl("dump-flows s2"), 5)
    back_within(traffic, 0.5, tuple)

    changes = controller.changes_sent()
    assert answered(3, 1400, 0.2) == 3
    began = time.time()
    assert 10 <= answered(200, 56, 0.002) <= 20 + 10 * (time.time() - began)
    assert controller.changes_sent() == changes  # each rule reads back as it was sent
    assert controller.client.status()["problems"] == []


def test_fragmentation_needed_comes_back_to_a_contract_with_a_port(testbed, launch, traffic):
    router = testbed.hosts["c"]
    server = testbed.net.addHost("behind", ip=None)
    testbed.net.addLink(router, server, intfName1="inside", intfName2="up0")
    router.cmd("ip address add 10.0.2.129/25 dev inside; ip link set inside mtu 1300; sysctl net.ipv4.ip_forward=1")
    server.cmd("ip address add 10.0.2.130/25 dev up0; ip route add default via 10.0.2.129; ethtool -K up0 tx off")
    testbed.hosts["behind"] = server
    server.defaultIntf().updateIP()
    controller = launch(CONFIG)
    traffic.listen("behind", 5201)
    match = {"protocol": "tcp", "dst_port": 5201, "ipv4_dst": "10.0.2.130/32"}
    controller.client.bid("a", "c", [(30, 2)], id="paid", slots=10, match=match)
    controller.wait_for("the contract", lambda client: client.request("paid")["state"] == "active", 15)
    began = time.time()
    traffic.send("a", "behind", 5201, "tcp", 5, 0)
    time.sleep(5)
    assert traffic.received("behind", 5201).mbps(began + 1, began + 5) > 1.5
    assert "mtu 1300" in testbed.hosts["a"].cmd("ip route get 10.0.2.130")
    reply_meter = re.search(r"meter=(\d+)[^\n]*\n.*rate=100 ", ofctl("dump-meters s2"))[1]
    assert re.search(rf"icmp_type=3 actions=meter:{reply_meter},", ofctl("dump-flows s2"))
