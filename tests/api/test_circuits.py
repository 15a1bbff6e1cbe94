"""Buying circuits, and IPv6, over REST."""

import pytest

from idc_pricing_app.api import outputs
from idc_pricing_app.market.reloading.apply_config import apply_config
from idc_pricing_app.model.tokens import hash_token

TENANTS = {
    "operator_tokens": [hash_token("boss")],
    "tenants": {name: {"tokens": [hash_token(name)]} for name in ("acme", "zeta")},
    "links": [["a", "b", 100], ["b", "c", 100], ["a", "d", 100], ["d", "c", 100]],
    "ports": {
        "acme-a": {"site": "a", "number": 5, "tenant": "acme", "speed": 60},
        "acme-b": {"site": "b", "number": 5, "tenant": "acme"},
        "acme-c": {"site": "c", "number": [5, 6], "tenant": "acme"},
        "zeta-a": {"site": "a", "number": 6, "tenant": "zeta"},
        "zeta-c": {"site": "c", "number": 7, "tenant": "zeta"},
    },
}
POSTED = {"mode": "posted", "default_price": 2}


def as_(token):
    return {"Authorization": f"Bearer {token}"}


def circuit(src="acme-a", dst="acme-c", vlans=(100, 200)):
    return {"src": {"port": src, "vlan": vlans[0]}, "dst": {"port": dst, "vlan": vlans[1]}}


def buy(client, token="acme", path="requests", **fields):
    body = {"circuit": circuit(), "rate": 10, "price": 200, **fields}
    return client.post(f"/v1/{path}", json=body, headers={**as_(token), "Idempotency-Key": repr(body)[:250]})


def sold(client):
    links = client.get("/v1/links", headers=as_("boss")).json["links"]
    return {link["src"] + link["dst"]: link["load_sold"] for link in links if link["load_sold"]}


@pytest.mark.parametrize("tariff", ["link", "route"])
def test_a_circuit_costs_both_directions_and_holds_room_in_both(open_api, tariff):
    live, client = open_api({**POSTED, "tariff": tariff}, **TENANTS)
    quotes = [
        client.get(f"/v1/quote?{query}&rate=10&slots=2", headers=as_("acme")).json
        for query in ("src=a&dst=c", "src=c&dst=a", "src=a&dst=c&circuit=true")
    ]
    made = buy(client, slots=2).json
    outputs.Request.model_validate(made)
    assert (made["src"], made["dst"], made["match"], made["circuit"]) == ("a", "c", None, circuit())
    assert made["charge"] == quotes[0]["total"] + quotes[1]["total"] == quotes[2]["total"]
    live.advance()
    assert sold(client) == {"ab": 10, "bc": 10, "cb": 10, "ba": 10}


@pytest.mark.parametrize("scheme", ["item", "route", "fixed", "uniform", "flat-link", "time-uniform"])
def test_a_clearing_prices_both_directions_and_oversells_neither(open_api, scheme):
    live, client = open_api({"scheme": scheme}, **TENANTS)
    buy(client, "zeta", id="circuit", circuit=circuit("zeta-a", "zeta-c"), rate=70, price=190)
    back = {"id": "back", "src": "c", "dst": "a", "rate": 70, "price": 20}
    assert client.post("/v1/requests", json=back, headers=as_("boss")).status_code == 201
    live.advance()
    made = live["circuit"]
    one_way = [
        client.get(f"/v1/quote?{query}&start={made['start']}", headers=as_("zeta")).json["unit_price"]
        for query in ("src=a&dst=c", "src=c&dst=a")
    ]
    assert not live.clearings()[0]["fallback"]
    assert made["unit_price"] == pytest.approx(min(sum(one_way), 200), abs=1.001)  # a quote has a floor of its own
    assert max(sold(client).values(), default=0) <= 100 + 1e-6
    if scheme in ("item", "route"):
        assert made["charge"] == pytest.approx(70 * 190)


