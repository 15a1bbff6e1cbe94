"""Tenants in the store, their tokens, credits, and what invoices say of them."""

import csv
import io
from datetime import datetime

import pytest

from idc_pricing_app import InputError
from idc_pricing_app.market.billing.invoices import make_final
from idc_pricing_app.market.reloading.apply_config import apply_config
from idc_pricing_app.model.tokens import hash_token, token_id
from tests.support import TOKENS

NOVA = {"name": "nova", "prefixes": ["10.0.3.0/24"]}
BID = {"src": "dc3", "dst": "dc4", "rate": 10, "price": 500, "duration": "1h"}
PORTS = {f"spare-{site}": {"site": site, "number": 9} for site in ("dc1", "dc5")}
MARKUP = "=1+1 <b>x</b>"


class Caller:
    def __init__(self, client, token):
        self.client, self.token = client, token

    def __call__(self, method, path, status=200, key=None, **body):
        headers = {"Authorization": f"Bearer {self.token}", **({"Idempotency-Key": key} if key else {})}
        answer = self.client.open(f"/v1/{path}", method=method, json=body or None, headers=headers)
        assert answer.status_code == status, answer.text
        return answer.json or answer.text

    def as_holder_of(self, token):
        return Caller(self.client, token)


@pytest.fixture
def start(open_api):
    def start(market=None, **config):
        market = {"mode": "posted", "currency": "EUR", "default_price": 1, **(market or {})}
        live, client = open_api(market, **{**TOKENS, "ports": PORTS, **config})
        live.write(apply_config)
        return live, Caller(client, "boss")

    return start


def test_a_tenant_is_added_buys_and_has_its_token_replaced_and_only_hashes_are_kept(start, tmp_path):
    _, boss = start()
    added = boss("POST", "tenants", 201, key="k", **NOVA, monthly_cap="200 EUR")
    assert boss("POST", "tenants", 201, key="k", **NOVA, monthly_cap="200 EUR") == {**added, "token": None}
    nova = boss.as_holder_of(added["token"])
    assert nova("POST", "requests", 201, **BID)["tenant"] == "nova"
    assert nova("POST", "requests", 409, **{**BID, "dst": "dc6"})["cap_left"] == 80

    second = boss("POST", "tenants/nova/tokens", 201)
    boss("DELETE", f"tenants/nova/tokens/{added['token_id']}")
    nova("GET", "status", 401)
    _, boss = start()
    assert boss.as_holder_of(second["token"])("GET", "status")["caller"] == "nova"
    stored = b"".join(file.read_bytes() for file in tmp_path.glob("db*"))
    assert hash_token(second["token"]).encode() in stored
    assert added["token"].encode() not in stored and second["token"].encode() not in stored


def test_a_token_in_the_config_is_revoked_with_no_change_to_the_config(start):
    _, boss = start()
    boss("DELETE", f"tenants/acme/tokens/{token_id(hash_token('acme'))}")
    start()[1].as_holder_of("acme")("GET", "status", 401)


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("POST", "tenants", NOVA),
        ("PATCH", "tenants/zeta", {"state": "active"}),
        ("DELETE", "tenants/acme", {}),
        ("POST", "tenants/acme/tokens", {}),
        ("DELETE", "tenants/acme/tokens/0", {}),
        ("POST", "credits", {"tenant": "zeta", "amount": 1, "reason": "mine"}),
        ("GET", "usage?src=dc1&dst=dc2", {}),
    ],
)
def test_only_the_operator_keeps_accounts(start, method, path, body):
    start()[1].as_holder_of("zeta")(method, path, 403, **body)


def test_a_tenant_sees_only_its_own_account(start):
    zeta = start()[1].as_holder_of("zeta")
    assert [tenant["name"] for tenant in zeta("GET", "tenants")["tenants"]] == ["zeta"]
    assert zeta("GET", "tenants/acme", 404)["detail"] == "there is no tenant acme"


@pytest.mark.parametrize(
    ("body", "status", "told"),
    [
        ({"name": "ACME"}, 409, "exists already"),
        ({"name": "Operator"}, 422, "operator's own name"),
        ({"name": "a/b"}, 422, "no /"),
        ({"prefixes": "10.0.1.0/26"}, 422, "acme's already"),
        ({"prefixes": "192.168.0.0/24"}, 422, "none of them is in a site"),
        ({"prefixes": "ten"}, 422, "prefixes"),
        ({"ports": ["spare-dc2"]}, 422, "did you mean"),
        ({"monthly_cap": "5 USD"}, 422, "not converted"),
        ({"tokens": [hash_token("boss")]}, 422, "somebody else's"),
        ({"tokens": ["secret"]}, 422, "never the token"),
        ({"webhook": {"url": "ftp://x", "secret": "y"}}, 422, "webhook.url"),
        ({"prefix": "10.0.3.0/24"}, 422, "did you mean 'prefixes'"),
    ],
)
def test_a_bad_tenant_is_refused_with_the_cause_and_nothing_is_kept(start, body, status, told):
    _, boss = start()
    assert told in boss("POST", "tenants", status, **{**NOVA, **body})["detail"]
    assert [tenant["name"] for tenant in boss("GET", "tenants")["tenants"]] == ["acme", "zeta"]


