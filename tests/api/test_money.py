"""What purchases, changes and cancellations cost, as a tenant sees it over REST."""

import pytest

from tests.api.conftest import NOON
from tests.support import TOKENS

POSTED = {"mode": "posted", "default_price": 1, "exploration": 0, "capacity": 1000}
CLEARING = {"capacity": 1000}
MODES = pytest.mark.parametrize("market", [POSTED, CLEARING], ids=["posted", "clearing"])
HOUR = {"id": "a", "src": "dc1", "dst": "dc3", "rate": 100, "price": 12, "start": "12:05", "until": "13:05"}


def sold_and_about_to_start(open_api, market, **config):
    """100 Mbit/s from 12:05 to 13:05, for 1,200. It is 12:04:02, so its first slot has closed."""
    live, api = open_api(market, **config)
    api.post("/v1/requests", json=HOUR)
    live.advance()
    live.now = NOON + 242
    assert api.get("/v1/requests/a").json["charge"] == pytest.approx(1200)
    return live, api


def patch(api, **body):
    answer = api.patch("/v1/requests/a", json=body)
    assert answer.status_code == 200, answer.json
    return answer.json


def invoice_lines(api):
    return api.get("/v1/invoices/203001-operator").json["lines"]


@MODES
@pytest.mark.parametrize(("change", "refund"), [({"rate": 50}, 412.5), ({"duration": "30m"}, 450)])
def test_what_is_given_back_just_before_the_start_is_refunded(open_api, market, change, refund):
    _, api = sold_and_about_to_start(open_api, market)
    assert patch(api, **change)["refund"] == pytest.approx(refund)
    assert api.delete("/v1/requests/a").json["refund"] == pytest.approx(900)


@MODES
@pytest.mark.parametrize(
    ("less", "as_before"), [({"rate": 10}, {"rate": 100}), ({"duration": "20m"}, {"duration": "1h"})]
)
def test_what_is_paid_for_is_not_sold_again(open_api, market, less, as_before):
    live, api = sold_and_about_to_start(open_api, market)
    live.now = NOON + 310
    patch(api, **less)
    patch(api, **as_before)
    live.advance(6)
    found = api.get("/v1/requests/a").json
    assert (found["rate"], found["ends_at"]) == (100, "2030-01-01T13:05:00Z")
    assert found["charge"] - found["refund"] == pytest.approx(1200)


def test_only_the_part_above_what_is_paid_for_is_bought(open_api):
    live, api = sold_and_about_to_start(open_api, POSTED)
    live.now = NOON + 310
    patch(api, rate=10, duration="30m")
    found = patch(api, rate=120, price=99, duration="70m")
    assert found["charge"] == pytest.approx(1200 + 20 * 11 + 120 * 2)
    assert {c["rate"] for c in found["contracts"] if c["start"] > found["start"] and not c["given_back"]} == {120}


@MODES
def test_what_was_given_up_comes_back_only_if_there_is_room(open_api, market):
    live, api = sold_and_about_to_start(open_api, market)
    live.now = NOON + 310
    patch(api, rate=10)
    api.post(
        "/v1/requests",
        json={**HOUR, "id": "b", "rate": 950, "start": "12:10", "src": "dc1", "dst": "dc4", "price": 200},
    )
    live.advance()
    answer = api.patch("/v1/requests/a", json={"rate": 100})
    assert (answer.status_code, answer.json["available_mbps"]) == (409, pytest.approx(40))


@MODES
def test_every_line_multiplies_out(open_api, market):
    live, api = sold_and_about_to_start(open_api, market)
    patch(api, rate=50)
    patch(api, rate=70, price=200, duration="90m")
    live.advance(14)
    lines = invoice_lines(api)
    assert [(line["rate"], line["amount"]) for line in lines[:2]] == [(100, 1200), (50, -412.5)]
    assert len(lines) == 4
    for line in lines:
        assert line["rate"] * line["unit_price"] == pytest.approx(abs(line["amount"]), abs=0.01)
        assert line["quantity"] * line["unit_price"] == pytest.approx(line["amount"], abs=0.01)
    assert lines[1]["reverses"] == lines[0]["line"]
    assert [line["reason"] for line in lines] == ["purchase", "lowered", "raise", "extension"]


