"""Hosts, switches and other traffic at the edge of the network."""

import re
import subprocess
import sys
import time

import pytest

from tests.manual import ROOT, blocks
from tests.network.conftest import (
    back_within,
    buy,
    longest_silence,
    ofctl,
    ovs,
    problem,
    processor_seconds,
    start_paid_flow,
)
from tests.support import sleep_until

pytestmark = pytest.mark.real

NETWORK = {"links": [{"a": "a", "b": "c", "a_port": 2, "b_port": 2}]}
CONFIG = {**NETWORK, "market": {"slot_seconds": 2}, "dataplane": {"poll_seconds": 0.5}}
NEW_FLOWS = """
import socket, sys, time
began = time.time()
for n in range(35 * int(sys.argv[2])):
    time.sleep(max(began + n / 35 - time.time(), 0))
    socket.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"x", (sys.argv[1], 10000 + n))
"""


def metric(controller, name):
    text = controller.client.session.get(f"{controller.url}/metrics").text
    return float(re.search(rf"^idc_{re.escape(name)} (\S+)", text, re.MULTILINE)[1])


def test_without_a_controller_the_switch_answers_arp_and_new_flows_pass(testbed, launch, traffic):
    controller = launch(CONFIG)
    traffic.listen("c", 5201)
    begins, ends = buy(controller, "paid", "a", "c", 4, 5201, 5)
    time.sleep(1)
    controller.process.kill()
    for host in testbed.hosts.values():
        host.cmd("ip neighbour flush all")
    traffic.send("a", "c", 5201, "tcp", 12, 0)
    sleep_until(ends)
    assert traffic.received("c", 5201).mbps(begins + 3, ends) == pytest.approx(4, rel=0.1)


def test_a_receivers_new_mac_is_followed(testbed, launch, traffic):
    start_paid_flow(launch(CONFIG), traffic, 20)
    host = testbed.hosts["c"]
    host.cmd(f"sysctl net.ipv4.conf.{host.defaultIntf()}.arp_notify=1")
    back_within(traffic, 1, lambda: host.cmd(f"ip link set {host.defaultIntf()} address 02:00:00:00:00:01"))
    assert "02:00:00:00:00:01" in ofctl("dump-flows s2")
    host.cmd(f"sysctl net.ipv4.conf.{host.defaultIntf()}.arp_notify=0 net.ipv4.icmp_msgs_per_sec=0")
    host.cmd(f"ip route del default; ip route add 10.0.1.0/24 dev {host.defaultIntf()}")
    host.cmd(f"ip link set {host.defaultIntf()} address 02:00:00:00:00:02")
    assert any("02:00:00:00:00:02" in ofctl("dump-flows s2") or time.sleep(0.5) for _ in range(60))


def test_a_second_switch_with_one_dpid_is_refused_and_the_manuals_line_adds_no_hidden_rules(launch, traffic):
    controller = launch(CONFIG)
    start_paid_flow(controller, traffic, 10)
    ovs("ovs-vsctl add-br br0 -- set bridge br0 datapath_type=netdev other-config:datapath-id=0000000000000001")
    lines = next(text for _, _, text in blocks(ROOT / "docs/production.md") if "ovs-vsctl" in text)
    began = time.time()
    subprocess.run(["bash", "-ec", re.sub(r"ssl:\S+", "tcp:127.0.0.1:6653", lines)], check=True)
    assert problem(controller, "a second switch")
    time.sleep(2)
    assert (ofctl("dump-flows br0").count("cookie"), "NORMAL" in ovs("ovs-appctl bridge/dump-flows br0")) == (0, False)
    assert "disconnected" not in controller.log.read_text()
    assert longest_silence(traffic.received("c", 5201), began, time.time()) == 0


def test_the_meters_of_an_earlier_first_meter_are_removed(testbed, launch, traffic):
    controller = launch(CONFIG)
    start_paid_flow(controller, traffic, 20)
    ofctl("add-meter s1 meter=7,kbps,band=type=drop,rate=9")
    controller.stop()
    moved = {**CONFIG, "dataplane": {"first_meter": 5000}, "database": str(controller.log.with_name("idc-pricing.db"))}
    launch(moved, wait=False).wait_for_network()
    assert sorted(map(int, re.findall(r"meter=(\d+)", ofctl("dump-meters s1")))) == [7, 5000, 5001, 5002, 5004]
    back_within(traffic, 0.2, tuple)


