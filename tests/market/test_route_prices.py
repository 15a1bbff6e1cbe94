"""Route prices and the operator's list, through the real store."""

import numpy as np
import pytest

from idc_pricing_app.market.selling.posted.revise_tariff import stored_seller
from tests.support import Live

MARKET = {"mode": "posted", "capacity": 10, "horizon_slots": 12, "day_seconds": 800}
ROUTE = {**MARKET, "tariff": "route", "default_price": 10}
LINE = [["a", "b"], ["b", "c"]]
WHOLE = ((("a", "b", "c"), 1.0),)


def listed(tmp_path, **price_list):
    return Live(tmp_path / "db", MARKET, links=LINE, price_list={"default": "10/Mbps/slot", **price_list})


def trade(live, slots, median=30):
    random = np.random.default_rng(0)
    for _ in range(slots):
        for limit in median * random.lognormal(0, 0.4, 6):
            live.submit(None, "a", "c", demand=[[limit, 1.5]])
        live.advance()


def price(live, *route):
    slot = live.context.clock.slot(live.now) + 1
    return live.selling.tariff_in_force(live.now).tariff.by_slot(route or ("a", "b", "c"), slot, 1)[0]


def report(live):
    with live.context.database.read() as tx:
        return live.selling.report(tx)


def test_a_route_has_one_price_whatever_its_hops_in_sales_transfers_and_raises(open_market):
    live = open_market(market=ROUTE)
    live.advance()
    assert live.submit("a", "dc1", "dc12", demand=[[99, 2]], slots=3, start=1003)["unit_price"] == 30
    assert live.change("a", rate=5)["charge"] == 150
    assert live.submit("t", "dc2", "dc9", gigabytes=4 * 100 / 8000, deadline=1004, budget=99)["charge"] == 40


def test_a_route_covers_the_floors_of_its_links(tmp_path):
    links = [{"a": "a", "b": "b", "min_price": 30}, {"a": "b", "b": "c", "min_price": 20}, ["c", "d"]]
    live = Live(tmp_path / "db", ROUTE, links=links)
    live.advance(12)
    assert [price(live, *route) for route in ("ab", "abc", "abcd", "cd")] == [30, 50, 50, 4.9]


def test_the_breakdown_adds_up_to_the_price_and_starts_from_the_list(tmp_path):
    live = listed(tmp_path)
    trade(live, 17)
    slot = live.context.clock.slot(live.now) + 1
    parts = live.selling.breakdown(WHOLE, slot, slot, live.now)
    assert sum(parts) == pytest.approx(price(live))
    assert parts.list == live.selling.list_price(WHOLE, slot, slot) == 10
    assert parts.learnt > 0 and parts.scarcity > 0


def test_selling_at_the_list_reports_the_list_and_counts_the_latest_sale_less_its_refund(tmp_path):
    live = listed(tmp_path, band=[1, 1])
    trade(live, 5)
    before = report(live).revenue
    assert live.submit("a", "a", "c", demand=[[99, 2]], start=1009)["unit_price"] == 10
    live.cancel("a")
    found = report(live)
    assert found.revenue == before + 5 == pytest.approx(live.invoices()[0]["total"])
    assert found.at_list == (found.revenue,) * 3


def test_with_no_list_the_report_has_the_revenue_alone(tmp_path):
    live = Live(tmp_path / "db", ROUTE, links=LINE)
    live.submit("a", "a", "c", demand=[[99, 2]])
    assert report(live)[2:] == (1, 20, None, 0)


def test_a_cancelled_sale_counts_for_the_share_that_was_paid(tmp_path):
    live = Live(tmp_path / "db", ROUTE, links=LINE)
    live.advance()
    live.submit("a", "a", "c", demand=[[99, 2]], start=1009)
    live.advance(3)
    live.cancel("a")
    live.advance(2)
    with live.context.database.read() as tx:
        rows = stored_seller(live.selling.tariffs, tx).state.rows
    assert rows["share_paid"][rows["sale"] > 0].tolist() == [0.25]


def test_a_new_band_holds_at_once_and_a_new_list_is_started_from(tmp_path):
    live = listed(tmp_path)
    trade(live, 17)
    assert price(live) > 11
    live.close()
    later = listed(tmp_path, default="4/Mbps/slot", band=[1, 1.5])
    later.now = live.now
    assert price(later) == 6


@pytest.mark.parametrize(("before", "after"), [("link", "route"), ("route", "link")])
def test_the_form_and_the_network_can_change_and_the_sales_are_kept(tmp_path, before, after):
    live = Live(tmp_path / "db", {**ROUTE, "tariff": before, "capacity": None}, links=LINE)
    trade(live, 24, median=15)
    sold = report(live).sales
    live.close()
    later = Live(tmp_path / "db", {**ROUTE, "tariff": after, "capacity": None}, links=[*LINE, ["c", "d"]])
    later.now = live.now
    assert price(later) == price(live) and price(later, "c", "d") > 0
    later.advance(2)
    with later.context.database.read() as tx:
        state = stored_seller(later.selling.tariffs, tx).state
    remembered = np.concatenate([state.rows, state.new_rows])
    assert state.model and np.count_nonzero(remembered["sale"]) >= 0.9 * sold > 10
    assert 5 < price(later) < 40


def test_the_mode_can_be_changed_from_route_prices(open_market):
    live = open_market(market=ROUTE)
    live.advance(2)
    live = open_market(market={"capacity": 10})
    live.submit("bid", demand=[[70, 1]], start=1004)
    live.advance(4)
    assert live["bid"]["charge"] == pytest.approx(70)
