"""The same sale on every framework, measured at the receivers."""

import pytest

from mininet_scenarios.judge import judge
from mininet_scenarios.play import FIRST_PORT, play
from mininet_scenarios.scenario import read_scenario
from tests.network.conftest import frameworks, ovs

pytestmark = pytest.mark.real

SCENARIO = """
market: {slot_seconds: 5}
requests:
  - {id: udp, src: dc1, dst: dc7, slots: 2, demand: "30:4", flows: 3}
  - {id: tcp, src: dc12, dst: dc9, slots: 2, demand: "30:5", protocol: tcp, flows: 4}
unpaid:
  - {id: nothing, src: dc2, dst: dc6}
"""


@pytest.mark.parametrize("argv", frameworks())
def test_rates_routes_and_flows(testbed, launch, tmp_path, argv):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    scenario, settings = read_scenario(str(tmp_path / "s.yaml"))
    controller = launch({"market": {"slot_seconds": 5}, "dataplane": {"poll_seconds": 1}}, argv)
    report = judge(scenario, settings, play(scenario, testbed, controller.client, print))
    assert report["failures"] == []
    assert [request["rate"] for request in report["requests"]] == [4, 5]

    loaded = {(link["src"], link["dst"]) for link in report["links"] if max(link["measured_load"]) > 1}
    assert loaded == {link for r in report["requests"] for link in zip(r["route"], r["route"][1:])}
    for port, (request, count) in enumerate(zip(report["requests"], (3, 5)), FIRST_PORT):  # iperf3 adds one to control
        flows = [flow for flow in report["flows"] if flow["request"] == request["id"] and not flow["reply"]]
        expected = [(request["protocol"], port)] * count
        assert sorted((flow["protocol"], flow["dst_port"]) for flow in flows) == expected
        # Only the sum is sure: the switch may count one new flow's first packets as another's.
        assert sum(flow["bytes"] for flow in flows) > 0.9 * request["bytes_received"]

    controller.wait_for("settlement", lambda c: all(r["contracts"][0]["settled"] for r in c.requests()), 10)
    (invoice,) = controller.client.invoices()
    assert invoice["bytes_delivered"] == pytest.approx(sum(r["bytes_received"] for r in report["requests"]), rel=0.02)
    assert (invoice["total"], invoice["bytes_dropped"] > 0) == (pytest.approx(270), True)
    for request in report["requests"]:
        usage = controller.client.usage(request["id"])
        megabits = sum(sample["received_mbps"] for sample in usage["samples"]) * usage["step_seconds"]
        assert megabits * 1e6 / 8 == pytest.approx(request["bytes_received"], rel=0.03)

    assert {line.split()[3] for line in ovs("ss -Hltn").splitlines()} == {"127.0.0.1:8080", "127.0.0.1:6653"}
    assert controller.client.session.get(controller.url).ok
    if "ryu.app.ofctl_rest" in argv:
        assert controller.client.session.get(f"{controller.url}/hello").text == "hello"
        assert len(controller.client.session.get(f"{controller.url}/stats/switches").json()) == 12
        controller.client.session.get(f"{controller.url}/terminate")
        assert controller.process.wait(10) == 0
    assert controller.stop() == 0
