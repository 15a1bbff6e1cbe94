"""A site's own port: IPv6, a bond, and tagged frames. The link has a carrier's outer VLAN."""

import time

import pytest

from tests.network.conftest import buy, frameworks, ofctl
from tests.network.wire import Wire

pytestmark = pytest.mark.real

SITES = {
    "a": {"prefixes": ["10.0.1.0/24", "fd00:1::/64"], "port": [1, 4], "gateway6": "fe80::1"},
    "c": {"prefixes": ["10.0.2.0/24", "fd00:2::/64"]},
}
NETWORK = {"sites": SITES, "links": [{"a": "a", "b": "c", "a_port": 2, "b_port": 2, "vlan": 300}]}
CONFIG = {**NETWORK, "market": {"slot_seconds": 2}, "dataplane": {"poll_seconds": 1, "audit_seconds": 1}}
FAR = "fd00:2::1"


@pytest.mark.parametrize("argv", frameworks(2))
def test_both_versions_share_one_meter_over_a_bond_and_a_carriers_vlan(testbed, launch, traffic, argv):
    controller = launch(CONFIG, argv)
    traffic.listen("c", 5201)
    traffic.listen("c", 5202)
    controller.client.bid("a", "c", [(30, 4)], id="paid", slots=30)
    controller.wait_for("the contract", lambda client: client.request("paid")["state"] == "active", 15)
    tap = Wire(testbed.interface("c", "a"))
    began = time.time()
    traffic.flood("a", "c", 5201, 5.5, 3, range(7000, 7008))
    traffic.flood("a", "c", 5202, 12, 3, range(7010, 7018), address=FAR)
    time.sleep(2.5)
    changes = controller.changes_sent()
    time.sleep(2.5)
    assert controller.changes_sent() == changes  # each rule reads back as it was sent
    assert controller.client.status()["problems"] == []
    assert {flow["request"] for flow in controller.client.flows() if flow.get("ipv6_dst") == FAR} == {"paid"}
    assert tap.outer_tags() == {300}
    tap.close()

    controller.stop()  # the switch answers solicitations by itself, for the gateway too
    host = testbed.hosts["a"]
    host.cmd(f"ip -6 route replace default via fe80::1 dev {host.defaultIntf()}; ip neighbour flush all")
    time.sleep(3)
    four, six = (traffic.received("c", port) for port in (5201, 5202))
    assert four.mbps(began + 2, began + 5) + six.mbps(began + 2, began + 5) == pytest.approx(4, rel=0.03)
    assert four.mbps(began + 2, began + 5) > 0.5
    assert six.mbps(time.time() - 1.5, time.time() - 0.2) > 2
    assert "02:1d:c0:00:00:01 router REACHABLE" in host.cmd("ip neighbour show fe80::1")


def test_both_ports_of_a_bond_carry_traffic_and_tagged_frames_are_not_claimed(testbed, launch, traffic):
    controller = launch(CONFIG)
    traffic.listen("c", 5201)
    buy(controller, "paid", "a", "c", 4, 5201, 10)
    traffic.flood("a", "c", 5201, 0.5, 0.1, [7000]).wait()  # so that the receiver is found
    time.sleep(0.5)
    datagram = bytes.fromhex("45000064 00000000 40116387 0a000101 0a000201 1b581451 00500000".replace(" ", "")) + bytes(
        72
    )
    macs = bytes.fromhex("021dc0000001 020000000001".replace(" ", ""))

    def passes(uplink, tag):
        before = traffic.received("c", 5201).bytes
        wire = Wire(uplink)
        wire.send(macs + tag + b"\x08\x00" + datagram)
        wire.close()
        time.sleep(0.3)
        return traffic.received("c", 5201).bytes > before

    meters = []
    for uplink in testbed.customers["a"].uplinks:
        assert passes(uplink, b"")
        meters.append(ofctl("meter-stats s1 meter=1004").split("duration")[0])
        assert not passes(uplink, b"\x81\x00\x00\x64")
        assert ofctl("meter-stats s1 meter=1004").split("duration")[0] == meters[-1]
    assert meters[0] != meters[1]


def test_packet_too_big_comes_back_from_a_router_that_is_found_by_its_ipv6_address(testbed, launch, traffic):
    router = testbed.hosts["c"]
    server = testbed.net.addHost("behind", ip=None)
    testbed.net.addLink(router, server, intfName1="inside", intfName2="up0")
    router.cmd("ip address add fd00:2::8001/113 dev inside nodad; ip link set inside mtu 1300")
    router.cmd("sysctl net.ipv6.conf.all.forwarding=1")
    server.cmd("ip address add fd00:2::8002/113 dev up0 nodad; ip route add default via fd00:2::8001")
    testbed.hosts["behind"] = server
    controller = launch({**CONFIG, "sites": {**SITES, "c": {**SITES["c"], "router": FAR}}})
    traffic.listen("behind", 5201)
    match = {"protocol": "udp", "dst_port": 5201, "ipv6_dst": "fd00:2::8002"}
    controller.client.bid("a", "c", [(30, 2)], id="paid", slots=10, match=match)
    controller.wait_for("the contract", lambda client: client.request("paid")["state"] == "active", 15)
    traffic.flood("a", "behind", 5201, 2, 1, [7000], address="fd00:2::8002").wait()
    assert "mtu 1300" in testbed.hosts["a"].cmd("ip route get fd00:2::8002")
    assert controller.client.status()["problems"] == []
