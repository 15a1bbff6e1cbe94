"""The comparison of a contract's two counts, and what probes show of a cable."""

import random

import pytest

from benchmarks.faults.frames import send
from idc_pricing_app.dataplane import packets
from idc_pricing_app.dataplane.account import Account
from idc_pricing_app.dataplane.arrivals import Tally
from idc_pricing_app.dataplane.frame_size import FrameSize
from idc_pricing_app.dataplane.messages import Ask, Connected
from idc_pricing_app.dataplane.probe_loss import ProbeLoss
from idc_pricing_app.dataplane.state import METER
from idc_pricing_app.model.contract import Cause
from tests.dataplane.simulated import Network, contract
from tests.support import settings

ROUTE = ["dc1", "dc3", "dc4"]
OPTIONS = settings().config.dataplane
FULL = 1_250_000  # the bytes of one poll of 2 s, at 5 Mbit/s


def after(periods):
    """Return an account that is served but for its counts, after the bytes sent and received in some polls."""
    account = Account(*contract(1, ROUTE, ends=1000))
    (counts,) = account.directions
    sent = received = 0
    for number, (more_sent, more_received) in enumerate(periods, 1):
        now = 100 + 2 * number
        sent += more_sent
        received += more_received
        counts.arrivals.sent = Tally(now, sent, now)
        counts.arrivals.received = Tally(now, received, now)
        account.compare_ends(counts, OPTIONS)
        if account.loss is None:
            account.served(since=account.whole_since, until=now)
    return account


@pytest.mark.parametrize(
    "periods",
    [
        [(0, 0)] * 9,
        [(FULL, 0.96 * FULL)] * 99,
        [(FULL, FULL), (FULL, 0), (FULL, 2 * FULL)],
        [(FULL, 0.8 * FULL), (FULL, 0.8 * FULL), (FULL, FULL)],
        [(100, 0), (200, 100), (300, 200), (0, 300)],
        [(9000, 0), *[(0, 0)] * 20, (9000, 0)],
    ],
    ids=["idle", "slight loss", "a count lags", "a queue fills", "always on the way", "two lost bursts"],
)
def test_no_alarm(periods):
    usage = after(periods).usage
    assert (usage.problem, usage.unserved_seconds) == (None, 0)


@pytest.mark.parametrize(
    ("periods", "seconds"),
    [
        ([(FULL, FULL), (FULL, FULL / 2), (FULL, 0), (FULL, 0), (FULL, FULL / 2)], 6),
        ([(FULL, 0.8 * FULL)] * 10, 20),
        ([(74, 0), (74, 0), (0, 0), (0, 0)], 8),
    ],
    ids=["all is lost", "a fifth is lost", "it gives up"],
)
def test_the_time_from_the_first_loss_to_the_next_arrival_is_not_served(periods, seconds):
    assert after(periods).usage.cause is Cause.NOT_ARRIVING
    usage = after([*periods, (FULL, FULL)]).usage
    assert (usage.problem, usage.unserved_seconds) == (None, pytest.approx(seconds))


@pytest.mark.parametrize(("share", "fails"), [(0.02, False), (0.2, True)])
def test_a_cable_fails_only_above_the_limit(share, fails):
    chance = random.Random(0)
    loss = ProbeLoss(max_loss=0.05)
    failed = False
    for serial in range(20_000):
        is_cut = 1000 < serial < 1020
        if chance.random() > share and not is_cut:
            loss.hear(serial, now=serial / 20)
            failed |= loss.too_high_since is not None
    assert failed == fails


@pytest.mark.parametrize("largest", [590, 1414, 1513, 1514, 1515, 9014, 9230])
def test_the_largest_frame_is_found_exactly(largest):
    size = FrameSize(needed_bytes=1514)
    for serial in range(60):
        for frame_bytes in size.sizes_to_send(serial, serial / 4, cable_is_up=True):
            if frame_bytes <= largest:
                size.hear_large(serial, frame_bytes, serial / 4)
        size.hear_small(serial, serial / 4)
    assert (size.largest_bytes, size.too_small_since is None) == (largest, largest >= 1514)


@pytest.mark.parametrize("question", [Ask.RULES, Ask.METERS, Ask.METER_COUNTS, Ask.GROUPS, Ask.PORTS])
def test_a_refused_question_is_named_and_is_not_an_empty_answer(question):
    network = Network()
    network.restart([contract(1, ROUTE)])
    network.run(110)
    network.changes()
    network.switches["dc1"].refused_questions = (question,)
    if question is Ask.PORTS:
        network.tell("dc1", Connected(0))
    network.run(160)
    assert network.changes() == []
    assert "switch dc1: it refuses to report" in " ".join(network.fabric.problems(network.now))
    usage = network.fabric.accounts[1].usage
    assert (usage.served_until, usage.unserved_seconds) == (160, 0)


def test_acknowledgements_are_not_counted_for_the_contract_whose_match_covers_them():
    network = Network()
    network.restart([contract(1, ROUTE, rate=8), contract(2, ROUTE[::-1], rate=1)])
    network.run(101)

    def meters_kbit(length):
        passages = []
        assert send(network.wires, "dc4", "dc1", passages, ip_proto=6, length=length)
        return [network.switches[one.site].entries[METER, one.rule.meter].rate for one in passages if one.rule.meter]

    assert meters_kbit(length=66) == [400]
    assert meters_kbit(length=1514) == [1000, 2000]


def test_meter_ids_beyond_a_switchs_own_are_named():
    network = Network()
    network.switches["dc4"].room_for_meters = 1100
    network.restart([contract(1, ROUTE)])
    network.run(101)
    (problem,) = network.fabric.problems(network.now)
    assert problem.startswith("switch dc4") and "max_meter, 1100" in problem


def test_all_of_arps_operation_is_read():
    request = packets.question("10.0.7.1", "10.0.1.1")
    assert packets.parse(request).is_request
    assert packets.parse(request[:20] + b"\x01\x01" + request[22:]) is None


def test_no_frame_from_a_host_raises():
    chance = random.Random(0)
    for ethernet_type in (0x0800, 0x0806, 0x8100, 0x86DD, 0x8847, 0x88B5, 0x0020, 0x8864):
        for _ in range(2000):
            body = bytes(chance.choice([0, 1, 6, 17, 0x45, chance.randrange(256)]) for _ in range(chance.randrange(90)))
            frame = bytes(12) + ethernet_type.to_bytes(2, "big") + body
            assert packets.parse_probe(frame) is None or ethernet_type == packets.PROBE
            packets.parse(frame)
            packets.echo_reply(frame)


def test_a_period_that_loses_far_less_than_the_worst_shows_a_fault_that_is_ending():
    lost = [(FULL, FULL), (FULL, 0), (FULL, 0), (FULL, 0.1 * FULL)]
    assert not after(lost).losing.arrivals.is_easing
    assert after([*lost, (FULL, 0.6 * FULL)]).losing.arrivals.is_easing
