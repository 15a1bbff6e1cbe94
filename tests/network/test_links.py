"""Links that fail quietly, on a square: the route a-b-c, and the way round by d."""

import signal
import time

import pytest

from tests.network.conftest import back_within, buy, frameworks, ovs, problem, route, start_paid_flow, unserved_seconds
from tests.support import sleep_until

pytestmark = pytest.mark.real

NETWORK = {"links": [{"a": a, "b": b, "a_port": 2, "b_port": 3} for a, b in ("ab", "bc", "cd", "da")]}
LEARNT = {"links": [[link["a"], link["b"]] for link in NETWORK["links"]]}
QUICK = {"market": {"slot_seconds": 2}, "dataplane": {"poll_seconds": 0.5}}
TWO_CABLES = {"links": [{"a": "a", "b": "c", "capacity": 5, "a_port": port, "b_port": port} for port in (2, 3)]}


def lose_frames(testbed, *end):
    ovs(f"tc qdisc replace dev {testbed.interface(*end)} root pfifo limit 0")


def mend(testbed, *end):
    ovs(f"tc qdisc del dev {testbed.interface(*end)} root")


@pytest.mark.parametrize(
    ("argv", "links"),
    [(*framework.values, (NETWORK, LEARNT)[n % 2]) for n, framework in enumerate(frameworks(2))],
    ids=[framework.id for framework in frameworks(2)],
)
def test_a_link_that_loses_frames_is_left_within_2_s_and_a_full_one_is_not(testbed, launch, traffic, argv, links):
    controller = launch({**links, **QUICK}, argv)
    start_paid_flow(controller, traffic, 30)
    back_within(traffic, 2, lambda: lose_frames(testbed, "b", "c"))
    assert route(controller) == "adc" and problem(controller, "b-c carries no frames")
    assert unserved_seconds(controller) == pytest.approx(1.5, abs=0.6)
    mend(testbed, "b", "c")
    controller.wait_for("its own route", lambda _: route(controller) == "abc", 2)

    ovs(f"tc qdisc replace dev {testbed.interface('a', 'b')} root tbf rate 2mbit burst 5k limit 5k")
    time.sleep(3)
    controller.process.send_signal(signal.SIGSTOP)
    time.sleep(2.5)
    controller.process.send_signal(signal.SIGCONT)
    time.sleep(1.5)
    assert "a-b" not in controller.log.read_text()  # the contract may leave it, but the link has not failed
    mend(testbed, "a", "b")

    lose_frames(testbed, "c", "b")  # only the replies are lost
    assert problem(controller, "b-c carries no frames")
    controller.wait_for("the detour", lambda _: route(controller) == "adc", 1)
    mend(testbed, "c", "b")
    assert problem(controller, "held down") and route(controller) == "adc"


def test_a_port_that_bfd_finds_dead_is_left_at_once(testbed, launch, traffic):
    controller = launch({**NETWORK, **QUICK})
    start_paid_flow(controller, traffic, 10)
    # With BFD at one end only, the port is not live though frames still pass.
    back_within(traffic, 0.5, lambda: ovs(f"ovs-vsctl set interface {testbed.interface('b', 'c')} bfd:enable=true"))
    assert route(controller) == "adc"


def swap(testbed, site):
    """Exchange the cables in ports 2 and 3 of a site's switch."""
    switch = testbed.switches[site]
    names = [switch.intfs[port].name for port in (2, 3)]
    ovs(f"ovs-vsctl del-port {names[0]} -- del-port {names[1]}")
    for name, port in zip(names, (3, 2)):
        ovs(f"ovs-vsctl add-port {switch.name} {name} -- set interface {name} ofport_request={port}")


def test_swapped_cables_are_learnt_again(testbed, launch, traffic):
    controller = launch({**LEARNT, **QUICK})
    start_paid_flow(controller, traffic, 10)
    back_within(traffic, 3, lambda: swap(testbed, "a"))
    assert (route(controller), controller.client.status()["problems"]) == ("abc", [])


def test_swapped_cables_and_a_sites_own_port_are_reported_and_credited(testbed, launch, traffic):
    controller = launch({**NETWORK, **QUICK})
    start_paid_flow(controller, traffic, 30)
    own, lost = testbed.switches["c"].intfs[1].name, 0
    for fault, words, repair in (
        (lambda: swap(testbed, "a"), "miswired: port 2 of a leads to port 2 of d", None),
        (lambda: ovs(f"ip link set {own} down"), "site c: its own port", lambda: ovs(f"ip link set {own} up")),
        (
            lambda: ovs(f"ovs-vsctl set interface {own} ofport_request=9"),
            "site c: its own port",
            lambda: ovs(f"ovs-vsctl set interface {own} ofport_request=1"),
        ),
    ):
        began = time.time()
        fault()
        assert problem(controller, words)
        sleep_until(began + 2.5)
        assert controller.client.request("paid")["problem"]
        if repair:
            repair()
        else:
            for port in (2, 3):
                name = testbed.switches["a"].intfs[port].name
                ovs(f"ovs-vsctl del-port {name}")
            for port in (2, 3):
                name = testbed.switches["a"].intfs[port].name
                ovs(f"ovs-vsctl add-port s1 {name} -- set interface {name} ofport_request={port}")
        controller.wait_for("service", lambda client: not client.request("paid")["problem"], 15)
        lost += time.time() - began
        assert unserved_seconds(controller) == pytest.approx(lost, abs=2)
    back_within(traffic, 0.2, tuple)


@pytest.mark.parametrize("testbed", [TWO_CABLES], indirect=True)
def test_each_of_two_cables_carries_its_share_and_can_fail_alone(testbed, launch, traffic):
    controller = launch({**TWO_CABLES, **QUICK})
    for cable in (0, 1):
        ovs(f"tc qdisc replace dev {testbed.interface('a', 'c', cable)} root tbf rate 5mbit burst 20k limit 250k")
    start_paid_flow(controller, traffic, 15)
    traffic.listen("c", 5202)
    buy(controller, "newer", "a", "c", 5, 5202, 12)
    traffic.send("a", "c", 5202, "udp", 20, 4.6)

    def rates():
        time.sleep(3)
        return [traffic.received("c", port).mbps(time.time() - 2.1, time.time() - 0.1) for port in (5201, 5202)]

    assert rates() == pytest.approx([4, 4.74], rel=0.04)
    lose_frames(testbed, "a", "c", 1)
    assert problem(controller, "cable 2 of the link a-c carries no frames")
    assert rates() == pytest.approx([4, 0], rel=0.04)
    assert "no other route" in controller.client.request("newer")["problem"]
    assert controller.client.links()[0]["capacity"] == 5
