"""Faults under running traffic, on a square: the route a-b-c, and the way round by d."""

import re
import signal
import time

import pytest

from mininet_scenarios import priority
from tests.network.conftest import back_within, longest_silence, ofctl, ovs, start_paid_flow
from tests.support import sleep_until

pytestmark = pytest.mark.real

NETWORK = {"links": [{"a": a, "b": b, "a_port": 2, "b_port": 3} for a, b in ("ab", "bc", "cd", "da")]}
CONFIG = {**NETWORK, "market": {"slot_seconds": 2}, "dataplane": {"poll_seconds": 0.5}}
PORTS = (6653, 6654)


def test_a_killed_controller_interrupts_nothing_and_contracts_end_without_it(launch, traffic):
    controller = launch(CONFIG)
    for record in ovs("ovs-vsctl --bare --columns=_uuid list controller").split():
        ovs(f"ovs-vsctl set controller {record} max_backoff=1000")  # or after a slow start it waits up to 8 s more
    begins, ends = start_paid_flow(controller, traffic, 12)
    controller.process.kill()
    controller.process.wait()
    controller.start()
    priority.favour_session(controller.process.pid)  # other tests' controllers would starve its start
    controller.wait_for_network()
    assert time.time() < ends - 1
    assert controller.changes_sent() == 0
    controller.process.kill()
    sleep_until(ends + 2.5)
    received = traffic.received("c", 5201)
    assert longest_silence(received, begins + 1, ends) == 0
    assert received.mbps(begins + 2, ends) == pytest.approx(4, rel=0.03)
    assert received.last_at < ends + 1.1

    controller.start()
    controller.wait_for_network()
    controller.wait_for("settlement", lambda client: client.request("paid")["contracts"][0]["settled"], 20)
    (invoice,) = controller.client.invoices()
    assert (invoice["total"], invoice["bytes_delivered"]) == (
        pytest.approx(120),
        pytest.approx(received.bytes, rel=0.02),
    )


def test_a_deleted_meter_a_failed_link_and_a_restarted_switch(testbed, launch, traffic):
    controller = launch(CONFIG)
    ofctl("add-meter s1 meter=7,kbps,band=type=drop,rate=9")
    ofctl("add-flow s1 cookie=7,priority=9,ipv6,actions=meter:7")
    start_paid_flow(controller, traffic, 30)

    def carrying(link):
        before = testbed.bytes_sent()[link]
        time.sleep(0.3)
        return testbed.bytes_sent()[link] - before > 50_000

    def link(a, b, state):
        testbed.net.configLinkStatus(testbed.switches[a].name, testbed.switches[b].name, state)

    meter = re.search(r"meter=(\d+)[^\n]*\n.*rate=4000", ofctl("dump-meters s1"))[1]
    back_within(traffic, 1.5, lambda: ofctl(f"del-meters s1 meter={meter}"))
    assert "cookie=0x7," in ofctl("dump-flows s1")
    back_within(traffic, 1, lambda: link("b", "c", "down"))
    assert (carrying(("d", "c")), controller.client.request("paid")["route"]) == (True, ["a", "d", "c"])
    assert controller.client.quote("a", "c")["route"] == ["a", "d", "c"]
    assert controller.client.request("paid")["contracts"][0]["unserved_seconds"] == 0

    link("d", "c", "down")
    time.sleep(2)
    assert "no other route" in controller.client.request("paid")["problem"]
    link("d", "c", "up")
    back_within(traffic, 1, lambda: link("b", "c", "up"))
    assert (carrying(("b", "c")), carrying(("d", "c"))) == (True, False)
    assert controller.client.request("paid")["contracts"][0]["unserved_seconds"] == pytest.approx(2, abs=0.7)

    back_within(traffic, 3, testbed.restart_switches)
    controller.client.cancel("paid")
    done = controller.wait_for("settlement", lambda c: (r := c.request("paid"))["contracts"][0]["settled"] and r, 10)
    assert done["credit"] > 0
    assert traffic.received("c", 5201).last_at < time.time() - 0.5


def test_what_a_switch_refuses_shows_lets_nothing_through_and_is_credited(launch, traffic):
    controller = launch(CONFIG)
    ofctl("add-meter s1 meter=1004,kbps,band=type=drop,rate=999999")  # the id that the contract will get
    ovs("ovs-vsctl -- --id=@t create Flow_Table flow_limit=1 overflow_policy=refuse -- set Bridge s1 flow_tables=10=@t")
    start_paid_flow(controller, traffic, 2)
    controller.wait_for("the problem", lambda client: "TABLE_FULL" in str(client.request("paid")["problem"]), 2)
    assert "TABLE_FULL" in " ".join(controller.client.status()["problems"])
    assert "rate=999999" not in ofctl("dump-meters s1")
    controller.wait_for("a full credit", lambda client: client.request("paid")["credit"] == pytest.approx(120), 15)
    assert traffic.received("c", 5201).bytes == 0


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_standby_takes_over(launch, traffic, postgres, fault):
    shared = {**CONFIG, "database": postgres.create()}
    leader = launch(shared, wait=False)
    leader.wait_for_rest()
    standby = launch({**shared, "listen": "127.0.0.1:8081", "openflow": "127.0.0.1:6654"})
    standby.wait_for("its switches", lambda client: client.status()["switches"]["connected"] == 4)
    begins, _ = start_paid_flow(leader, traffic, 20)
    assert (standby.client.status()["role"], standby.client.request("paid")["state"]) == ("standby", "active")
    leader.client.bid("b", "d", [(30, 1)], id="next", slots=9)

    leader.process.send_signal(fault)
    standby.wait_for("the lead", lambda client: client.status()["switches"]["in_sync"] == 4, 5)
    standby.wait_for("a clearing", lambda client: client.request("next")["state"] == "active", 5)
    if fault == signal.SIGSTOP:
        leader.process.send_signal(signal.SIGCONT)
        leader.wait_for("it to stand by", lambda client: client.status()["role"] == "standby", 5)
        assert leader.client.session.delete(f"{leader.url}/v1/requests/paid").status_code == 503
    time.sleep(1)
    assert longest_silence(traffic.received("c", 5201), begins + 1, time.time()) == 0
    assert [(invoice["contracts"], invoice["charge"]) for invoice in standby.client.invoices()] == [
        (2, pytest.approx(150))
    ]
