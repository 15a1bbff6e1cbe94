"""What a restart or a reload under another config does to open requests."""

import time

import pytest

from idc_pricing_app.market.contracts.settle import record_usage
from idc_pricing_app.market.reloading.apply_config import apply_config
from idc_pricing_app.model.contract import Usage
from idc_pricing_app.store import contracts

SITES = {name: {"dpid": n, "prefixes": [f"10.0.{n}.0/24"]} for n, name in enumerate("abc", 1)}
BEFORE = {
    "sites": SITES,
    "links": [["a", "b", 10], ["b", "c", 10], ["a", "c", 10]],
    "tenants": {"acme": {"prefixes": ["10.0.1.0/25"]}},
}


@pytest.fixture
def change(open_market, monkeypatch):
    """Two contracts from a to b, for 120 and 150 from slot 1001 to 1004, and a bid. It is now slot 1002."""

    def change(**config):
        live = open_market(**BEFORE)
        live.write(apply_config)["touched"]
        live.submit("old", "a", "b", "acme", demand=[[30, 4]], slots=4)
        live.submit("new", "a", "b", demand=[[30, 5]], slots=4, match={"ipv4_dst": "10.0.2.7/32", "dst_port": 99})
        live.submit("bid", "a", "c", "acme", demand=[[30, 1]], start=1005)
        live.advance(2)
        live = open_market(**{**BEFORE, **config})
        monkeypatch.setattr(time, "time", lambda: live.now)
        touched = {entry["request"]: entry["effect"] for entry in live.write(apply_config)["touched"]}
        live.service.prices.read_afresh()
        assert not live.write(apply_config)["touched"]
        return live, touched

    return change


def credits(live):
    with live.context.database.read() as tx:
        ended = [contract.number for contract, _ in contracts.ended(tx, live.now)]
    record_usage(live.context, dict.fromkeys(ended, Usage(live.now)), ended, live.now)
    return live["old"]["credit"], live["new"]["credit"]


def test_a_match_follows_its_sites_prefixes_or_ends_and_is_credited(change):
    live, touched = change(sites={**SITES, "b": {"dpid": 2, "prefixes": ["10.9.0.0/16"]}})
    assert live["old"]["match"]["ipv4_dst"] == ("10.9.0.0/16",)
    assert touched["new"] == "ends: 10.0.2.7/32 is no longer its to claim at b"
    assert credits(live) == pytest.approx((0, 112.5))


def test_a_renamed_site_keeps_its_contracts_bids_and_prices(change):
    sites = {"paris" if name == "a" else name: site for name, site in SITES.items()}
    live, _ = change(sites=sites, links=[["paris", "b", 10], ["b", "c", 10], ["paris", "c", 10]])
    assert (live["old"]["route"], live["old"]["contracts"][0]["detour"]) == (["paris", "b"], None)
    assert live["bid"]["unit_price"] == pytest.approx(30)
    live.advance(3)
    assert live["bid"]["state"] == "active"


@pytest.mark.parametrize(
    ("link", "routes"), [([["a", "b", 6]], ["ab", "acb"]), ([], ["acb", "acb"])], ids=["lowered", "removed"]
)
def test_contracts_move_off_a_link_that_no_longer_holds_them(change, link, routes):
    live, _ = change(links=link + BEFORE["links"][1:])
    assert ["".join(live[name]["route"]) for name in ("old", "new")] == routes


def test_a_removed_tenants_requests_end_and_its_invoices_stay(change):
    live, touched = change(tenants={})
    assert touched == dict.fromkeys(("old", "bid"), "ends: its tenant was removed")
    assert credits(live) == pytest.approx((90, 0)) and live.invoices("acme")[0]["total"] == 30


def test_bids_for_a_removed_site_end_and_new_ones_are_taken(change):
    live, touched = change(sites={"a": SITES["a"], "b": SITES["b"]}, links=BEFORE["links"][:1])
    assert touched == {"bid": "ends: the site c was removed"}
    assert live.submit("next", "b", "a", demand=[[30, 1]])["state"] == "pending"


def test_bids_that_a_new_scheme_cannot_price_end_and_new_ones_are_taken(open_market):
    live = open_market()
    live.submit("first", "dc1", "dc3", demand=[[30, 1]])
    live.submit("second", "dc9", "dc12", demand=[[30, 1]])
    live = open_market(market={"scheme": "time-dp"})
    assert [entry["request"] for entry in live.write(apply_config)["touched"]] == ["second"]
    assert "the config changed" in live["second"]["note"] and live.submit("next", demand=[[30, 1]], start=1002)
