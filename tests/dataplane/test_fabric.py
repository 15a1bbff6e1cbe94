import struct
from socket import inet_aton

import pytest

from benchmarks.faults.frames import lookup, send
from idc_pricing_app.dataplane import packets
from idc_pricing_app.dataplane.account import Account
from idc_pricing_app.dataplane.cookies import SEEN_ARP, SEEN_FLOW
from idc_pricing_app.dataplane.messages import Connected, Disconnected, MeterCount, PacketIn, PortState
from idc_pricing_app.dataplane.state import METER, Meter
from idc_pricing_app.model.contract import Cause
from tests.dataplane.simulated import METERS_USED, Network, contract, route_of

ROUTE = ["dc1", "dc3", "dc4", "dc7"]
CLAIM_TABLE = 10
WEB = {"ip_proto": 6, "tcp_dst": 80}


@pytest.fixture
def network():
    network = Network()
    network.fabric.take([contract(1, ROUTE, protocol=6, dst_port=80)], METERS_USED)
    network.run(110)
    network.changes()
    return network


def usage(network):
    return network.fabric.accounts[1].usage


def meter_key(network):
    entries = network.switches["dc1"].entries
    return next(key for key, entry in entries.items() if isinstance(entry, Meter) and entry.rate == 5000)


def plant_meter(switch, meter_id):
    switch.entries[METER, meter_id] = Meter(rate=1, burst=1)
    switch.added_at[METER, meter_id] = 0


def ready_to_settle(network):
    _, finished = network.fabric.usage(network.now)
    return finished


def test_traffic_takes_its_route_through_one_meter_from_first_slot_to_last():
    network = Network()
    network.fabric.take([contract(1, ROUTE, dst_port=80)], METERS_USED)
    network.run(99)
    assert network.trace("dc1", "dc7", **WEB) is None
    network.run(100)
    assert network.trace("dc1", "dc7", **WEB) == network.trace("dc1", "dc7", ip_proto=17, udp_dst=80) == (ROUTE, [5000])
    assert network.trace("dc7", "dc1", ip_proto=6, tcp_src=80) == (ROUTE[::-1], [250])
    assert network.trace("dc1", "dc7", ip_proto=6, tcp_dst=81) is None
    network.run(200)
    assert network.trace("dc1", "dc7", **WEB) is None
    network.run(203)
    assert usage(network).served_until == 200
    assert usage(network).unserved_seconds == 0
    assert ready_to_settle(network) == [1]


def test_a_host_cannot_borrow_a_label_or_an_address(network):
    packet = {"metadata": 7, "eth_type": 0x800, "ipv4_src": "10.0.1.1", "ipv4_dst": "10.0.7.1", **WEB}
    label = dict(lookup(network.switches["dc1"].entries, CLAIM_TABLE, packet).actions)["eth_dst"]
    assert network.trace("dc3", "dc7", eth_dst=label) is None
    assert network.trace("dc3", "dc7", ipv4_src="10.0.1.1", **WEB) is None


def test_unclaimed_traffic_can_share_a_small_meter():
    network = Network(unclaimed="best-effort", best_effort_mbps=0.1)
    network.run()
    assert network.trace("dc1", "dc7") == (ROUTE, [100])


def test_transit_state_grows_with_routes_and_not_with_requests(network):
    before = len(network.switches["dc3"].entries)
    network.fabric.take([contract(n, ROUTE, dst_port=1000 + n) for n in range(2, 200)], METERS_USED)
    network.run()
    assert len(network.switches["dc3"].entries) == before


def test_nothing_is_sent_while_nothing_changes_nor_after_a_restart(network):
    network.run(150)
    network.restart([(network.fabric.accounts[1].contract, usage(network))])
    network.now = 170
    network.run(180)
    assert network.changes() == []
    assert all(switch.in_sync for switch in network.fabric.switches.values())
    assert usage(network).served_until == 180
    assert usage(network).unserved_seconds == 0


def test_an_audit_mends_only_the_difference_and_spares_other_apps(network):
    switch = network.switches["dc1"]
    plant_meter(switch, 7)
    switch.entries[meter_key(network)] = Meter(rate=999_999, burst=1)
    network.run(125)
    assert network.trace("dc1", "dc7", **WEB) == (ROUTE, [5000])
    assert len(network.changes()) == 3  # the rule out, the meter mended, the rule in
    assert (METER, 7) in switch.entries