def test_a_suspended_tenant_keeps_what_it_has_and_buys_no_more(start):
    _, boss = start()
    nova = boss.as_holder_of(boss("POST", "tenants", 201, **NOVA)["token"])
    nova("POST", "requests", 201, id="a", **BID)
    boss("PATCH", "tenants/nova", state="suspended")
    assert "suspended" in nova("POST", "requests", 403, **{**BID, "dst": "dc6"})["detail"]
    nova("POST", "orders", 403, **{**BID, "dst": "dc6"})
    nova("PATCH", "requests/a", 403, rate=20)
    assert nova("GET", "requests/a")["state"] == "pending"
    boss("PATCH", "tenants/nova", state="active")
    nova("PATCH", "requests/a", rate=20)


@pytest.mark.usefixtures("database")
def test_closing_ends_its_requests_and_tokens_and_keeps_its_name(start):
    _, boss = start()
    nova = boss.as_holder_of(boss("POST", "tenants", 201, **NOVA)["token"])
    nova("POST", "requests", 201, id="a", **BID)
    nova("POST", "orders", 201, **{**BID, "dst": "dc6", "start": "2030-03-01T00:00Z"})
    boss("DELETE", "tenants/nova")
    nova("GET", "invoices", 401)
    assert (boss("GET", "requests/a")["state"], boss("GET", "orders")["orders"][0]["state"]) == ("cancelled", "ended")
    assert boss("GET", "invoices")["invoices"][0]["amount_due"] == 30
    assert "stays with its invoices" in boss("POST", "tenants", 409, **NOVA)["detail"]
    boss("POST", "tenants", 201, **{**NOVA, "name": "next"})
    assert "next's already" in boss("PATCH", "tenants/nova", 422, state="active")["detail"]
    boss("PATCH", "tenants/nova", state="active", prefixes=["10.0.4.0/24"])
    nova("GET", "invoices", 401)


def test_a_name_that_left_the_config_is_not_given_to_another_unless_the_operator_says_so(start):
    acme = TOKENS["tenants"]["acme"]
    other = {**acme, "tokens": [hash_token("another")]}
    start()
    _, boss = start(tenants={})
    boss("POST", "tenants", 409, **{**NOVA, "name": "acme"})
    with pytest.raises(InputError, match="would see its invoices"):
        start(tenants={"acme": other})
    assert start(tenants={"acme": acme})[1].as_holder_of("acme")("GET", "status")["caller"] == "acme"
    start(tenants={})
    _, boss = start(tenants={"acme": {**other, "reopen": True}})
    assert boss.as_holder_of("another")("GET", "tenants/acme")["state"] == "active"


def test_a_config_may_not_take_what_a_tenant_in_the_store_has(start):
    start()[1]("POST", "tenants", 201, **NOVA, ports=["spare-dc1"])
    with pytest.raises(InputError, match="is nova's, in the store"):
        start(tenants={"late": {"prefixes": ["10.0.3.0/25"]}})
    with pytest.raises(InputError, match="is nova's, in the store"):
        start(ports={"spare-dc1": {**PORTS["spare-dc1"], "tenant": "acme"}})


def test_a_tenant_in_the_store_buys_a_circuit_on_its_ports_until_it_loses_one(start):
    _, boss = start()
    nova = boss.as_holder_of(boss("POST", "tenants", 201, name="nova", ports=list(PORTS))["token"])
    circuit = {"src": {"port": "spare-dc1"}, "dst": {"port": "spare-dc5"}}
    nova("POST", "requests", 201, id="c", circuit=circuit, rate=1, price=500)
    _, boss = start()
    assert "circuit between dc1 and dc5" in boss("GET", "invoices/203001-nova")["lines"][0]["description"]
    assert boss("GET", "requests/c")["state"] == "pending"
    boss("PATCH", "tenants/nova", ports=["spare-dc1"])
    assert boss("GET", "requests/c")["state"] == "cancelled"


def test_each_action_of_the_operator_is_an_event_that_says_who(start):
    _, boss = start(operators={"night-shift": [hash_token("night")]})
    night = boss.as_holder_of("night")
    night("POST", "tenants", 201, **NOVA)
    night("POST", "requests?tenant=nova", 201, id="a", **BID)
    night("POST", "credits", 201, tenant="nova", amount=5, reason="sorry")
    boss("POST", "maintenance", 201, a="dc1", b="dc2", duration="1h")
    boss("POST", "requests", 201, **{**BID, "src": "dc6"})
    actions = [
        (e["type"], e["data"]["tenant"], e["data"]["by"]) for e in boss("GET", "events")["events"] if "by" in e["data"]
    ]
    assert actions == [
        ("tenant.added", "nova", "night-shift"),
        ("operator.bought", "nova", "night-shift"),
        ("credit.given", "nova", "night-shift"),
        ("maintenance.planned", "operator", f"token {token_id(hash_token('boss'))}"),
    ]