@pytest.mark.parametrize("way_out", ["cancel", "lower", "shorten"])
def test_a_winner_that_displaced_another_bid_is_held_to_its_own(open_api, way_out):
    live, api = open_api(CLEARING, **TOKENS)
    bid = {"src": "dc1", "dst": "dc3", "rate": 1000, "slots": 2}
    acme, zeta = ({"Authorization": f"Bearer {name}"} for name in ("acme", "zeta"))
    api.post("/v1/requests", json={**bid, "price": 150}, headers=acme)
    api.post("/v1/requests", json={**bid, "id": "a", "price": 200}, headers=zeta)
    live.advance()
    live.now = NOON + 250
    if way_out == "cancel":
        found = api.delete("/v1/requests/a", headers=zeta).json
    else:
        found = api.patch("/v1/requests/a", json={"rate": 1} if way_out == "lower" else {"slots": 1}, headers=zeta).json
    assert found["charge"] - found["refund"] == pytest.approx(200_000)


@MODES
def test_holding_room_for_a_transfer_is_never_free(open_api, market):
    live, api = open_api(market)
    volume = 1000 * 300 / 8000
    body = {"id": "t", "src": "dc1", "dst": "dc3", "volume": volume, "start": "14:00", "deadline": "14:05"}
    booked = api.post("/v1/requests", json={**body, "budget": 1e6}).json
    live.advance(3)
    assert api.delete("/v1/requests/t").json["refund"] == pytest.approx(0.75 * booked["charge"])


@MODES
def test_an_extension_keeps_to_the_longest_duration(open_api, market):
    live, api = open_api(market, limits={"duration_slots": "2h"})
    api.post("/v1/requests", json={**HOUR, "price": 200, "until": "13:35"})
    live.advance()
    assert [api.patch("/v1/requests/a", json={"duration": d}).status_code for d in ("125m", "2h")] == [422, 200]


@MODES
def test_a_change_keeps_to_the_most_steps(open_api, market):
    _, api = sold_and_about_to_start(open_api, market, limits={"table_steps": 2})
    answer = api.patch("/v1/requests/a", json={"demand": [[10, 3], [20, 2], [30, 1]]})
    assert (answer.status_code, answer.json["field"]) == (422, "demand")


@MODES
def test_a_limit_alone_can_be_changed_on_a_sold_request(open_api, market):
    _, api = sold_and_about_to_start(open_api, market)
    found = patch(api, price=90)
    assert (found["terms"]["demand"], found["charge"]) == ([[90, 100]], pytest.approx(1200))


def test_a_final_invoice_outlives_a_new_seller_and_a_first_currency(open_api):
    live, api = open_api(POSTED)
    api.post("/v1/requests", json={**HOUR, "rate": 0.38, "until": "12:10"})
    live.now += 32 * 86400
    live.serve_all()
    live.advance()
    paths = ["/v1/invoices", "/v1/invoices?by=day", "/v1/invoices?format=focus", "/v1/invoices/20300101-operator"]
    paths += ["/v1/invoices/203001-operator", "/v1/invoices/203001-operator?format=html"]
    before = [api.get(path).text for path in paths]
    assert api.get(paths[0]).json["invoices"][0]["final"]
    _, api = open_api({**POSTED, "seller": "Somebody else", "currency": "JPY"})
    assert [api.get(path).text for path in paths] == before


def test_what_is_paid_for_in_only_some_of_a_contracts_slots_is_not_sold_again(open_api):
    live, api = sold_and_about_to_start(open_api, POSTED)
    live.now = NOON + 310
    patch(api, slots=14)
    _, api = open_api({**POSTED, "cancel_fee": 1})
    patch(api, slots=16)
    patch(api, slots=12)  # slots 13 and 14 are refunded, and 15 and 16 stay paid for
    patch(api, slots=16, rate=10)
    found = patch(api, rate=100)
    fee = 0.25 * 200
    assert found["charge"] - found["refund"] == pytest.approx(1600 + fee)


def test_a_rate_that_was_taken_back_is_kept_though_the_raise_beyond_it_loses(open_api):
    live, api = sold_and_about_to_start(open_api, CLEARING)
    live.now = NOON + 310
    patch(api, rate=10)
    patch(api, rate=200, price=0.5)
    live.advance()
    assert api.get("/v1/requests/a").json["terms"]["demand"] == [[12, 100]]
    patch(api, slots=14)
    live.advance(12)
    assert api.get("/v1/requests/a").json["rate"] == 100


def test_a_settled_request_is_over_though_the_clock_steps_back(open_api):
    live, api = sold_and_about_to_start(open_api, POSTED)
    live.advance(13)
    live.serve_all()
    live.now -= 5
    assert api.patch("/v1/requests/a", json={"price": 90}).status_code == 409
