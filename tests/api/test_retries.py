"""Every write honours its Idempotency-Key."""

import pytest

from tests.support import TOKENS

POSTED = {"mode": "posted", "default_price": 1, "exploration": 0}
RATE = {"src": "dc1", "dst": "dc3", "rate": 10, "price": 99}
KEY = {"Idempotency-Key": "k"}
LISTS = ("requests", "orders", "maintenance", "events", "invoices")


def everything(api):
    return [api.get(f"/v1/{name}").json for name in LISTS]


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("POST", "requests", {**RATE, "dst": "dc2", "until": "12:15"}),
        ("POST", "requests", {"src": "dc2", "dst": "dc5", "volume": 1, "deadline": "10m", "budget": 999}),
        ("POST", "orders", {**RATE, "dst": "dc2", "start": "12:05", "duration": "10m"}),
        ("POST", "maintenance", {"a": "dc9", "b": "dc10", "duration": "5m"}),
        ("PATCH", "requests/a", {"until": "15m"}),
        ("DELETE", "requests/a", None),
        ("DELETE", "orders/o", None),
        ("DELETE", "maintenance/1", None),
    ],
)
def test_a_repeat_gets_the_first_answer_and_changes_nothing(open_api, method, path, body):
    live, api = open_api(POSTED)
    api.post("/v1/requests", json={**RATE, "id": "a", "duration": "1h"})
    api.post("/v1/orders", json={**RATE, "id": "o", "src": "dc4"})
    api.post("/v1/maintenance", json={"a": "dc11", "b": "dc12", "duration": "2h"})
    first = api.open(f"/v1/{path}", method=method, json=body, headers=KEY)
    assert first.status_code in (200, 201), first.json
    for slots in (0, 5):
        live.advance(slots)
        live, api = open_api(POSTED)
        before = everything(api)
        again = api.open(f"/v1/{path}", method=method, json=body, headers=KEY)
        assert (again.status_code, again.json) == (first.status_code, first.json)
        assert again.headers.get("Location") == first.headers.get("Location")
        assert everything(api) == before


def test_a_purchase_is_repeated_after_its_time_has_passed(open_api):
    live, api = open_api(POSTED)
    body = {**RATE, "until": "2030-01-01T12:15Z"}
    first = api.post("/v1/requests", json=body, headers=KEY)
    live.advance(6)
    assert api.post("/v1/requests", json=body, headers=KEY).json == first.json
    assert api.post("/v1/requests", json=body).status_code == 422


def test_a_key_is_one_tenants_and_for_one_body(open_api):
    _, api = open_api(POSTED, **TOKENS)

    def order(token, **fields):
        return api.post("/v1/orders", json={**RATE, **fields}, headers={**KEY, "Authorization": f"Bearer {token}"})

    assert [order(token).json["tenant"] for token in ("acme", "zeta")] == ["acme", "zeta"]
    other = order("acme", rate=11)
    assert (other.status_code, other.json["field"]) == (422, "Idempotency-Key")


def test_a_refusal_does_not_use_up_its_key(open_api):
    _, api = open_api({**POSTED, "capacity": 10})
    api.post("/v1/requests", json={**RATE, "id": "full", "dst": "dc4"})
    assert api.post("/v1/requests", json=RATE, headers=KEY).status_code == 409
    api.delete("/v1/requests/full")
    assert api.post("/v1/requests", json=RATE, headers=KEY).status_code == 201