@pytest.mark.parametrize("market", [POSTED, {}], ids=["posted", "clearing"])
def test_a_vlan_is_sold_once_for_each_time(open_api, market):
    _, client = open_api(market, **TENANTS)
    first = buy(client, id="first", slots=2).json
    refused = buy(client, circuit=circuit("acme-c", "acme-b", (200, 7)))
    assert (refused.status_code, refused.json["conflicts_with"]) == (409, "first")
    assert "VLAN 200 of acme-c" in refused.json["detail"]
    assert buy(client, circuit=circuit(vlans=(101, None))).status_code == 201
    assert buy(client, circuit=circuit(vlans=(102, None))).status_code == 409
    assert buy(client, "zeta", circuit=circuit("zeta-a", "zeta-c")).status_code == 201
    assert buy(client, start=first["end"] + 1).status_code == 201
    assert client.patch("/v1/requests/first", json={"slots": 3}, headers=as_("acme")).status_code == 409


def test_a_tenant_sees_and_uses_only_its_own_ports(open_api):
    _, client = open_api(POSTED, **TENANTS)
    seen = client.get("/v1/sites", headers=as_("zeta")).json
    outputs.Sites.model_validate(seen)
    assert [port["name"] for port in seen["ports"]] == ["zeta-a", "zeta-c"]
    for port in ("acme-c", "no-such-port"):
        refused = buy(client, "zeta", circuit=circuit("zeta-a", port))
        assert (refused.status_code, refused.json["field"]) == (403, "circuit.dst.port")
    assert buy(client, "zeta", circuit=None, src="a", dst="c").status_code == 403


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"circuit": circuit(vlans=(0, 1))}, "circuit.src.vlan"),
        ({"circuit": circuit(vlans=(1, 4095))}, "circuit.dst.vlan"),
        ({"circuit": circuit(dst="acme-a")}, "circuit"),
        ({"match": {"dst_port": 80}}, "circuit"),
        ({"src": "b"}, "src"),
        ({"rate": None, "price": None, "volume": 1, "deadline": "13:00", "budget": 9}, "circuit"),
    ],
)
def test_a_circuit_that_makes_no_sense_is_refused_by_its_field(open_api, fields, field):
    _, client = open_api(POSTED, **TENANTS)
    refused = buy(client, **fields)
    assert (refused.status_code, refused.json["field"]) == (422, field)


def test_a_ports_speed_limits_sales_raises_and_extensions(open_api):
    _, client = open_api(POSTED, **TENANTS)
    first = buy(client, id="first", rate=40).json
    refused = buy(client, rate=30, circuit=circuit("acme-b", "acme-a", (1, 1)))
    assert (refused.status_code, refused.json["available_mbps"]) == (409, 20)
    assert "the port acme-a" in refused.json["detail"]
    assert client.patch("/v1/requests/first", json={"rate": 61}, headers=as_("acme")).status_code == 409
    assert client.patch("/v1/requests/first", json={"rate": 50}, headers=as_("acme")).json["rate"] == 50
    assert buy(client, rate=30, start=first["end"] + 1, circuit=circuit(vlans=(2, 2))).status_code == 201
    assert client.patch("/v1/requests/first", json={"slots": 2}, headers=as_("acme")).status_code == 409
    client.delete("/v1/requests/first", headers=as_("acme"))
    assert buy(client, rate=60).status_code == 201


def test_a_clearing_sells_no_more_than_a_ports_speed(open_api):
    live, client = open_api({}, **TENANTS)
    for vlan in (1, 2):
        buy(client, id=f"v{vlan}", rate=40, circuit=circuit(vlans=(vlan, vlan)))
    live.advance()
    assert (live["v1"]["rate"], live["v2"]["rate"]) == (40, 0)
    assert "the port acme-a" in live["v2"]["note"]


