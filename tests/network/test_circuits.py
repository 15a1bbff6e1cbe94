"""Circuits on a square: the route a-b-c, and the way round by d. The link b-c is a carrier's, with one outer VLAN."""

import re
import time

import pytest

from idc_pricing_app.model.circuit import Endpoint
from tests.network.conftest import frameworks, longest_silence, ofctl, ovs, problem, problem_of, route, settled
from tests.network.wire import Wire, frame

pytestmark = pytest.mark.real

LINKS = [{"a": a, "b": b, "a_port": 2, "b_port": 3} for a, b in ("ab", "bc", "cd", "da")]
LINKS[1].update(carrier=True, vlan=300)
PORTS_OF_TENANTS = {
    "acme-a": {"site": "a", "number": 5},
    "acme-c": {"site": "c", "number": 5},
    "zeta-a": {"site": "a", "number": 6},
    "zeta-c": {"site": "c", "number": [6, 7]},
}
NETWORK = {"links": LINKS, "ports": PORTS_OF_TENANTS}
CONFIG = {
    **NETWORK,
    "market": {"slot_seconds": 2, "mode": "posted"},
    "dataplane": {"poll_seconds": 1, "audit_seconds": 1},
}
ACME = (Endpoint("acme-a", 100), Endpoint("acme-c", 200))
ZETA = (Endpoint("zeta-a", 100), Endpoint("zeta-c", 100))
PRIORITY_5 = 5 << 13


def buy(controller, slots, **circuits):
    """Buy circuits, each as a rate and two endpoints, and wait for them to begin."""
    for name, (rate, src, dst) in circuits.items():
        controller.client.circuit(src._asdict(), dst._asdict(), id=name, rate=rate, price=1e6, slots=slots)
    for name in circuits:
        controller.wait_for(name, lambda client, name=name: client.request(name)["state"] == "active", 15)
    controller.wait_for_network()


def hosts(testbed, endpoints):
    return [testbed.host_on(endpoint, number) for number, endpoint in enumerate(endpoints, 1)]


@pytest.mark.parametrize("argv", frameworks(2))
def test_every_frame_arrives_unchanged_but_for_its_tag_and_nowhere_else(testbed, launch, argv):
    controller = launch(CONFIG, argv)
    buy(controller, 30, acme=(5, *ACME), bare=(5, Endpoint("acme-a"), Endpoint("acme-c", 7)), zeta=(5, *ZETA))
    wires = {name: Wire(customer.uplinks[0]) for name, customer in testbed.customers.items()}
    wires["zeta-c2"] = Wire(testbed.customers["zeta-c"].uplinks[1])

    def arrivals(port, *frames):
        for one in frames:
            wires[port].send(one)
        time.sleep(0.5)
        found = {name: sorted(wire.received()) for name, wire in wires.items()}
        return {name: own for name, own in found.items() if own}

    def all_kinds(vlan):
        return sorted(
            [
                frame(vlan),
                frame(vlan | PRIORITY_5, 42),  # with the tenant's own tag inside
                frame(vlan, 42, 43, payload_bytes=100),
                frame(vlan, dst="ff:ff:ff:ff:ff:ff", ethernet_type=0x0806, payload_bytes=46),
                frame(vlan, dst="33:33:00:00:00:05", ethernet_type=0x86DD),
                frame(vlan, dst="01:80:c2:00:00:00", ethernet_type=46, payload_bytes=46),  # spanning tree
                frame(vlan, ethernet_type=0x8847),
                frame(vlan, ethernet_type=0x88B5),  # the type of our own probes
            ]
        )

    assert arrivals("acme-a", *all_kinds(100)) == {"acme-c": all_kinds(200)}
    assert arrivals("acme-c", *all_kinds(200)) == {"acme-a": all_kinds(100)}
    assert arrivals("acme-a", frame(), frame(101), frame(200)) == {"acme-c": [frame(7)]}
    assert arrivals("acme-c", frame(7), frame(), frame(100)) == {"acme-a": [frame()]}
    assert arrivals("zeta-c2", frame(100), frame(200), frame()) == {"zeta-a": [frame(100)]}
    changes = controller.changes_sent()
    time.sleep(1.5)
    assert controller.changes_sent() == changes  # each rule reads back as it was sent
    assert controller.client.status()["problems"] == []
    for wire in wires.values():
        wire.close()


