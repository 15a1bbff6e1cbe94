"""What each kind of endpoint asks of a switch."""

from collections import Counter

from benchmarks.faults.frames import lookup, send_from_port
from idc_pricing_app.dataplane import packets
from idc_pricing_app.dataplane.cookies import SEEN_ARP
from idc_pricing_app.dataplane.links import Links
from idc_pricing_app.dataplane.messages import PacketIn
from idc_pricing_app.dataplane.pipeline import Pipeline
from idc_pricing_app.dataplane.placement import CablePath, PathShare, Placement
from idc_pricing_app.model.circuit import Circuit, Endpoint
from idc_pricing_app.model.load import whole_paths
from idc_pricing_app.model.match import Match
from idc_pricing_app.model.wiring import LinkFailures
from tests.dataplane.simulated import Network, contract
from tests.support import settings

PORTS = {
    f"{tenant}{n}": {"site": f"dc{n}", "number": port} for n in (1, 2, 3) for tenant, port in (("x", 20), ("y", 21))
}


def circuit(number, src, dst, request=None):
    route = (PORTS[src]["site"], PORTS[dst]["site"])
    sold, usage = contract(number, route)
    ends = Circuit(Endpoint(src, 5), Endpoint(dst, 6))
    paths = whole_paths(route, two_way=True)
    return sold._replace(match=ends, paths=paths, request=request or number, reply_arrival_meter=1200 + number), usage


def test_rules_grow_with_the_sum_of_the_prefixes():
    prefixes = {f"dc{n}": [f"10.{n}.{part}.0/24" for part in range(16)] for n in range(1, 13)}
    b4 = settings(sites={site: {"prefixes": own} for site, own in prefixes.items()})
    pipeline = Pipeline(b4, b4.wiring.ports)
    assert len(list(pipeline.standing("dc1"))) < 2 * 12 * 16
    placement = Placement((PathShare(CablePath(("dc1", "dc2"), (0,)), 16),))
    for own in (16, 9):  # all of a site's prefixes, and a tenant's share of them
        match = Match(tuple(prefixes["dc1"][:own]), tuple(prefixes["dc2"]))
        needs = pipeline.contract(contract(1, ("dc1", "dc2"))[0]._replace(match=match), placement, 200)
        assert max(Counter(rule.site for rule in needs.rules + needs.arrival_rules).values()) <= 18


def test_a_switch_that_cannot_wrap_frames_refuses_only_the_circuits_that_end_at_it():
    network = Network(ports=PORTS)
    network.switches["dc3"].unknown_actions = ("encap", "decap")
    network.restart([circuit(1, "x1", "x3"), circuit(2, "y1", "y2"), contract(3, ("dc1", "dc3"))])
    network.run(110)
    problems = [network.fabric.accounts[number].usage.problem for number in (1, 2, 3)]
    assert problems == ["switch dc3 refused its rule: BAD_EXPERIMENTER", None, None]
    assert any("no circuit can end at it" in problem for problem in network.fabric.problems(network.now))


def test_of_two_circuits_with_one_label_the_later_is_not_served():
    network = Network(ports=PORTS)
    network.restart([circuit(1, "x1", "x3", request=7), circuit(2, "y1", "y3", request=7 + 2**24 - 1)])
    network.run(110)
    assert [way.endpoint for way in send_from_port(network.wires, "x1", 5)] == [("x3", 6)]
    assert send_from_port(network.wires, "y1", 5) == []
    assert "the same label" in network.fabric.accounts[2].usage.problem


def test_the_controller_answers_a_solicitation_that_its_switch_could_not():
    sites = {f"dc{n}": {"prefixes": [f"fd00:{n}::/64"]} for n in (1, 2)}
    network = Network(sites=sites)
    network.run(100)
    for target in ("fd00:2::7", "fd00:1::7"):  # only the first is at another site
        network.tell("dc1", PacketIn(SEEN_ARP, 0, packets.question(target, "")))
    network.run(100)
    (answer,) = (packets.parse(out.frame) for out in network.switches["dc1"].frames)
    assert (answer.is_request, answer.sender, answer.sender_mac) == (False, "fd00:2::7", packets.OUR_MAC)


def test_a_circuits_frames_are_never_counted_for_a_contract_with_their_addresses():
    network = Network(ports=PORTS)
    network.restart([circuit(1, "x1", "x3"), contract(2, ("dc1", "dc3"))])
    network.run(110)
    entries = network.switches["dc3"].entries
    passages = []
    send_from_port(network.wires, "x1", 5, passages)
    unwrapped = {**passages[-1].packet, "ipv4_dst": "10.0.3.1"}
    counting = {key: rule for key, rule in entries.items() if key[:2] == ("rule", 13)}
    assert len([key for key, rule in counting.items() if lookup({key: rule}, 13, unwrapped)]) == 1


def test_a_port_that_was_learnt_as_a_links_is_forgotten_once_it_is_a_tenants():
    config = settings(links=[["a", "b"]], ports={"p": {"site": "a", "number": 2}})
    links = Links(config, learnt={("a", "b", 0): 2, ("b", "a", 0): 2}, failures=LinkFailures())
    assert ("a", "b", 0) not in links.ports