def test_a_full_contract_does_not_take_the_acknowledgements_of_another(launch, traffic):
    controller = launch({**CONFIG, "dataplane": {"audit_seconds": 1}})
    for site, port in (("c", 5201), ("a", 5202)):
        traffic.listen(site, port)
    controller.client.bid("c", "a", [(30, 0.5)], slots=20)
    begins, ends = buy(controller, "paid", "a", "c", 8, None, 6)
    traffic.send("c", "a", 5202, "udp", 14, 10)
    time.sleep(1)
    traffic.send("a", "c", 5201, "tcp", 12, 0)
    sleep_until(begins + 6)
    changes = metric(controller, 'switch_changes_total{site="c"}')
    sleep_until(begins + 9)
    assert metric(controller, 'switch_changes_total{site="c"}') == changes  # each rule reads back as it was sent
    sleep_until(ends)
    assert traffic.received("c", 5201).mbps(begins + 3, ends) == pytest.approx(8, rel=0.05)
    assert traffic.received("a", 5202).mbps(begins + 3, ends) == pytest.approx(0.5, rel=0.05)


def test_best_effort_traffic_and_bursts_leave_a_paid_flow_whole(testbed, launch, traffic):
    """The bottleneck's buffer holds ``burst_seconds`` of its rate, as the manual asks."""
    dataplane = {"unclaimed": "best-effort", "best_effort_mbps": 5}
    controller = launch({**CONFIG, "market": {"slot_seconds": 2, "capacity": 10}, "dataplane": dataplane})
    ovs(f"tc qdisc replace dev {testbed.interface('a', 'c')} root tbf rate 10mbit burst 10k limit 375k")
    for port in (5201, 5202, 5203):
        traffic.listen("c", port)
    controller.client.bid("a", "c", [(30, 4)], slots=20, match={"dst_port": 5202})
    buy(controller, "paid", "a", "c", 5, 5201, 6)
    traffic.send("a", "c", 5203, "udp", 9, 6)
    steady = traffic.send("a", "c", 5201, "udp", 8, 4.8)
    while steady.poll() is None:
        traffic.send("a", "c", 5202, "udp", 0.1, 30).wait()
        time.sleep(0.25)
    time.sleep(0.5)
    assert traffic.received("c", 5201).bytes > 0.99 * 8 * 4.8e6 / 8 * 1442 / 1400
    assert 0.5 < traffic.received("c", 5203).mbps(time.time() - 6, time.time() - 1) < 1.1


@pytest.mark.alone
@pytest.mark.parametrize("testbed", [{"topology": "b4"}], indirect=True)
def test_many_new_flows_leave_the_controller_free_to_reroute(testbed, launch, traffic):
    """420 flows a second are over the controller's budget. Many more would fill the switches' one thread."""
    controller = launch({"market": {"slot_seconds": 2}})
    traffic.listen("dc4", 5201)
    buy(controller, "paid", "dc1", "dc4", 4, 5201, 20)
    traffic.send("dc1", "dc4", 5201, "udp", 20, 4)
    before = metric(controller, "packet_ins_total")
    opened = time.time()
    for n, site in enumerate(testbed.hosts, 1):
        testbed.spawn(site, [sys.executable, "-IS", "-c", NEW_FLOWS, f"10.0.{n % 12 + 1}.1", "10"])
    time.sleep(2)
    used = processor_seconds(controller.process.pid)
    time.sleep(4)
    print("share of a core:", (processor_seconds(controller.process.pid) - used) / 4)
    began = time.time()
    testbed.net.configLinkStatus("s3", "s4", "down")
    time.sleep(2)
    assert longest_silence(traffic.received("dc4", 5201), began, time.time()) < 1
    sent_up = metric(controller, "packet_ins_total") - before
    assert 1000 < sent_up < 12 * 100 + 300 * (time.time() - opened)  # the first burst, and then the network's budget
