"""The verdict on a recording, with no network."""

import pytest

from mininet_scenarios.judge import judge
from mininet_scenarios.play import Recording
from mininet_scenarios.scenario import read_scenario
from mininet_scenarios.traffic import Received

SCENARIO = "links: [[a, b]]\nmarket: {slot_seconds: 5}\nrequests: [{id: r, src: a, dst: b, %s}]"
BID, TRANSFER = 'demand: "30:2"', "gigabytes: 0.00125, deadline: 0, budget: 99"


def failures(folder, terms, opens, mbps=2, closes=50):
    """Judge a contract for 2 Mbit/s over 5 s. Its frames come between two tenths, faster while the bucket drains."""
    (folder / "s.yaml").write_text(SCENARIO % terms)
    tenths = {tenth: round(12_500 * (mbps + (tenth < opens + 6))) for tenth in range(opens, closes)}
    span, links = {"start": 0, "end": 0}, {("a", "b"): 0, ("b", "a"): 0}
    request = dict.fromkeys(("id", "src", "dst", "state", "route", "unit_price", "rationed", "bytes_delivered"))
    recording = Recording(
        first_slot=0,
        slots=1,
        slot_seconds=5,
        requests={"r": {**request, **span, "charge": 60, "contracts": [{**span, "rate": 2}]}},
        received={"r": Received(tenths)},
        link_bytes=[(0, links), (5, links)],
        link_prices=[links],
        flows={(): {"request": "r"}},
    )
    return judge(*read_scenario(str(folder / "s.yaml")), recording)["failures"]


@pytest.mark.parametrize("opens", [1, 15], ids=["at once", "after a second SYN"])
def test_the_rate_is_measured_once_the_bucket_has_drained(tmp_path, opens):
    assert failures(tmp_path, BID, opens) == []
    assert failures(tmp_path, BID, opens, mbps=2.08) == ["r bought 2.00 Mbit/s and got 2.08"]


def test_traffic_that_starts_far_too_late_or_outstays_its_contract_fails(tmp_path):
    assert failures(tmp_path, BID, 35) == ["r bought 2.00 Mbit/s and got 1.44"]
    assert failures(tmp_path, BID, 1, closes=62) == ["r still flowed 1 s after its contract"]


def test_a_transfer_must_get_every_byte(tmp_path):
    assert failures(tmp_path, TRANSFER, 3) == []
    assert failures(tmp_path, TRANSFER, 4) == ["r was promised 1,250,000 bytes and got 1,225,000"]
