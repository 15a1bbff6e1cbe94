"""What requests, tenants and links have carried over time."""

import sqlite3

import pytest

from idc_pricing_app.market.contracts.settle import record_usage
from idc_pricing_app.market.usage.rules.thinning import MOST_SAMPLES, kept_until
from idc_pricing_app.model.contract import Usage
from tests.support import TOKENS

BOSS = {"Authorization": "Bearer boss"}
BYTES = 300 * 1e6 / 8  # of one Mbit/s in a slot


def carry(live, *mbps):
    """Have every contract send at one rate after another, of which 10 Mbit/s pass and a tenth of that is lost."""
    live.advance()
    delivered = dropped = 0
    for rate in mbps:
        live.advance()
        delivered += min(rate, 10) * BYTES
        dropped += max(rate - 10, 0) * BYTES
        usage = Usage(live.now, 0, int(delivered), int(dropped), received_bytes=int(0.9 * delivered))
        record_usage(live.context, {1: usage, 2: usage}, [], live.now)


def rates(answer):
    assert answer.status_code == 200, answer.text
    names = ("bought_mbps", "sent_mbps", "dropped_mbps", "received_mbps")
    return [tuple(sample[name] for name in names) for sample in answer.json["samples"]]


@pytest.fixture
def market(open_api):
    live, api = open_api({"mode": "posted"}, **TOKENS)
    live.submit("a", tenant="acme", dst="dc4", rate=10, price=999, slots=3)
    live.submit("z", tenant="zeta", dst="dc3", rate=10, price=999, slots=3)
    assert rates(api.get("/v1/requests/a/usage", headers=BOSS)) == []
    carry(live, 4, 12, 0)
    return live, api


@pytest.mark.usefixtures("database")
def test_a_request_shows_what_it_sent_dropped_and_received_beside_what_it_bought(market):
    _, api = market
    answer = api.get("/v1/requests/a/usage", headers={"Authorization": "Bearer acme"})
    assert rates(answer) == [(10, 4, 0, 3.6), (10, 12, 2, 9), (10, 0, 0, 0)]
    assert answer.json["samples"][0]["at"] == "2030-01-01T12:05:00Z"
    assert rates(api.get("/v1/requests/a/usage?since=10m&step=1h", headers=BOSS)) == [(10, 6, 1, 4.5)]


@pytest.mark.parametrize(
    ("token", "query", "requests"),
    [
        ("boss", "", 2),
        ("boss", "tenant=zeta", 1),
        ("acme", "", 1),
        ("acme", "tenant=zeta", 0),
        ("boss", "src=dc1&dst=dc3", 2),
        ("boss", "src=dc3&dst=dc4", 1),
        ("boss", "src=dc3&dst=dc1", 0),
    ],
)
def test_a_tenant_or_a_link_sums_its_own_requests(market, token, query, requests):
    found = rates(market[1].get(f"/v1/usage?{query}", headers={"Authorization": f"Bearer {token}"}))
    assert len(found) == 288
    assert found[-2] == tuple(requests * rate for rate in (10, 12, 2, 9))


def test_anothers_request_is_not_found_and_a_bad_window_is_refused(market):
    _, api = market
    assert api.get("/v1/requests/a/usage", headers={"Authorization": "Bearer zeta"}).status_code == 404
    for query in ("step=1s", "step=soon", "since=1h&until=2h", "since=never", "src=dc1&dst=dc9"):
        assert api.get(f"/v1/usage?{query}", headers=BOSS).status_code == 422


def test_a_request_whose_id_ends_in_usage_is_still_found(market):
    live, api = market
    live.submit("a/usage", src="dc5", rate=1, price=999)
    assert api.get("/v1/requests/a/usage", headers=BOSS).json["id"] == "a/usage"


def test_three_years_of_samples_keep_to_the_bound():
    kept, most = [], 0
    for now in range(300, 3 * 365 * 86400, 300):
        kept.append(kept_until(now, now - 300, 300))
        if now % (30 * 86400) == 0:
            kept = [until for until in kept if until >= now]
            most = max(most, len(kept))
    assert MOST_SAMPLES * 0.9 < most <= MOST_SAMPLES == 1816


def test_old_samples_are_dropped_and_the_totals_stay(market, tmp_path):
    live, api = market
    live.now += 401 * 86400
    record_usage(live.context, {}, [1, 2], live.now)
    assert sqlite3.connect(tmp_path / "db").execute("SELECT count(*) FROM samples").fetchone() == (0,)
    assert rates(api.get("/v1/requests/a/usage", headers=BOSS)) == [pytest.approx((10, 16 / 3, 2 / 3, 4.2))] * 3