def test_a_circuit_is_ordered_and_goes_round_maintenance_in_both_directions(open_api):
    live, client = open_api(POSTED, **TENANTS)
    order = buy(client, path="orders", duration=4).json
    assert order["terms"]["circuit"] == circuit()
    client.post("/v1/maintenance", json={"a": "b", "b": "c", "slots": 2}, headers=as_("boss"))
    live.advance()
    assert sold(client) == {"ad": 10, "dc": 10, "cd": 10, "da": 10}


@pytest.mark.parametrize("change", [{"tenant": "zeta"}, {"site": "d"}])
def test_a_circuit_ends_when_its_port_is_given_to_another_tenant_or_site(open_api, change):
    live, client = open_api(POSTED, **TENANTS)
    live.write(apply_config)
    buy(client, id="first", slots=3)
    buy(client, path="orders", id="again", duration=2, circuit=circuit(vlans=(1, 1)))
    ports = {**TENANTS["ports"], "acme-c": {**TENANTS["ports"]["acme-c"], **change}}
    live, client = open_api(POSTED, **{**TENANTS, "ports": ports})
    touched = {one["request"]: one["effect"] for one in live.write(apply_config)["touched"]}
    assert "the port acme-c has another site or tenant" in touched["first"]
    assert "ends as an order" in touched["again"]
    assert (live["first"]["state"], live["first"]["charge"] - live["first"]["refund"] - live["first"]["credit"]) == (
        "cancelled",
        0,
    )


def test_a_match_has_the_versions_of_ip_that_it_names_or_else_both(open_api):
    sites = {name: {"prefixes": [f"10.0.{n}.0/24", f"fd00:{n}::/64"]} for n, name in enumerate("ab", 1)}
    tenants = {"acme": {"tokens": [hash_token("acme")], "prefixes": ["10.0.1.0/25", "fd00:1::/65"]}}
    _, client = open_api(POSTED, sites=sites, links=[["a", "b"]], tenants=tenants)

    def bid(**match):
        return buy(client, circuit=None, src="a", dst="b", match=match)

    both = bid(dst_port=80).json["match"]
    assert (both["ipv4_src"], both["ipv6_src"], both["ipv6_dst"]) == (["10.0.1.0/25"], ["fd00:1::/65"], ["fd00:2::/64"])
    assert bid(dst_port=80, ipv6_dst="fd00:2::9").status_code == 409
    only_six = bid(dst_port=81, ipv6_dst="FD00:2:0::9").json["match"]
    assert (only_six["ipv4_dst"], only_six["ipv6_dst"]) == ([], ["fd00:2::9/128"])
    assert "ipv6_src" not in bid(dst_port=81, ipv4_dst="10.0.2.9").json["match"]
    assert bid(ipv6_src="fd00:1::/64").status_code == 403
    assert bid(ipv6_dst="fd00:3::1").json["field"] == "match.ipv6_dst"
    assert bid(protocol="icmp").status_code == 201
    assert bid(protocol=58, ipv6_dst="fd00:2::/64").status_code == 409


def test_a_request_for_ip_ends_when_its_site_gives_up_its_own_port(open_api):
    live, _ = open_api(POSTED, links=[["a", "b"]])
    live.write(apply_config)
    live.submit("ip", "a", "b", rate=1, price=99, slots=3)
    live, _ = open_api(POSTED, links=[["a", "b"]], sites={"a": {"port": []}, "b": {}})
    live.write(apply_config)
    assert live["ip"]["state"] == "cancelled"


def test_a_circuits_price_per_gb_is_the_same_in_its_quote_and_its_limit(open_api):
    _, client = open_api({"mode": "posted", "currency": "EUR"}, price_list={"default": "0.02 EUR/GB"}, **TENANTS)
    quoted = client.get("/v1/quote?src=a&dst=c&circuit=true", headers=as_("acme")).json["price_per_gb"]
    assert buy(client, price=f"{0.99 * quoted} EUR/GB").json["state"] == "priced-out"
    assert buy(client, price=f"{1.01 * quoted} EUR/GB").json["state"] == "pending"