@pytest.mark.parametrize(("room", "problem"), [(3, "OUT_OF_METERS"), (0, "no meters")])
def test_without_its_meter_a_contract_is_not_forwarded_and_says_why(room, problem):
    network = Network()
    network.switches["dc1"].room_for_meters = room
    network.restart([contract(1, ROUTE)])
    network.run(130)
    assert network.trace("dc1", "dc7") is None
    assert problem in usage(network).problem
    assert usage(network).cause is Cause.FAULT
    assert usage(network).served_until == 100
    assert not network.fabric.switches["dc1"].in_sync


def test_a_refused_meter_is_tried_again():
    network = Network()
    network.switches["dc1"].room_for_meters = 3
    network.restart([contract(1, ROUTE)])
    network.run(110)
    network.switches["dc1"].room_for_meters = 9
    network.run(130)
    assert usage(network).problem is None
    assert usage(network).unserved_seconds == pytest.approx(20, abs=1)


@pytest.mark.parametrize(("wiped", "unserved"), [(False, 0), (True, 30)])
def test_a_switch_that_was_away_is_credited_only_if_it_lost_its_rules(network, wiped, unserved):
    network.tell("dc3", Disconnected())
    network.run(140)
    assert "dc3" in usage(network).problem
    assert usage(network).cause is Cause.OUT_OF_TOUCH
    if wiped:
        network.switches["dc3"].entries = {}
    network.tell("dc3", Connected(0))
    network.run(150)
    assert usage(network).unserved_seconds == unserved
    assert usage(network).served_until == 150
    assert usage(network).cause is None


def test_a_link_that_is_down_is_time_not_served(network):
    port = network.settings.wiring.ports["dc3", "dc4", 0]
    network.tell("dc3", PortState(port, up=False))
    network.run(125)
    assert network.fabric.links.failures.down == {("dc3", "dc4")}
    network.tell("dc3", PortState(port, up=True))
    network.run(130)
    assert usage(network).unserved_seconds == 15


@pytest.mark.parametrize(("wiped", "served_until"), [(False, 200), (True, 110)])
def test_a_contract_that_ended_with_no_controller_is_judged_by_its_meter(network, wiped, served_until):
    if wiped:
        network.switches["dc1"].entries = {}
    network.now = 500
    network.restart([(network.fabric.accounts[1].contract, usage(network))])
    network.run(503)
    assert usage(network).served_until == served_until
    assert ready_to_settle(network) == [1]


@pytest.mark.parametrize(
    ("cause", "words", "served_until"),
    [
        (Cause.OUT_OF_TOUCH, "any words at all", 200),
        (Cause.FAULT, "switch dc1 refused its rule: it is not connected", 110),
        (Cause.INSTALLING, "its rules are being installed", 110),
    ],
)
def test_an_end_that_nobody_saw_is_judged_by_the_cause_and_not_the_words(cause, words, served_until):
    sold, unused = contract(1, ROUTE)
    account = Account(sold, unused._replace(served_until=110, problem=words, cause=cause))
    account.infer_end(MeterCount(meter=1, bytes_in=0, bytes_dropped=0, age=500), now=500)
    assert account.usage.served_until == served_until


def test_a_fault_is_named_before_a_switch_that_is_out_of_touch(network):
    network.tell("dc1", Disconnected())
    network.tell("dc3", PortState(network.settings.wiring.ports["dc3", "dc4", 0], up=False))
    network.run(115)
    assert usage(network).cause is Cause.FAULT
    assert usage(network).problem == "the link dc3-dc4 is down"


def test_a_stranded_contract_keeps_only_its_meters_and_is_a_fault(network):
    stranded = network.fabric.accounts[1].contract._replace(stranded=True)
    network.fabric.take([(stranded, usage(network))], METERS_USED)
    network.run(115)
    assert network.trace("dc1", "dc7", **WEB) is None
    assert meter_key(network)
    assert usage(network).cause is Cause.FAULT
    assert usage(network).served_until == 110


def test_a_standby_changes_nothing():
    network = Network()
    network.restart([], master=False)
    network.run(130)
    assert network.changes() == []


