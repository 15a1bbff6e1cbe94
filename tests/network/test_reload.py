"""A reload under paid traffic."""

import time

import pytest
import yaml

from tests.network.conftest import buy, frameworks, unserved_seconds

pytestmark = pytest.mark.real

NETWORK = {"links": [{"a": a, "b": b, "a_port": 2, "b_port": 3} for a, b in ("ab", "bc", "ca")]}


@pytest.mark.parametrize("argv", list(frameworks())[:2])
def test_a_reload_loses_no_packet_and_miscounts_no_byte(launch, traffic, argv):
    controller = launch({**NETWORK, "market": {"slot_seconds": 2}, "dataplane": {"poll_seconds": 0.5}}, argv)
    file = controller.log.with_name("config.yaml")
    traffic.listen("c", 5201)
    buy(controller, "paid", "a", "c", 4, 5201, 30)
    time.sleep(1)
    sender, config = traffic.send("a", "c", 5201, "udp", 10, 2), yaml.safe_load(file.read_text())
    file.write_text(yaml.safe_dump({**config, "market": {**config["market"], "capacity": 50}}, sort_keys=False))
    assert controller.client.reload() == {"touched": []}
    sender.wait()
    time.sleep(1.5)
    received = traffic.received("c", 5201).bytes
    assert received == int(10 * 2e6 / 8 / 1400) * 1442
    assert controller.client.request("paid")["bytes_delivered"] == pytest.approx(received, rel=0.02)
    assert (unserved_seconds(controller), controller.client.links()[0]["capacity"]) == (0, 50)
