"""Changes under steady paid traffic: each loses no packet, and miscounts no byte."""

import sys
import time

import pytest
import yaml

from tests.network.conftest import buy, frameworks, ofctl

pytestmark = pytest.mark.real

NETWORK = {"links": [{"a": a, "b": b, "a_port": 2, "b_port": 3} for a, b in ("ab", "bc", "ca")]}


def configure(slot_seconds, **market):
    return {**NETWORK, "market": {"slot_seconds": slot_seconds, **market}, "dataplane": {"poll_seconds": 0.5}}


def send_steadily(traffic, seconds):
    time.sleep(1)
    return traffic.send("a", "c", 5201, "udp", seconds, 2), int(seconds * 2e6 / 8 / 1400) * 1442


def assert_nothing_lost(controller, traffic, sender, sent):
    sender.wait()
    time.sleep(1.5)
    assert traffic.received("c", 5201).bytes == sent
    assert sum(invoice["bytes_delivered"] for invoice in controller.client.invoices()) == pytest.approx(sent, rel=0.02)
    assert not any(c["unserved_seconds"] for request in controller.client.requests() for c in request["contracts"])


def reload_under_traffic(controller, traffic, seconds, **sections):
    traffic.listen("c", 5201)
    buy(controller, "paid", "a", "c", 4, 5201, 30)
    sending, file = send_steadily(traffic, seconds), controller.log.with_name("config.yaml")
    file.write_text(yaml.safe_dump({**yaml.safe_load(file.read_text()), **sections}, sort_keys=False))
    assert controller.client.reload() == {"touched": []}
    assert_nothing_lost(controller, traffic, *sending)


@pytest.mark.parametrize("argv", frameworks(2))
def test_a_reload(launch, traffic, argv):
    controller = launch(configure(2), argv)
    reload_under_traffic(controller, traffic, 10, **configure(2, capacity=50))
    assert controller.client.links()[0]["capacity"] == 50


def test_a_contract_moves_off_a_link_that_a_reload_removes_and_is_not_credited(launch, traffic):
    controller = launch(configure(2))
    reload_under_traffic(controller, traffic, 10, links=NETWORK["links"][:2])
    assert controller.client.request("paid")["route"] == ["a", "b", "c"]


@pytest.mark.parametrize("mode", ["clearing", "posted"])
def test_a_resize_an_extension_and_a_drain(launch, traffic, mode):
    controller = launch(configure(4, mode=mode, lead_seconds=1.5, default_price=1))
    client = controller.client
    traffic.listen("c", 5201)
    begins, _ = buy(controller, "paid", "a", "c", 4, 5201, 3)
    first, sending = round(begins / 4), send_steadily(traffic, begins + 23 - time.time())
    client.change("paid", rate="6 Mbit/s", price=1e4, slots=7)
    controller.wait_for("the extension", lambda _: client.request("paid")["end"] == first + 6, 15)
    assert client.plan_maintenance("a", "c", start=first + 4, slots=1)["no_detour"] == []
    controller.wait_for("the window", lambda _: any(link["maintenance"] for link in client.links()), 30)
    assert client.request("paid")["route"] == ["a", "b", "c"]
    assert_nothing_lost(controller, traffic, *sending)
    found = client.request("paid")
    assert ([c["rate"] for c in found["contracts"]], found["route"]) == ([4, 6, 6], ["a", "c"])


# The longest timeout of a rule is cut from 18 hours, so that the test sees it pass.
SERVE_WITH_SHORT_TIMEOUTS = """
from idc_pricing_app.dataplane import state
state.MAX_TIMEOUT_SECONDS = 8
from idc_pricing_app.cli.main import main
main()
"""


def test_a_terms_rules_are_renewed_before_they_expire(launch, traffic):
    config = configure(2, mode="posted", default_price=1)
    config["dataplane"]["audit_seconds"] = 1
    controller = launch(config, [sys.executable, "-c", SERVE_WITH_SHORT_TIMEOUTS, "serve", "--framework", "os-ken"])
    traffic.listen("c", 5201)
    controller.client.bid("a", "c", [(1e9, 4)], id="paid", duration="3 months", match={"dst_port": 5201})
    controller.wait_for("the term", lambda client: client.request("paid")["state"] == "active", 15)
    sending = send_steadily(traffic, 10)
    assert "hard_timeout=8," in ofctl("dump-flows s1 udp,tp_dst=5201")
    assert_nothing_lost(controller, traffic, *sending)


def test_a_standing_orders_purchases_leave_no_gap(launch, traffic):
    controller = launch(configure(3, mode="posted"))
    traffic.listen("c", 5201)
    controller.client.order("a", "c", rate=4, price=1e4, duration=1, match={"dst_port": 5201})
    controller.wait_for("the first", lambda client: any(client.requests(state="active")), 15)
    assert_nothing_lost(controller, traffic, *send_steadily(traffic, 7))
