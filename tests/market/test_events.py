"""Events and spending caps."""

import pytest

from idc_pricing_app.market.accounts.events import announce_time
from idc_pricing_app.market.contracts.move import reroute
from idc_pricing_app.market.contracts.settle import record_usage
from idc_pricing_app.model.contract import Usage
from idc_pricing_app.model.refusals import Conflict
from idc_pricing_app.model.wiring import LinkFailures
from tests.support import TOKENS, all_at_once

CAPPED = {"tenants": {**TOKENS["tenants"], "acme": {**TOKENS["tenants"]["acme"], "monthly_cap": 100}}}


def told(live, tenant=None):
    return [(e["data"].get("request"), e["type"].split(".")[1]) for e in live.events(tenant)]


@pytest.mark.parametrize("mode", ["clearing", "posted"])
def test_a_tenant_is_told_each_step_once_and_only_its_own(open_market, mode):
    def advance(slots):
        live.advance(slots)
        for _ in range(2):
            announce_time(live.context, live.now)

    live = open_market(market={"mode": mode}, **TOKENS)
    announce_time(live.context, live.now)
    live.submit("a", tenant="acme", demand=[[150, 4]], slots=2)
    live.submit("low", tenant="zeta", demand=[[0.5, 4]])
    live.submit("off", tenant="zeta", demand=[[0.5 if mode == "clearing" else 99, 4]], start=1009)
    advance(1)
    live.cancel("off")
    for usage in [Usage(100_110, problem="a link is down")] * 2 + [Usage(100_120, 5)] * 2:
        record_usage(live.context, {1: usage}, [], live.now)
    reroute(live.context, LinkFailures(frozenset({("dc1", "dc3")})), live.now)
    live = open_market(market={"mode": mode}, **TOKENS)
    advance(2)
    live.now += 31 * 86400
    advance(1)
    story = ["sold", "started", "not_served", "restored", "rerouted", "ended"]
    assert told(live, "acme") == [("a", step) for step in story]
    assert {("low", "priced_out"), ("off", "ended")} <= set(told(live, "zeta"))
    record_usage(live.context, {}, [1], live.now)
    advance(1)
    advance(1)
    assert told(live, "acme")[6:] == [(None, "final")]


def test_a_clearing_sells_a_tenants_oldest_bids_up_to_its_cap(open_market):
    live = open_market(**CAPPED)
    for name, rate in (("first", 2), ("second", 2), ("third", 1)):
        live.submit(name, tenant="acme", demand=[[30, rate]])
    live.submit("other", tenant="zeta", demand=[[30, 9]])
    live.advance()
    assert [live[name]["charge"] for name in ("first", "second", "third", "other")] == pytest.approx([60, 0, 30, 270])
    assert "it costs 60, and 40 is left of your spending cap for 1970-01" in live["second"]["note"]


def test_concurrent_purchases_keep_to_the_cap_and_a_refund_frees_it(open_market):
    live, refusals = open_market(market={"mode": "posted", "default_price": 10}, **CAPPED), []

    def buy(name):
        try:
            live.submit(name, tenant="acme", demand=[[30, 3]])
        except Conflict as refusal:
            refusals.append(refusal.extra["cap_left"])

    all_at_once(buy, [str(n) for n in range(8)])
    assert (refusals, live.invoices("acme")[0]["total"]) == ([10] * 5, 90)
    live.cancel(told(live)[0][0])
    assert live.submit("again", tenant="acme", demand=[[30, 3]])["charge"] == 30
