import time
from datetime import datetime, timezone

import pytest

from idc_pricing_app.api import outputs
from idc_pricing_app.api.app import create_app
from idc_pricing_app.dataplane.edge import Flow
from idc_pricing_app.dataplane.packets import FiveTuple
from idc_pricing_app.market.selling.posted.rules import sale as posted_sale
from tests.support import TOKENS, Live

BID = {"src": "dc1", "dst": "dc4", "demand": [[30, 5]]}


@pytest.fixture
def start(tmp_path, monkeypatch):
    def start(**config):
        live = Live(tmp_path / "db", **config)
        live.now = 1_900_000_000.0
        monkeypatch.setattr(time, "time", lambda: live.now)
        return live, create_app(live.service).test_client()

    return start


def as_(token):
    return {"headers": {"Authorization": f"Bearer {token}"}}


def test_a_bid_from_post_to_invoice_and_every_answer_fits_its_schema(start):
    live, api = start()
    created = api.post("/v1/requests", json={**BID, "id": "a/<b>", "slots": 2})
    assert (created.status_code, created.json["state"]) == (201, "pending")
    live.advance()
    assert api.get(created.headers["Location"]).json["state"] == "active"
    quote = api.get("/v1/quote?src=DC1&dst=dc4&start=19000001&end=19000002").json
    assert (quote["route"], quote["unit_price"]) == (["dc1", "dc3", "dc4"], pytest.approx(30))
    assert {(link["src"], link["load_sold"]) for link in api.get("/v1/links").json["links"] if link["load_sold"]} == {
        ("dc1", 5),
        ("dc3", 5),
    }
    assert api.get("/v1/ladder").json["prices"][-1] == 200
    assert "operator,2030-03,1,150.000000" in api.get("/v1/invoices", headers={"Accept": "text/csv"}).text
    for name in ("status", "prices", "ladder", "requests", "flows", "links", "sites", "clearings", "invoices"):
        getattr(outputs, name.title()).model_validate(api.get(f"/v1/{name}").json, extra="forbid")
    assert "idc_clearing_revenue" in api.get("/metrics").text
    assert (api.get("/healthz").status_code, api.get("/readyz").status_code) == (200, 200)
    assert api.delete(created.headers["Location"]).json["state"] == "cancelled"


def test_until_leaves_its_own_instant_to_the_next_booking(start):
    _, api = start(market={"mode": "posted", "currency": "USD", "default_price": 1})
    hours = [{"start": f"2030-03-17T{hour}:00Z", "until": f"2030-03-17T{hour + 1}:00Z"} for hour in (19, 20)]
    body = {"src": "dc1", "dst": "dc3", "rate": "125 MB/s", "price": "$1,250.50"}
    made = [api.post("/v1/requests", json={**body, **hour}).json for hour in hours]
    assert [(r["ends_at"][11:16], r["rate"], r["charge"]) for r in made] == [
        ("20:00", 1000, 36_000),
        ("21:00", 1000, 36_000),
    ]
    quote = api.get("/v1/quote?src=dc1&dst=dc3&rate=1G&duration=1h&start=2030-03-17T20:00+01:00").json
    assert (quote["total"], quote["price_per_gb"], quote["currency"]) == (36_000, pytest.approx(80), "USD")
    for field, value, words in [("price", "€5", "not converted"), ("rate", "1 GB", "is a volume")]:
        problem = api.post("/v1/requests", json={**body, field: value}).json
        assert (problem["field"], words in problem["detail"]) == (field, True)


