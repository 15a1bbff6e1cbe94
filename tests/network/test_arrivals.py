"""Traffic that enters the network and does not arrive, on a square: the route a-b-c, and the way round by d."""

import sys
import time

import pytest

from mininet_scenarios import flood
from tests.network.conftest import buy, ofctl, ovs, problem_of, route, settled, start_paid_flow, unserved_seconds

pytestmark = pytest.mark.real

NETWORK = {"links": [{"a": a, "b": b, "a_port": 2, "b_port": 3} for a, b in ("ab", "bc", "cd", "da")]}
CONFIG = {**NETWORK, "market": {"slot_seconds": 2}, "dataplane": {"poll_seconds": 1}}


def served_again(controller):
    controller.wait_for("service", lambda client: not client.request("paid")["problem"], 10)


def seconds_lost(traffic, since):
    """Return the time without the paid flow's 4 Mbit/s, by its receiver's count."""
    now = time.time()
    return (now - since) * (1 - traffic.received("c", 5201).mbps(since, now) / 4)


def test_a_foreign_rule_is_found_left_and_credited_and_no_other_contract_is(testbed, launch, traffic):
    controller = launch(CONFIG)
    for name, port in (("beside", 5202), ("idle", 5203), ("astray", 5204)):
        controller.client.bid("a", "c", [(30, 1)], id=name, slots=40, match={"dst_port": port})
    start_paid_flow(controller, traffic, 40)
    traffic.send("a", "c", 5202, "udp", 40, 0.5)
    to_nobody = testbed.spawn("a", [sys.executable, "-IS", flood.__file__, "10.0.3.77", "5204", "40", "0.5", "0"])
    began = time.time()

    ofctl("add-flow s2 priority=40000,udp,tp_dst=5201,actions=drop")
    controller.wait_for("the detour", lambda _: route(controller) == "adc", 10)
    problem_of(controller, "paid", "lost on the link a-b or in switch b", 2)
    served_again(controller)
    assert unserved_seconds(controller) == pytest.approx(seconds_lost(traffic, began), abs=1)

    ofctl("add-flow s3 table=12,priority=40000,udp,tp_dst=5201,actions=drop")  # no move helps here
    problem_of(controller, "paid", "lost in switch c", 10)
    ofctl("del-flows --strict s3 table=12,priority=40000,udp,tp_dst=5201")
    served_again(controller)
    assert unserved_seconds(controller) == pytest.approx(seconds_lost(traffic, began), abs=1.5)
    assert route(controller) == "adc"

    to_nobody.kill()
    to_nobody.wait()
    for name in ("beside", "idle", "astray"):
        other = controller.client.request(name)
        assert (other["contracts"][0]["unserved_seconds"], other["problem"], route(controller, name)) == (
            0,
            None,
            "abc",
        )
    assert (other["bytes_delivered"] > 0, other["received_bytes"]) == (True, 0)
    done = settled(controller, "paid")
    assert done["credit"] > 0
    assert done["received_bytes"] == pytest.approx(traffic.received("c", 5201).bytes, rel=0.02)
    assert done["bytes_delivered"] > 1.3 * done["received_bytes"]
    (invoice,) = controller.client.invoices()
    assert invoice["received_bytes"] > done["received_bytes"]
    assert "5201" not in ofctl("dump-flows s4")  # a transit switch holds nothing of the contract


def test_a_full_table_at_the_receiver_is_named_and_credited(launch, traffic):
    controller = launch(CONFIG)
    ovs("ovs-vsctl -- --id=@t create Flow_Table flow_limit=1 overflow_policy=refuse -- set Bridge s3 flow_tables=12=@t")
    traffic.listen("c", 5201)
    buy(controller, "paid", "a", "c", 4, 5201, 3)
    traffic.send("a", "c", 5201, "udp", 6, 4)
    problem_of(controller, "paid", "switch c refused its rule for the host 10.0.3.1: OFPFMFC_TABLE_FULL", 4)
    controller.wait_for("its end", lambda client: client.request("paid")["state"] != "active", 8)
    done = settled(controller, "paid")
    assert (traffic.received("c", 5201).bytes, done["received_bytes"]) == (0, 0)
    assert done["credit"] > 0.7 * done["charge"]  # it was in order until its traffic began