def test_with_no_tokens_in_the_config_a_tenants_token_still_makes_it_that_tenant(open_api):
    _, client = open_api({"mode": "posted"})
    token = client.post("/v1/tenants", json=NOVA).json["token"]
    assert Caller(client, token)("GET", "status")["caller"] == "nova"
    client.delete("/v1/tenants/nova")
    Caller(client, token)("GET", "status", 401)


@pytest.mark.usefixtures("database")
def test_a_credit_a_reference_and_addresses_are_on_the_invoice_as_text_and_stay_once_it_is_final(start):
    market = {"seller_address": ["1 Quai Nord", "Paris"], "billing_zone": "Asia/Tokyo"}
    live, boss = start(market)
    nova = boss.as_holder_of(boss("POST", "tenants", 201, **NOVA, address=[MARKUP, "Berlin"])["token"])
    nova("POST", "requests", 201, id="a", reference="old", **BID)
    assert nova("PATCH", "requests/a", reference=MARKUP)["reference"] == MARKUP
    for _ in range(2):
        given = boss("POST", "credits", 201, key="k", tenant="nova", amount="€20.50", reason=MARKUP)
    invoice = nova("GET", f"invoices/{given['invoice']}")
    assert (invoice["credit"], invoice["amount_due"]) == (20.5, 99.5)
    assert [(line["reference"], line["amount"]) for line in invoice["lines"]] == [(None, -20.5), (MARKUP, 120)]
    assert (invoice["starts_at"], invoice["ends_at"]) == ("2029-12-31T15:00:00Z", "2030-01-31T15:00:00Z")
    page = nova("GET", "invoices/203001-nova?format=html")
    assert (
        "<b>" not in page and page.count("&lt;b&gt;") == 3 and "1 Quai Nord" in page and "2030-02-01 00:00 Asia" in page
    )
    rows = list(csv.DictReader(io.StringIO(nova("GET", "invoices?format=focus"))))
    assert [(row["ChargeCategory"], row["x_Reference"]) for row in rows] == [("Credit", ""), ("Purchase", f"'{MARKUP}")]

    live.now = datetime.fromisoformat("2030-01-31T15:00+00:00").timestamp()
    live.advance(3)
    live.serve_all()
    make_final(live.context, live.now)
    final = boss("GET", "invoices/203001-nova")
    boss("PATCH", "tenants/nova", address=None)
    assert (
        "is closed" in boss("POST", "credits", 409, tenant="nova", amount=1, reason="late", period="2030-01")["detail"]
    )
    assert final["final"] and start()[1]("GET", "invoices/203001-nova") == final


@pytest.mark.parametrize(
    "body",
    [{"amount": 0}, {"amount": 0.001}, {"amount": -1}, {"reason": " "}, {"tenant": "acne"}, {"period": "2099-01"}],
)
def test_a_bad_credit_is_refused_with_its_field(start, body):
    _, boss = start()
    assert boss("POST", "credits", 422, **{"tenant": "acme", "amount": 1, "reason": "x", **body})["field"] == next(
        iter(body)
    )
    assert boss("GET", "invoices")["invoices"] == []


def test_a_suspended_tenants_waiting_bids_and_raises_are_not_cleared(start):
    live, boss = start({"mode": "clearing"})
    nova = boss.as_holder_of(boss("POST", "tenants", 201, **NOVA)["token"])
    nova("POST", "requests", 201, id="sold", **BID)
    live.advance()
    nova("PATCH", "requests/sold", rate=20)
    nova("POST", "requests", 201, id="waiting", **{**BID, "dst": "dc6"})
    boss("PATCH", "tenants/nova", state="suspended")
    live.advance(2)
    assert (nova("GET", "requests/sold")["rate"], nova("GET", "requests/waiting")["state"]) == (10, "cancelled")


def test_the_prefix_of_a_closed_tenant_of_the_config_has_one_owner(start):
    _, boss = start()
    boss("DELETE", "tenants/zeta")
    boss("POST", "tenants", 201, name="heir", prefixes=TOKENS["tenants"]["zeta"]["prefixes"])
    _, boss = start()
    assert "heir's already" in boss("PATCH", "tenants/zeta", 422, state="active")["detail"]


def test_a_read_that_began_before_a_token_was_revoked_does_not_bring_it_back(start):
    live, boss = start()
    acme = boss.as_holder_of("acme")
    with live.context.database.read() as slow_read:
        boss("DELETE", f"tenants/acme/tokens/{token_id(hash_token('acme'))}")
        acme("GET", "requests", 401)
        live.context.directory(slow_read)
    acme("GET", "requests", 401)