def test_changes_orders_and_maintenance_are_each_callers_own(start):
    _, api = start(market={"mode": "posted", "default_price": 1}, **TOKENS)
    api.post("/v1/requests", json={**BID, "id": "a"}, **as_("acme"))
    for token, status in (("zeta", 404), ("acme", 200)):
        assert api.patch("/v1/requests/a", json={"duration": "5m"}, **as_(token)).status_code == status
    assert api.get("/v1/requests/a", **as_("acme")).json["end"] == 19_000_003
    order = {**BID, "id": "o", "start": "01:00", "until": "04:00", "zone": "Europe/Paris"}
    outputs.Order.model_validate(api.post("/v1/orders", json=order, **as_("acme")).json, extra="forbid")
    assert (
        api.get("/v1/orders", **as_("zeta")).json["orders"],
        api.delete("/v1/orders/o", **as_("zeta")).status_code,
    ) == ([], 404)
    window = {"a": "dc1", "b": "dc3", "duration": "1h"}
    assert api.post("/v1/maintenance", json=window, **as_("acme")).status_code == 403
    made = api.post("/v1/maintenance", json=window, **as_("boss")).json
    outputs.Maintenance.model_validate(made, extra="forbid")
    assert api.get("/v1/quote?src=dc1&dst=dc3", **as_("acme")).json["route"] != ["dc1", "dc3"]
    assert [api.delete(f"/v1/maintenance/{made['id']}", **as_(t)).status_code for t in ("acme", "boss")] == [403, 200]


def test_a_slot_may_be_a_time(start):
    _, api = start()
    moment = datetime.fromtimestamp(1_900_000_250, timezone.utc)
    assert api.get("/v1/prices?slot=" + moment.isoformat()).json["slot"] == 19_000_002
    found = api.post("/v1/requests", json={**BID, "deadline": moment.isoformat().replace("+00:00", "Z")}).json
    assert found["terms"]["deadline"] == 19_000_001  # the last slot that ends by then


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"src": "dc99"}, "src"),
        ({"dst": "dc1"}, "dst"),
        ({"dst": None}, "dst"),
        ({"demand": None}, "demand"),
        *(({"demand": [[30, bad]]}, "demand") for bad in (float("nan"), float("inf"), -1, 1e300, 1e9, "5 GB", True)),
        ({"demand": [[n, 1] for n in range(300)]}, "demand"),
        ({"demand": None, "utility": "alpha-fair", "weight": 1e9, "alpha": 0.2}, "weight"),
        ({"start": 5}, "start"),
        ({"start": 10**30}, "start"),
        ({"start": "noon"}, "start"),
        ({"start": 19_000_999}, "start"),
        ({"slots": 0}, "slots"),
        ({"slots": 289}, "slots"),
        ({"slots": 2, "end": 19_000_009}, "slots"),
        ({"gigabytes": 1}, "demand"),
        ({"id": "a\0"}, "id"),
        ({"id": "\ud800"}, "id"),
        ({"id": ".."}, "id"),
        ({"slotz": 1}, "slotz"),
        ({"match": {"dst_port": 70000}}, "match.dst_port"),
        ({"match": {"ipv4_src": "10.0.2.1"}}, "match.ipv4_src"),
        ({"match": {"ipv4_dst": "10.0.0.0/8"}}, "match.ipv4_dst"),
        ({"match": {"protocol": "icmp", "dst_port": 1}}, "match"),
    ],
)
def test_a_bad_field_is_named(start, change, field):
    answer = start()[1].post("/v1/requests", json={**BID, **change})
    assert (answer.status_code, answer.mimetype, answer.json["field"]) == (422, "application/problem+json", field)
    assert field in answer.json["detail"]


@pytest.mark.parametrize(
    ("body", "status"), [("{", 400), ("[" * 50_000, 400), ("[]", 422), (" " * 70_000, 413)], ids=range(4)
)
def test_a_body_that_is_no_object(start, body, status):
    assert start()[1].post("/v1/requests", data=body, content_type="application/json").json["status"] == status


def test_two_requests_may_not_claim_one_packet_in_one_slot(start):
    _, api = start()
    api.post("/v1/requests", json={**BID, "id": "first", "slots": 2, "match": {"dst_port": 80}})
    clash = api.post("/v1/requests", json={**BID, "start": 19_000_002})
    assert (clash.status_code, clash.json["conflicts_with"]) == (409, "first")
    for apart in ({"start": 19_000_003}, {"match": {"dst_port": 81}}, {"match": {"protocol": "icmp"}}):
        assert api.post("/v1/requests", json={**BID, **apart}).status_code == 201


