"""On a square whose ports are not configured, so every test also relies on learning them."""

import statistics
import subprocess
import time

import pytest

from tests.network.conftest import buy, ovs
from tests.support import sleep_until

pytestmark = pytest.mark.real

NETWORK = {
    "sites": {"a": {"prefixes": "172.16.0.0/16", "port": 5}, "b": {}, "c": {}, "d": {}},
    "links": [list(p) for p in ("ab", "bc", "cd", "da")],
}
CONFIG = {**NETWORK, "market": {"slot_seconds": 2}}


def flood(traffic, src, dst, from_port):
    """Send 5 Mbit/s with no handshake, and return the rate that arrives once the meter's bucket is empty."""
    traffic.listen(dst, 9000)
    traffic.flood(src, dst, 9000, 4.5, 5, [from_port]).wait()
    received, ended = traffic.received(dst, 9000), time.time()
    # A pause of the switch moves packets over the edge of one window, but not over the edges of most.
    return statistics.median(received.mbps(ended - 3 - early / 10, ended - early / 10) for early in range(2, 11))


def test_the_allowance_for_replies_is_no_free_transfer(launch, traffic):
    buy(launch(CONFIG), "r", "a", "c", 10, 5201, 5)
    assert flood(traffic, "c", "a", 5201) == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize(("policy", "rate"), [("drop", 0), ("best-effort", 0.25)])
def test_unclaimed_traffic_gets_what_the_policy_allows(launch, traffic, policy, rate):
    controller = launch({**CONFIG, "dataplane": {"unclaimed": policy}})
    assert flood(traffic, "b", "d", 7000) == pytest.approx(rate, rel=0.03)
    flows = controller.wait_for(
        "its count", lambda client: [f for f in client.flows() if f["src_port"] == 7000 and f["packets"] > 500], 10
    )
    assert [flow["request"] for flow in flows] == [None]


def test_a_split_rate_uses_both_routes_and_adds_up(testbed, launch, traffic):
    controller = launch({**CONFIG, "market": {"slot_seconds": 2, "capacity": 5}})
    traffic.listen("c", 5201)
    begins, ends = buy(controller, "wide", "a", "c", 8, 5201, 5, routes=2)
    before = testbed.bytes_sent()
    traffic.send("a", "c", 5201, "tcp", 11, 0, flows=24)
    sleep_until(ends)
    carried = [testbed.bytes_sent()[link] - before[link] for link in (("b", "c"), ("d", "c"))]
    assert min(carried) > 0.02 * sum(carried)
    assert traffic.received("c", 5201).mbps(begins + 2, ends) == pytest.approx(8, rel=0.05)


def test_openflow_over_tls_takes_only_switches_that_the_authority_signed(testbed, launch, tmp_path):
    def openssl(line):
        subprocess.run(["openssl", *line.split()], cwd=tmp_path, check=True, capture_output=True)

    for name, signer in (("ca", ""), ("stranger", ""), ("controller", "ca"), ("switch", "ca")):
        signed = f"-CA {signer}.pem -CAkey {signer}.key" if signer else ""
        openssl(
            f"req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN={name} -keyout {name}.key -out {name}.pem {signed}"
        )
    tls = {"key": f"{tmp_path}/controller.key", "certificate": f"{tmp_path}/controller.pem", "ca": f"{tmp_path}/ca.pem"}
    controller = launch({**CONFIG, "openflow_tls": tls}, wait=False)
    controller.expects_tracebacks = True  # the framework logs one for each failed handshake
    controller.wait_for_rest()

    def connect_as(name):
        ovs(f"ovs-vsctl set-ssl {tmp_path}/{name}.key {tmp_path}/{name}.pem {tmp_path}/ca.pem")
        testbed.disconnect()
        testbed.connect("ssl")

    connect_as("stranger")
    time.sleep(2)
    assert controller.client.status()["switches"]["connected"] == 0
    connect_as("switch")
    controller.wait_for_network()