def test_bytes_add_up_across_resets_and_leave_out_an_earlier_contracts():
    account = Account(*contract(1, ROUTE))
    (counts,) = account.directions
    counts.count(MeterCount(meter=1, bytes_in=9000, bytes_dropped=0, age=500), now=101)  # an earlier contract's
    counts.count(MeterCount(meter=1, bytes_in=10_000, bytes_dropped=300, age=502), now=103)
    counts.count(MeterCount(meter=1, bytes_in=200, bytes_dropped=50, age=1), now=110)  # after a reset
    counts.count(MeterCount(meter=1, bytes_in=900, bytes_dropped=50, age=3), now=112)
    assert account.usage.bytes_delivered == 700 + 850
    assert account.usage.bytes_dropped == 350


def arp_request(sender, target):
    return packets.question(target, sender).replace(bytes.fromhex("021dc0000001"), bytes.fromhex("0a0000000009"))


def test_arp_is_answered_for_other_sites_and_never_flooded():
    network = Network(routers=False)
    network.run()
    for target in ("10.0.7.1", "10.0.1.2", "8.8.8.8"):
        network.tell("dc1", PacketIn(SEEN_ARP, 0, arp_request("10.0.1.1", target)))
    network.run()
    sent = {
        site: [(out.port, packets.parse(out.frame)[:4]) for out in s.frames]
        for site, s in network.switches.items()
        if s.frames
    }
    assert sent == {
        "dc1": [(1, (False, packets.OUR_MAC, "10.0.7.1", "10.0.1.1"))],
        "dc7": [(1, (True, packets.OUR_MAC, "10.0.1.1", "10.0.7.1"))],
    }
    network.changes()
    network.restart([])
    network.run()
    assert network.fabric.edge.hosts["dc1"] == {"10.0.1.1": "0a:00:00:00:00:09"}
    assert network.changes() == []


def test_a_storm_of_packet_ins_is_limited_and_junk_is_ignored():
    network = Network(packet_ins_per_second=5)
    network.run()
    head = bytes(12) + b"\x08\x00\x45" + bytes(8) + b"\x11\0\0" + inet_aton("10.0.1.1") + inet_aton("10.0.7.1")
    for length in range(10):
        network.tell("dc1", PacketIn(SEEN_FLOW, 0, head[: 3 * length]))
    for port in range(1, 1000):
        network.tell("dc1", PacketIn(SEEN_FLOW, 0, head + struct.pack("!HH", port, 53)))
    assert len(network.fabric.edge.flows["dc1"]) == 20


def test_a_meter_left_by_an_earlier_database_is_taken_over():
    network = Network()
    switch = network.switches["dc1"]
    plant_meter(switch, 1005)
    network.fabric.take([], 0)
    network.run()
    network.fabric.take([contract(1, ROUTE)], METERS_USED)
    network.run(100)
    assert [change.exists for change in switch.changes if change.key == (METER, 1005)] == [True]
    assert network.trace("dc1", "dc7") == (ROUTE, [5000])


def test_a_flapping_link_is_held_down_for_longer_each_time(network):
    plug = ("dc3", network.settings.wiring.ports["dc3", "dc4", 0])
    back_after = []
    for _ in range(3):
        network.wires.losing.add(plug)
        network.run(network.now + 2, step=0.25)
        assert network.fabric.links.failures.down == {("dc3", "dc4")}
        network.wires.losing.clear()
        mended = network.now
        while network.fabric.links.failures.down:
            network.run(network.now + 0.25, step=0.25)
        back_after.append(round(network.now - mended))
    assert back_after == [0, 4, 8]


def test_a_controller_that_pauses_raises_no_alarm(network):
    network.run(130, step=10)
    assert network.fabric.problems(network.now) == []
    assert usage(network).unserved_seconds == 0


OTHER_ROUTE = ("dc1", "dc2", "dc5", "dc6", "dc7")
WHOLE = ((tuple(ROUTE), 1.0),)
DETOUR = ((OTHER_ROUTE, 1.0),)
SPLIT = ((tuple(ROUTE), 0.5), (OTHER_ROUTE, 0.5))
OTHER_SPLIT = ((("dc1", "dc3", "dc6", "dc7"), 0.5), (OTHER_ROUTE, 0.5))


