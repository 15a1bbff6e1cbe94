"""With a price list, tenants state limits and read prices in its unit."""

import pytest

LISTED = {"links": [["paris", "rome"]], "price_list": {"default": "0.40 EUR/Mbps/month", "band": [1, 1]}}
MARKET = {"mode": "posted", "currency": "EUR"}
HOUR = {"id": "a", "src": "paris", "dst": "rome", "rate": "1G", "duration": "1h"}
AN_HOUR_AT_THE_LIST = 0.40 * 1000 / 730


def test_the_status_says_how_to_show_a_price_in_the_lists_unit(open_api):
    _, api = open_api(MARKET, **LISTED)
    unit = api.get("/v1/status").json["price_unit"]
    quote = api.get("/v1/quote?src=paris&dst=rome&rate=1G&duration=1h").json
    assert (unit["label"], quote["unit_price"] * unit["megabits"] / 3600) == ("EUR/Mbps/month", pytest.approx(0.40))


@pytest.mark.parametrize(("limit", "state"), [("0.40 EUR/Mbps/month", "pending"), ("€0.39/Mbps/month", "priced-out")])
@pytest.mark.parametrize("path", ["requests", "orders"])
def test_a_limit_may_be_a_trade_price(open_api, path, limit, state):
    _, api = open_api(MARKET, **LISTED)
    assert api.post(f"/v1/{path}", json={**HOUR, "price": limit}).status_code == 201
    assert [request["state"] for request in api.get("/v1/requests").json["requests"]] == [state]


@pytest.mark.parametrize(("change", "hours"), [({"duration": "4h"}, 4), ({"rate": "2G"}, 2)])
def test_a_changes_limit_is_for_the_time_that_it_buys(open_api, change, hours):
    _, api = open_api(MARKET, **LISTED)
    api.post("/v1/requests", json={**HOUR, "price": 1})
    assert api.patch("/v1/requests/a", json={**change, "price": "0.39 EUR/Mbps/month"}).status_code == 409
    changed = api.patch("/v1/requests/a", json={**change, "price": "0.40 EUR/Mbps/month"}).json
    assert changed["charge"] == pytest.approx(hours * AN_HOUR_AT_THE_LIST, abs=1e-5)


@pytest.mark.parametrize(
    ("method", "body", "words"),
    [
        ("POST", {**HOUR, "id": "b", "price": "0.40 USD/Mbps/month"}, "EUR"),
        ("POST", {**HOUR, "id": "b", "price": "5/hour"}, "for what rate"),
        ("PATCH", {"rate": "2G", "duration": "2h", "price": "1/Mbps/month"}, "raise the rate, and then extend it"),
    ],
)
def test_a_trade_price_that_cannot_be_used_is_refused_with_its_cause(open_api, method, body, words):
    _, api = open_api(MARKET, **LISTED)
    api.post("/v1/requests", json={**HOUR, "price": 1})
    answer = api.open("/v1/requests" + "/a" * (method == "PATCH"), method=method, json=body)
    assert (answer.status_code, answer.json["field"]) == (422, "price") and words in answer.json["detail"]
