"""Links that pass some frames and not others, on a square: the route a-b-c, and the way round by d."""

import re
import subprocess
import time

import pytest

from tests.network.conftest import buy, ofctl, ovs, problem, problem_of, route, settled, start_paid_flow

pytestmark = pytest.mark.real

NETWORK = {"links": [{"a": a, "b": b, "a_port": 2, "b_port": 3} for a, b in ("ab", "bc", "cd", "da")]}
LINE = {"links": [{"a": a, "b": b, "a_port": 2, "b_port": 3} for a, b in ("ab", "bc", "cd")]}
QUICK = {"market": {"slot_seconds": 2}, "dataplane": {"poll_seconds": 1}}
# Classic BPF: load a random number, and answer "drop" if it is in the lowest fifth.
DROP_A_FIFTH = f"4,32 0 0 4294963256,53 1 0 {2**32 // 5},6 0 0 2,6 0 0 0"


def link(controller, src, dst):
    return next(one for one in controller.client.links() if (one["src"], one["dst"]) == (src, dst))


def metric(controller, name):
    text = controller.client.session.get(f"{controller.url}/metrics").text
    return float(re.search(rf'^idc_link_{name}{{dst="c",src="b"}} (\S+)', text, re.MULTILINE)[1])


def test_a_link_that_loses_a_fifth_has_failed_and_only_what_arrived_is_counted(testbed, launch, traffic):
    controller = launch({**NETWORK, **QUICK})
    start_paid_flow(controller, traffic, 40)
    interface = testbed.interface("b", "c")
    ovs(f"tc qdisc add dev {interface} clsact")
    subprocess.run(
        ["tc", "filter", "add", "dev", interface, "egress", "bpf", "da", "bytecode", DROP_A_FIFTH], check=True
    )
    began = time.time()
    controller.wait_for("the detour", lambda _: route(controller) == "adc", 20)
    lossy_seconds = time.time() - began
    controller.wait_for("the failure", lambda _: link(controller, "b", "c")["state"] == "down", 30)
    assert problem(controller, "the link b-c loses more than 5% of its frames")
    assert 0.08 < link(controller, "b", "c")["loss"] < 0.45
    assert (link(controller, "c", "b")["loss"], metric(controller, "loss") > 0.08) == (0, True)
    controller.wait_for("service", lambda client: not client.request("paid")["problem"], 10)
    done = settled(controller, "paid")
    assert 0 < done["contracts"][0]["unserved_seconds"] < lossy_seconds + 2
    assert done["credit"] > 0
    assert done["received_bytes"] == pytest.approx(traffic.received("c", 5201).bytes, rel=0.02)
    assert done["bytes_delivered"] > 1.02 * done["received_bytes"]


def test_a_link_with_a_small_mtu_is_measured_and_routed_round(testbed, launch, traffic):
    def set_mtu(a, b, mtu):
        for interface in (testbed.interface(a, b), testbed.interface(b, a)):
            ovs(f"ip link set {interface} mtu {mtu}")

    controller = launch({**NETWORK, **QUICK})
    set_mtu("b", "c", 1400)
    controller.wait_for("its size", lambda _: link(controller, "b", "c")["largest_frame_bytes"] == 1414, 15)
    assert problem(controller, "the link b-c drops frames of 1514 bytes")
    assert (link(controller, "a", "b")["largest_frame_bytes"], metric(controller, "largest_frame_bytes")) == (
        1514,
        1414,
    )
    traffic.listen("c", 5201)
    begins, _ = buy(controller, "paid", "a", "c", 2, 5201, 30)
    traffic.send("a", "c", 5201, "tcp", 20, 0)
    time.sleep(4)
    assert route(controller) == "adc"
    assert traffic.received("c", 5201).mbps(begins + 1, time.time()) > 1.5

    set_mtu("d", "c", 1400)
    problem_of(controller, "paid", "no other route has room; the link c-d drops frames of 1514 bytes", 10)
    set_mtu("b", "c", 1500)
    controller.wait_for("service", lambda client: not client.request("paid")["problem"], 15)
    assert (route(controller), link(controller, "b", "c")["largest_frame_bytes"]) == ("abc", 1514)


def lease_from_a_carrier(testbed, a, b):
    """Put a bridge into a link that learns MACs, floods broadcasts, and drops frames to unknown MACs."""
    bridge = f"x{a}{b}"
    switch = testbed.switches[a].name
    cable = testbed.interface(a, b)
    ovs(f"ip link add {bridge}-in type veth peer name {bridge}-out")
    for end in ("in", "out"):
        ovs(f"ip link set {bridge}-{end} up")
    ovs(f"ovs-vsctl del-port {cable}")
    ovs(f"ovs-vsctl add-br {bridge} -- set bridge {bridge} datapath_type=netdev fail_mode=secure")
    for owner, interface, port in ((switch, f"{bridge}-in", 2), (bridge, f"{bridge}-out", 1), (bridge, cable, 2)):
        ovs(f"ovs-vsctl add-port {owner} {interface} -- set interface {interface} ofport_request={port}")
    learn = "learn(table=1,NXM_OF_ETH_DST[]=NXM_OF_ETH_SRC[],output:NXM_OF_IN_PORT[])"
    ofctl(f"add-flow {bridge} actions={learn},resubmit(,1)")
    ofctl(f"add-flow {bridge} table=1,dl_dst=ff:ff:ff:ff:ff:ff,actions=output:1,output:2")
    return bridge


@pytest.mark.parametrize("testbed", [LINE], indirect=True)
def test_a_carrier_that_drops_unknown_macs_is_named_and_passes_traffic_once_it_is_declared(testbed, launch, traffic):
    bridges = [lease_from_a_carrier(testbed, *pair) for pair in ("ab", "cd")]
    undeclared = launch({**LINE, **QUICK}, wait=False)
    undeclared.wait_for_rest()
    testbed.disconnect()
    testbed.connect()
    undeclared.wait_for("the fault", lambda client: "carrier: true" in " ".join(client.status()["problems"]), 15)
    undeclared.stop()

    links = [{**one, "carrier": one["a"] != "b"} for one in LINE["links"]]
    controller = launch({"links": links, **QUICK}, wait=False)
    controller.wait_for_rest()
    testbed.disconnect()
    testbed.connect()
    controller.wait_for_network()
    traffic.listen("d", 5201)
    begins, _ = buy(controller, "paid", "a", "d", 4, 5201, 10)
    traffic.send("a", "d", 5201, "tcp", 4, 0).wait()
    assert traffic.received("d", 5201).mbps(begins + 1, time.time()) > 3
    assert (controller.client.status()["problems"], controller.client.request("paid")["problem"]) == ([], None)
    assert testbed.hosts["a"].MAC() not in ofctl(f"dump-flows {bridges[0]}")