def test_two_tenants_with_the_same_addresses_each_get_their_rate_with_no_controller_too(testbed, launch, traffic):
    acme_a, acme_c = hosts(testbed, ACME)
    zeta_a, zeta_c = hosts(testbed, ZETA)
    for host, port in ((acme_c, 5201), (acme_a, 5202), (zeta_c, 5203)):
        traffic.listen(host, port)
    controller = launch(CONFIG)
    buy(controller, 30, acme=(3, *ACME), zeta=(5, *ZETA))
    began = time.time()
    traffic.send(acme_a, acme_c, 5201, "udp", 9, 5)
    traffic.send(acme_c, acme_a, 5202, "udp", 9, 5)
    traffic.send(zeta_a, zeta_c, 5203, "tcp", 9, 0)
    time.sleep(5)
    shown = controller.client.request("acme")
    controller.stop()
    time.sleep(4)
    assert traffic.received(acme_c, 5201).mbps(began + 2, began + 9) == pytest.approx(3, rel=0.03)
    assert traffic.received(acme_a, 5202).mbps(began + 2, began + 9) == pytest.approx(3, rel=0.03)
    assert traffic.received(zeta_c, 5203).mbps(began + 2, began + 9) == pytest.approx(5, rel=0.05)
    assert traffic.received(zeta_c, 5201).bytes == traffic.received(acme_c, 5203).bytes == 0
    assert shown["problem"] is None
    assert shown["received_bytes"] == pytest.approx(shown["bytes_delivered"], rel=0.3)
    assert shown["received_bytes"] > 1.5e6  # more than one direction could have carried by then


def test_a_circuit_outlives_a_link_and_half_a_bond_and_a_loss_on_its_way_back_is_credited(testbed, launch, traffic):
    near, far = hosts(testbed, ZETA)
    traffic.listen(far, 5201)
    traffic.listen(near, 5202)
    controller = launch(CONFIG)
    buy(controller, 30, paid=(4, *ZETA))
    traffic.send(near, far, 5201, "udp", 40, 3)
    traffic.send(far, near, 5202, "udp", 40, 3)
    time.sleep(1.5)
    first, second = testbed.customers["zeta-c"].uplinks
    for faults in ([f"{testbed.interface('b', 'c')} down"], [f"{first} down"], [f"{first} up", f"{second} down"]):
        began = time.time()
        for fault in faults:
            ovs(f"ip link set {fault}")
        time.sleep(1.8)
        for host, port in ((far, 5201), (near, 5202)):
            assert longest_silence(traffic.received(host, port), began, began + 1.7) <= 1
    assert route(controller) == "adc"

    ofctl("add-flow s4 priority=40000,in_port=3,dl_type=0x894f,actions=drop")
    problem_of(controller, "paid", "its packets are lost on the link c-d", 20)
    assert settled(controller, "paid")["credit"] > 0


def test_a_link_too_small_for_circuits_is_named_and_gone_round(testbed, launch):
    ovs(f"ip link set {testbed.interface('a', 'b')} mtu 1500")
    controller = launch(CONFIG)
    assert problem(controller, "the link a-b has an MTU of 150")
    assert problem(controller, "and circuits need 1530")
    buy(controller, 10, paid=(4, *ACME))
    controller.wait_for("the detour", lambda _: route(controller) == "adc", 10)
    assert all(link["state"] == "up" for link in controller.client.links())


TWO_CABLES = {
    "links": [{"a": "a", "b": "c", "a_port": n, "b_port": n, "capacity": 3} for n in (2, 3)],
    "ports": PORTS_OF_TENANTS,
}


@pytest.mark.parametrize("testbed", [TWO_CABLES], indirect=True)
def test_a_circuit_that_no_one_cable_fits_is_spread_by_its_inner_flows(testbed, launch, traffic):
    near, far = hosts(testbed, ACME)
    traffic.listen(far, 5201)
    controller = launch({**CONFIG, **TWO_CABLES})
    buy(controller, 10, paid=(5, *ACME))
    traffic.send(near, far, 5201, "tcp", 3, 0, flows=32).wait()
    sent = [int(re.search(r"tx pkts=\d+, bytes=(\d+)", ofctl(f"dump-ports s1 {port}"))[1]) for port in (2, 3)]
    assert min(sent) > 0.1 * sum(sent)
    assert traffic.received(far, 5201).bytes > 1e6