@pytest.mark.parametrize("times", [{}, {"until": "2030-03-17T19:00Z"}, {"start": "10m"}])
def test_an_idempotency_key_makes_a_retry_safe(start, times):
    live, api = start()
    key = {"Idempotency-Key": "k"}
    first = api.post("/v1/requests", json={**BID, **times}, headers=key)
    live.advance()
    again = api.post("/v1/requests", json={**BID, **times}, headers=key)
    assert (again.status_code, again.json["id"], len(api.get("/v1/requests").json["requests"])) == (
        201,
        first.json["id"],
        1,
    )
    assert api.post("/v1/requests", json={**BID, "slots": 2}, headers=key).json["field"] == "Idempotency-Key"


def test_lists_are_paged(start):
    live, api = start()
    for n in range(5):
        live.submit(str(n), demand=[[1, 1]])
    seen, query = [], {"limit": 2, "order": "newest"}
    while query.get("after", 0) is not None:
        page = api.get("/v1/requests", query_string=query).json
        seen, query["after"] = [*seen, [entry["id"] for entry in page["requests"]]], page["next"]
    assert seen == [["4", "3"], ["2", "1"], ["0"]]


def test_with_no_tokens_only_this_machines_own_pages_and_programs_are_served(start):
    _, api = start()
    assert api.get("/v1/status", headers={"Host": "127.0.0.1:8080"}).status_code == 200
    assert api.get("/v1/status", headers={"Host": "rebound.example"}).status_code == 403
    assert api.get("/v1/status", environ_base={"REMOTE_ADDR": "192.0.2.1"}).status_code == 403
    assert api.post("/v1/requests", json=BID, headers={"Origin": "http://other.example"}).status_code == 403
    assert api.delete("/v1/requests/a", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert api.post("/v1/requests", data="{}", content_type="text/plain").status_code == 415
    assert api.post("/v1/requests", json=BID, headers={"Origin": "http://localhost"}).status_code == 201


def test_a_tenant_cannot_read_cancel_or_claim_anothers(start):
    live, api = start(**TOKENS)
    for token in ("", "guess", TOKENS["operator_tokens"][0]):
        assert api.get("/v1/requests", **as_(token)).status_code == 401
    made = api.post("/v1/requests", json={**BID, "id": "mine"}, **as_("acme")).json
    assert made["match"]["ipv4_src"] == ["10.0.1.0/25"]
    for claim in ({"match": {"ipv4_src": "10.0.1.5"}}, {"match": {"ipv4_src": "10.0.1.0/24"}}, {"src": "dc2"}):
        assert api.post("/v1/requests", json={**BID, **claim}, **as_("zeta")).status_code == 403
    live.advance()
    for source, contract in (("10.0.1.5", 1), ("10.0.1.6", 0)):
        live.fabric.edge.flows["dc1"][FiveTuple(source, "10.0.4.1", 1, None, None), contract] = Flow(1, 1, live.now)
    for name, count in (("requests", 1), ("flows", 2), ("invoices", 1)):
        seen = [len(api.get(f"/v1/{name}?tenant=acme", **as_(token)).json[name]) for token in ("acme", "boss", "zeta")]
        assert seen == [count, count, 0]
    for call in (api.get, api.delete):
        assert call("/v1/requests/mine?tenant=acme", **as_("zeta")).status_code == 404
    assert [api.get(path, **as_("zeta")).status_code for path in ("/metrics", "/v1/clearings")] == [403, 403]
    assert api.get("/v1/status", **as_("zeta")).json["last_clearing"]["revenue"] is None
    assert api.post("/v1/requests", json={**BID, "id": "mine"}, **as_("zeta")).status_code == 201
    assert api.get("/v1/requests/mine", **as_("boss")).status_code == 409
    assert api.get("/v1/requests/mine?tenant=zeta", **as_("boss")).json["state"] == "pending"


def test_a_tenants_limits(start):
    _, api = start(**TOKENS, limits={"open_requests": 1, "calls_per_second": 0.001})
    assert api.post("/v1/requests", json=BID, **as_("acme")).status_code == 201
    slowed = api.get("/v1/status", **as_("acme"))
    assert (slowed.status_code, int(slowed.headers["Retry-After"]) > 0) == (429, True)
    assert api.get("/v1/status", **as_("zeta")).status_code == 200


def test_a_tenant_may_have_only_so_many_open_requests(start):
    _, api = start(**TOKENS, limits={"open_requests": 1})
    first, second = (api.post("/v1/requests", json={**BID, "dst": dst}, **as_("acme")) for dst in ("dc4", "dc5"))
    assert (first.status_code, second.status_code) == (201, 429)
    api.delete(first.headers["Location"], **as_("acme"))
    assert api.post("/v1/requests", json=BID, **as_("acme")).status_code == 201


def test_a_misspelt_filter_is_refused_with_the_likely_name(start):
    _, api = start()
    for query, likely in (
        ("requests?stat=active", "state"),
        ("invoices?Tenant=a", "tenant"),
        ("prices?solt=1", "slot"),
    ):
        answer = api.get(f"/v1/{query}")
        assert (answer.status_code, f"did you mean '{likely}'" in answer.json["detail"]) == (422, True)
    assert api.get("/v1/requests?_=17").status_code == 200


def test_a_sale_that_fails_the_audit_is_not_stored_and_raises_an_alert(start, monkeypatch):
    _, api = start(market={"mode": "posted", "capacity": 1})
    monkeypatch.setattr(posted_sale, "SLACK", 9)
    assert api.post("/v1/requests", json=BID).status_code == 500
    assert api.get("/v1/requests").json["requests"] == []
    assert "oversold" in api.get("/v1/status").json["problems"][0]
    assert "idc_audit_failures_total 1.0" in api.get("/metrics").text


@pytest.mark.parametrize(
    "span",
    [
        {"start": "21:00 Europe/Paris", "until": "22:00"},
        {"start": "21:00", "until": "22:00 CET"},
        {"start": "2030-03-17T21:00+01:00", "until": "10pm"},
        {"start": "today 21:00", "until": "22:00 Europe/Paris"},
        {"start": "21:00 Europe/Paris", "duration": "1h", "deadline": "22:00"},
        {"start": "2030-03-17T21:00+01:00", "until": "2030-03-17T21:00"},
    ],
)
def test_one_zone_holds_for_both_ends_of_a_span_with_a_time_of_day(start, span):
    _, api = start()
    made = api.post("/v1/requests", json={**BID, **span}).json
    assert (made["starts_at"][11:16], made["ends_at"][11:16]) == ("20:00", "21:00")
    assert made["terms"].get("deadline", made["end"]) == made["end"]


@pytest.mark.parametrize("mode", ["posted", "clearing"])
def test_a_change_keeps_the_rate_or_the_limit_that_it_does_not_name(start, mode):
    live, api = start(market={"mode": mode, "default_price": 10})
    api.post("/v1/requests", json={**BID, "id": "a", "demand": [[100, 8], [150, 2]], "slots": 4})

    def change(**body):
        answer = api.patch("/v1/requests/a", json=body)
        assert answer.status_code == 200, answer.json
        live.advance()
        return api.get("/v1/requests/a").json

    assert change(rate="5M")["terms"]["demand"] == [[100, 5], [150, 2]]
    assert change(rate=4)["rate"] == 4
    longer = change(price=190, slots=5)
    assert longer["terms"]["demand"] == [[190, 4]]
    live.advance(2)
    assert (api.get("/v1/requests/a").json["state"], api.get("/v1/requests/a").json["rate"]) == ("active", 4)


def test_a_curve_has_no_limit_for_a_change_to_keep(start):
    _, api = start()
    api.post("/v1/requests", json={**BID, "id": "a", "demand": None, "utility": "alpha-fair", "weight": 9, "alpha": 1})
    assert api.patch("/v1/requests/a", json={"rate": 5}).json["field"] == "price"
    assert api.patch("/v1/requests/a", json={"price": 5}).json["field"] == "rate"


@pytest.mark.parametrize("mode", ["posted", "clearing"])
def test_a_quote_says_why_its_time_cannot_be_bought(start, mode):
    _, api = start(market={"mode": mode})
    notes = [api.get(f"/v1/quote?src=dc1&dst=dc4&start={19_000_000 + n}").json["note"] for n in (0, 1, 999_999)]
    assert "is closed" in notes[0] and notes[1] is None
    assert {"posted": "12 months ahead", "clearing": "past the horizon"}[mode] in notes[2]
