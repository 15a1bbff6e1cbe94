"""Maintenance windows."""

import pytest

from idc_pricing_app.market.commands import CallOffMaintenance, PlanMaintenance
from idc_pricing_app.market.contracts import maintenance
from idc_pricing_app.market.contracts.move import reroute
from idc_pricing_app.market.selling.quotes import quote
from idc_pricing_app.model.demand import Table
from idc_pricing_app.model.refusals import Conflict
from idc_pricing_app.model.requests import Request
from idc_pricing_app.model.scope import Scope
from idc_pricing_app.model.wiring import LinkFailures

LINKS = [["a", "b", 10], ["b", "c", 10], ["a", "c", 10], ["c", "d", 10]]


@pytest.fixture(params=["clearing", "posted"])
def live(request, open_market):
    """A triangle with a spur, and a contract on each from slot 1001 to 1008. It is now slot 1001."""
    live = open_market(market={"mode": request.param}, links=LINKS)
    live.submit("round", "a", "b", demand=[[200, 4]], slots=8)
    live.submit("spur", "c", "d", demand=[[200, 4]], slots=8)
    live.advance()
    return live


def plan(live, a, b):
    window = live.write(maintenance.plan_maintenance, PlanMaintenance(a, b, 1004, 1005))
    live.service.prices.refresh()
    return window


def test_a_contract_is_off_the_link_for_the_window_and_back_after_it(live):
    assert plan(live, "B", "a")["no_detour"] == []
    routes = []
    for _ in range(5):
        live.advance()
        reroute(live.context, LinkFailures(), live.now)
        routes.append("".join(live["round"]["route"]))
    assert routes[1:] == ["acb", "acb", "acb", "ab"]


def test_quotes_and_sales_take_the_detour_in_the_window_alone(live):
    plan(live, "a", "b")
    for start, route in ((1003, "ab"), (1004, "acb"), (1006, "ab")):
        asked = Request("q", "a", "b", Table([(0, 0)]), start, start)
        assert "".join(quote(live.selling, asked, None, live.now)["route"]) == route
        live.submit(str(start), "a", "b", demand=[[200, 1]], start=start)
    live.advance(5)
    assert ["".join(live[name]["contracts"][0]["paths"][0]["route"]) for name in ("1003", "1004")] == ["ab", "acb"]


def test_those_with_no_detour_are_listed_and_told_and_nothing_more_is_sold(live):
    assert plan(live, "c", "d")["no_detour"] == [{"tenant": "operator", "request": "spur"}]
    assert live.events()[-1]["type"] == "request.no_detour"
    with pytest.raises(Conflict, match="maintenance leaves no route from c to d"):
        live.submit("more", "c", "d", demand=[[200, 1]], start=1005)
    for served in (True, True, False, False, True):
        live.advance()
        reroute(live.context, LinkFailures(), live.now)
        assert (live["spur"]["contracts"][0]["detour"] is None) == served


def test_calling_a_window_off_moves_contracts_back(live):
    window = plan(live, "a", "b")
    assert plan(live, "a", "b") == window and maintenance.list_maintenance(live.context, Scope(), live.now) == [window]
    live.write(maintenance.call_off_maintenance, CallOffMaintenance(window["id"]))
    assert (live["round"]["route"], maintenance.list_maintenance(live.context, Scope(), live.now)) == (["a", "b"], [])