def routes_taken(network):
    """Hold that every flow arrives, and its replies too."""
    ways = send(network.wires, "dc1", "dc7", **WEB)
    assert sum(way.share for way in ways) == 1
    assert network.trace("dc7", "dc1", ip_proto=6, tcp_src=80)
    return {(tuple(route_of(way, "dc7")), way.share) for way in ways}


def on_paths(network, paths):
    return [(network.fabric.accounts[1].contract._replace(detour=paths), usage(network))]


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("old", "new"), [(WHOLE, DETOUR), (DETOUR, SPLIT), (SPLIT, OTHER_SPLIT), (OTHER_SPLIT, WHOLE)])
def test_a_contract_moves_off_a_working_route_without_losing_a_packet(network, restart, old, new):
    network.fabric.take(on_paths(network, old), METERS_USED)
    network.run(113)
    if restart:
        network.restart(on_paths(network, new))
    else:
        network.fabric.take(on_paths(network, new), METERS_USED)
    network.run(check=lambda: routes_taken(network))
    assert routes_taken(network) == set(new)
    network.run(130, check=lambda: routes_taken(network))
    fresh = Network()
    fresh.restart(on_paths(network, new))
    fresh.run(130)
    assert all(switch.entries == fresh.switches[site].entries for site, switch in network.switches.items())


@pytest.mark.parametrize("late", ["dc1", "dc2", "dc3", "dc7"])
def test_a_move_at_a_restart_waits_for_a_switch_that_connects_late(network, late):
    network.restart(on_paths(network, DETOUR))
    network.tell(late, Disconnected())
    network.run(118, check=lambda: routes_taken(network))
    network.tell(late, Connected(0))
    network.run(check=lambda: routes_taken(network))
    assert routes_taken(network) == set(DETOUR)


def test_a_move_at_a_restart_does_not_wait_for_ever(network):
    network.fabric.take([contract(2, OTHER_ROUTE, dst_port=81)], METERS_USED)
    network.run(112)
    network.restart([*on_paths(network, DETOUR), contract(2, OTHER_ROUTE, dst_port=81)])
    network.tell("dc2", Disconnected())
    network.run(123)
    assert routes_taken(network) == set(DETOUR)


@pytest.mark.parametrize(("action", "lack"), [("move", "cannot answer ARP"), ("longer_than", "frame's length")])
def test_a_switch_that_lacks_an_extension_is_named_and_still_serves(action, lack):
    network = Network()
    network.switches["dc1"].unknown_actions = (action,)
    network.restart([contract(1, ROUTE)])
    network.run(140)
    (problem,) = network.fabric.problems(network.now)
    assert problem.startswith("switch dc1") and lack in problem
    assert network.fabric.switches["dc1"].in_sync
    assert network.trace("dc1", "dc7")
    assert usage(network).unserved_seconds == 0


def test_contracts_are_packed_onto_parallel_cables():
    network = Network(links=[["dc1", "dc3", 5], ["dc1", "dc3", 5]])
    network.restart([contract(n, ["dc1", "dc3"], rate=rate, dst_port=n) for n, rate in enumerate((2, 4, 4), 1)])
    network.run(101)
    ways = [send(network.wires, "dc1", "dc3", ip_proto=6, tcp_dst=port) for port in (1, 2, 3)]
    assert [[way.share for way in own] for own in ways] == [[0.5, 0.5], [1], [1]]
    assert ways[1][0].plugs != ways[2][0].plugs


def test_paid_traffic_can_have_a_queue_of_its_own():
    network = Network(paid_queue=3, unclaimed="best-effort")
    network.restart([contract(1, ROUTE, dst_port=80)])
    network.run(101)
    packet = {"metadata": 7, "eth_type": 0x800, "ipv4_src": "10.0.1.1", "ipv4_dst": "10.0.7.1"}
    entries = network.switches["dc1"].entries
    paid_actions = dict(lookup(entries, CLAIM_TABLE, {**packet, **WEB}).actions)
    unpaid_actions = dict(lookup(entries, CLAIM_TABLE, packet).actions)
    assert paid_actions["queue"] == 3
    assert "queue" not in unpaid_actions
    assert paid_actions["eth_dst"] != unpaid_actions["eth_dst"]
