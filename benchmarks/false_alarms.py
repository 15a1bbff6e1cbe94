"""Healthy traffic on real Open vSwitch, in which nothing may be credited and nothing may move. As root:

python -m mininet_scenarios.sandbox python -m benchmarks.false_alarms [SECONDS]

The links of a square are shaped to their capacity, and a-b-c is sold out. Its senders are UDP over its rate, TCP,
UDP in bursts, and one that sends nothing. Rates are changed, short contracts come and go, and the config is reloaded.
"""

from __future__ import annotations

import itertools
import math
import subprocess
import sys
import time
from typing import Any, NamedTuple

from idc_pricing_app.client import Client
from idc_pricing_app.config.loading import read_settings
from idc_pricing_app.model.events import EventType
from mininet_scenarios import priority
from mininet_scenarios.controller import Controller, command
from mininet_scenarios.testbed import Testbed
from mininet_scenarios.traffic import Traffic

_SLOT_SECONDS = 2
_CAPACITY_MBPS = 10
_ROUND_SECONDS = 8
_PRICE = 200  # the ceiling, so that each bid buys its whole rate
NETWORK = {
    "links": [
        {"a": a, "b": b, "a_port": 2, "b_port": 3, "capacity": _CAPACITY_MBPS} for a, b in ("ab", "bc", "cd", "da")
    ]
}
CONFIG = {
    **NETWORK,
    "market": {"slot_seconds": _SLOT_SECONDS, "horizon_slots": 400},
    "limits": {"duration_slots": 400},
    "dataplane": {"burst_seconds": 0.03},
}


class _Tenant(NamedTuple):
    src: str
    dst: str
    port: int
    rate_mbps: float


_TENANTS = {
    "over": _Tenant("a", "c", 5201, 4),
    "tcp": _Tenant("a", "c", 5202, 4),
    "bursts": _Tenant("a", "c", 5203, 2),
    "idle": _Tenant("c", "a", 5204, 1),
    "changed": _Tenant("c", "a", 5205, 3),
}
_SHORT = _Tenant("d", "c", 5206, _CAPACITY_MBPS)


class Outcome(NamedTuple):
    requests: int
    alarms: list[str]
    worst_count_error: float
    """How far a request's ``received_bytes`` is from its receiver's own count, as a share of that."""


def _bid(client: Client, name: str, tenant: _Tenant, slots: int) -> None:
    client.bid(
        tenant.src, tenant.dst, [(_PRICE, tenant.rate_mbps)], id=name, slots=slots, match={"dst_port": tenant.port}
    )


def _shape_links(testbed: Testbed) -> None:
    """Each buffer holds ``burst_seconds`` of its link's rate, as the manual asks.

    They are small because Open vSwitch in user space sends on all its ports through one socket. Once the queues
    together hold that socket's 212 kB, it drops frames on every link, and the network is no longer healthy.
    """
    for a, b, cable in testbed.ports:
        shape = f"root tbf rate {_CAPACITY_MBPS}mbit burst 10k limit 40k"
        subprocess.run(f"tc qdisc replace dev {testbed.interface(a, b, cable)} {shape}".split(), check=True)


def _play_round(client: Client, traffic: Traffic, number: int) -> None:
    ends = time.time() + _ROUND_SECONDS
    _bid(client, f"short{number}", _SHORT._replace(rate_mbps=_CAPACITY_MBPS / (1 + number % 2)), slots=2)
    client.change("changed", demand=[(_PRICE, 2 + number % 3)])
    if number % 4 == 1:
        client.reload()
    bursts = _TENANTS["bursts"]
    for pause_seconds in itertools.cycle((0.2, 1.7, 0.6)):
        traffic.send(bursts.src, bursts.dst, bursts.port, "udp", 0.3, 5 * bursts.rate_mbps).wait()
        if time.time() + pause_seconds > ends:
            break
        time.sleep(pause_seconds)
    time.sleep(max(ends - time.time(), 0))


def _alarms(controller: Controller, requests: list[Any]) -> list[str]:
    events = [
        event for event in controller.client.events() if event["type"] in (EventType.NOT_SERVED, EventType.REROUTED)
    ]
    alarms = [f"{event['timestamp']} {event['type']}: {event['data']}" for event in events]
    for request in requests:
        unserved_seconds = sum(contract["unserved_seconds"] for contract in request["contracts"])
        if request["credit"] or unserved_seconds:
            alarms.append(f"{request['id']}: credited {request['credit']} for {unserved_seconds} s")
    return alarms + [line for line in controller.log.read_text().splitlines() if " the link " in line]


def play(testbed: Testbed, controller: Controller, traffic: Traffic, seconds: float) -> Outcome:
    client = controller.client
    _shape_links(testbed)
    rounds = math.ceil(seconds / _ROUND_SECONDS)
    slots = rounds * _ROUND_SECONDS // _SLOT_SECONDS + 3
    for name, tenant in _TENANTS.items():
        traffic.listen(tenant.dst, tenant.port)
        _bid(client, name, tenant, slots)
    controller.wait_for("the contracts", lambda _: all(one["state"] == "active" for one in client.requests()), 15)
    ends = time.time() + slots * _SLOT_SECONDS
    for tenant in (_TENANTS["over"], _TENANTS["changed"], _SHORT):
        traffic.send(tenant.src, tenant.dst, tenant.port, "udp", ends - time.time(), 1.5 * tenant.rate_mbps)
    tcp = _TENANTS["tcp"]
    traffic.send(tcp.src, tcp.dst, tcp.port, "tcp", ends - time.time(), 0, flows=2)
    for number in range(rounds):
        if alarms := _alarms(controller, []):  # a contract that has moved cannot be changed
            return Outcome(len(list(client.requests())), alarms, worst_count_error=math.nan)
        if time.time() + _ROUND_SECONDS + _SLOT_SECONDS < ends:
            _play_round(client, traffic, number)

    def all_are_settled(_: Client) -> bool:
        return all(contract["settled"] for request in client.requests() for contract in request["contracts"])

    controller.wait_for("settlement", all_are_settled, 60)
    requests = list(client.requests())
    errors = []
    for name, tenant in _TENANTS.items():
        own_count = traffic.received(tenant.dst, tenant.port).bytes
        errors.append(abs(client.request(name)["received_bytes"] - own_count) / max(own_count, 1))
    return Outcome(len(requests), _alarms(controller, requests), max(errors))


def main(seconds: float) -> int:
    testbed = Testbed(read_settings(None, NETWORK))
    controller = Controller(command("os-ken"), CONFIG, testbed.folder / "controller")
    traffic = Traffic(testbed)
    try:
        controller.wait_for_network()
        with priority.punctual():
            outcome = play(testbed, controller, traffic, seconds)
    finally:
        traffic.stop()
        controller.stop()
        testbed.stop()
    print(f"{seconds:g} s, {outcome.requests} requests: {len(outcome.alarms)} alarms", *outcome.alarms, sep="\n")
    print(f"received_bytes is within {outcome.worst_count_error:.2%} of the receivers' own counts")
    return bool(outcome.alarms)


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else 600))
