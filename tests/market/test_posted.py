"""Posted prices through the real store."""

import time
from dataclasses import replace

import numpy as np
import pytest

from idc_pricing_app import Request, Table, Transfer
from idc_pricing_app.api.app import create_app
from idc_pricing_app.market.requests.submit import enter
from idc_pricing_app.market.selling.scheduler import Scheduler
from idc_pricing_app.market.selling.way_of_selling import PricedTooLate
from idc_pricing_app.market.selling.worker import PricingFailure
from idc_pricing_app.model.refusals import Conflict
from idc_pricing_app.simulation.quick_trial import sell_at_posted_prices
from idc_pricing_app.simulation.virtual_market import simulate
from idc_pricing_app.store import postings
from tests.support import Live, all_at_once, settings

POSTED = {"mode": "posted", "default_price": 10, "capacity": 10, "horizon_slots": 12, "day_seconds": 800}
LINE = {"links": [["a", "b"], ["b", "c"]]}


@pytest.fixture
def api_of(monkeypatch):
    def api_of(live):
        monkeypatch.setattr(time, "time", lambda: live.now)
        return create_app(live.service).test_client()

    return api_of


def trade(live, slots, seed=0, src="dc1", dst="dc3"):
    random = np.random.default_rng(seed)
    for _ in range(slots):
        for limit in random.lognormal(3, 0.5, 8):
            live.submit(None, src, dst, demand=[[limit, 0.5]])
        live.advance()


def ahead(live):
    return live.selling.tariff_in_force(live.now).tariff.table(live.context.clock.slot(live.now) + 1, 12)


def test_a_quote_is_the_price_whatever_the_limit(open_market, api_of):
    live = open_market(market=POSTED)
    trade(live, 6)
    api = api_of(live)
    quote = api.get("/v1/quote?src=dc1&dst=dc4&slots=3&rate=2").json
    links = api.get(f"/v1/prices?slot={quote['start']}&slots=3").json["link_prices"]
    summed = sum(p["price"] for p in links if (p["src"], p["dst"]) in (("dc1", "dc3"), ("dc3", "dc4")))
    assert (quote["firm"], quote["available_mbps"], quote["valid_until"]) == (True, 10, "1970-01-02T03:58:00Z")
    assert quote["unit_price"] == pytest.approx(summed) == quote["total"] / 2 != 60
    answers = [
        api.post(
            "/v1/requests",
            json={"src": "dc1", "dst": "dc4", "slots": 3, "demand": [step], "match": {"dst_port": 999 + n}},
        )
        for n, step in enumerate(([1e9, 2], [summed, 2], [summed * 0.99, 2], [1e9, 7]))
    ]
    assert [(a.status_code, a.json["unit_price"]) for a in answers] == [
        (s, quote["unit_price"]) for s in (201, 201, 201, 409)
    ]
    assert [(a.json["state"], a.json["firm"]) for a in answers[1:3]] == [("pending", True), ("priced-out", True)]
    assert answers[3].json["available_mbps"] == 6


def test_a_revision_takes_effect_with_its_slot_and_never_late(open_market, api_of):
    live = open_market(market=POSTED)
    trade(live, 6)
    api, path = api_of(live), "/v1/quote?src=dc1&dst=dc3&start=1009"
    before = api.get(path).json["unit_price"]
    live.selling.price_slot(1007, lambda: live.now)
    live.service.prices.refresh()
    assert api.get(path).json["unit_price"] == before == pytest.approx(ahead(live)[2, 2])
    live.now += 100
    after = api.get(path).json["unit_price"]
    with pytest.raises(PricedTooLate):
        live.selling.price_slot(1008, lambda: live.now + 100)
    live.now += 100
    assert api.get(path).json["unit_price"] == after != before


def test_a_price_is_a_plain_sum_of_links_that_each_keep_their_floor(tmp_path):
    links = [{"a": "a", "b": "b", "min_price": 150}, ["b", "c"]]
    live = Live(tmp_path / "db", POSTED, links=links)
    assert live.submit("day", "a", "c", demand=[[1e6, 1]], slots=10)["unit_price"] == 1600
    trade(live, 12, src="b", dst="c")
    assert (
        ahead(live)[:, :2].min() >= 150 > ahead(live)[:, 2:].max()
        and 1 <= ahead(live).min() <= ahead(live).max() <= 200
    )


def test_options_splits_and_transfers_buy_where_there_is_room(open_market):
    live = open_market(market=POSTED)
    live.submit("full", demand=[[99, 10]], slots=2)
    assert live.submit("waits", demand=[[99, 4]], deadline=1005)["start"] == 1003
    assert live.submit("round", demand=[[99, 1]], routes=2)["unit_price"] == 40
    assert live.submit("too dear", demand=[[39, 1]], routes=2)["state"] == "priced-out"
    split = live.submit("split", "dc4", "dc6", demand=[[99, 16]], routes=3, start=1005)
    assert (split["unit_price"], [p["share"] for p in split["contracts"][0]["paths"]]) == (20, [10 / 16, 6 / 16])
    with pytest.raises(Conflict, match="10 Mbit/s is left"):
        live.submit("whole", "dc9", "dc12", demand=[[99, 16]], routes=2, split=False)
    moved = live.submit("t", gigabytes=16 * 100 / 8000, deadline=1004, budget=160)
    assert [(c["start"], c["rate"]) for c in moved["contracts"]] == [(1003, 6), (1004, pytest.approx(10))]


def test_concurrent_buyers_never_oversell(open_market):
    live, sold = open_market(market=POSTED), []

    def buy(name):
        try:
            sold.append(live.submit(name, demand=[[99, 0.7]])["rate"])
        except Conflict as refusal:
            assert refusal.extra["available_mbps"] < 0.7

    all_at_once(buy, [str(n) for n in range(20)])
    assert sold == [0.7] * 14


def test_a_sale_that_is_rolled_back_holds_nothing(open_market):
    live = open_market(market=POSTED)
    with pytest.raises(Conflict), live.context.database.write() as tx:
        for port in (1, 2):
            body = {"src": "dc1", "dst": "dc3", "demand": [[99, 8]], "match": {"dst_port": port}}
            enter(live.selling, tx, live.reader.submit_request("operator", body), live.now)
    assert live.submit("a", demand=[[99, 10]])["rate"] == 10


def test_cancelling_costs_the_fee_of_the_sale_and_frees_the_room(open_market):
    open_market(market={**POSTED, "cancel_fee": 0.1}).submit("a", demand=[[99, 10]], start=1003)
    live = open_market(market=POSTED)
    assert (live.cancel("a")["refund"], live.invoices()[0]["total"]) == (90, 10)
    assert live.submit("b", demand=[[99, 10]], start=1003)["rate"] == 10


def test_what_was_learnt_survives_a_restart(open_market, tmp_path):
    steady, live = Live(tmp_path / "steady", POSTED), open_market(market=POSTED)
    for seed in range(2):
        for market in (steady, live):
            trade(market, 5, seed)
        live = open_market(market=POSTED)
        assert (ahead(live) == ahead(steady)).all() and len(np.unique(ahead(live))) > 9


def test_the_mode_can_be_changed_both_ways(open_market):
    live = open_market(market={"capacity": 10})
    live.submit("running", demand=[[30, 4]], slots=9)
    live.advance()
    for name, step in (("fits", [99, 5]), ("poor", [2, 1]), ("large", [99, 5])):
        live.submit(name, demand=[step], start=1004)
    live = open_market(market=POSTED)
    Scheduler(live.selling, None).next_pricing(live.now)
    assert [(live[n]["state"], live[n]["charge"]) for n in ("running", "fits", "poor", "large")] == [
        ("active", 120), ("pending", 50), ("priced-out", 0), ("cancelled", 0),
    ]  # fmt: skip
    live.advance()
    live = open_market(market={"capacity": 10})
    live.submit("bid", demand=[[70, 1]], match={"dst_port": 99})
    live.advance(2)
    assert (live["fits"]["state"], live["bid"]["charge"]) == ("active", pytest.approx(70))


def test_a_failed_revision_leaves_the_last_tariff_and_says_so(open_market):
    class Broken:
        def price(self, *_):
            return PricingFailure("the revision process died")

    live = open_market(market=POSTED)
    trade(live, 6)
    before = ahead(live)
    Scheduler(live.selling, Broken()).price(1007, lambda: live.now)
    live.now += 100
    assert (ahead(live)[:-1] == before[1:]).all()
    assert "the last tariff stands" in live.service.status(live.now)["problems"][0]
    shown = live.clearings(2)[1]
    assert shown["forecast"] > 0 and shown["scheme"] == "posted"


@pytest.mark.parametrize(("exploration", "price"), [(0.3, 4.9), (0, 10)])
def test_prices_come_down_while_nothing_sells_if_the_operator_allows(tmp_path, exploration, price):
    live = Live(tmp_path / "db", {**POSTED, "exploration": exploration}, **LINE)
    live.advance(12)
    assert ahead(live) == pytest.approx(price)


def test_what_is_kept_does_not_grow_with_history(tmp_path):
    live = Live(tmp_path / "db", {**POSTED, "day_seconds": 100}, **LINE)
    sizes = []
    for slots in (30, 10):
        trade(live, slots, src="a", dst="c")
        with live.context.database.read() as tx:
            sizes.append(len(postings.get_learnt(tx)))
            assert postings.in_force(tx, live.context.clock.slot(live.now) - 5) is None
    assert sizes[1] < 1.03 * sizes[0]


def customers(slots, each, median, seed=0):
    random = np.random.default_rng(seed)
    return [
        Request(f"{slot}/{n}", "a", "bc"[n % 2], Table([(limit * (1 + n % 2), 1)]), slot + 1 + n % 3, arrives=slot)
        for slot in range(slots)
        for n, limit in enumerate(median(slot) * random.lognormal(0, 0.4, each))
    ]


def run(entries, play=sell_at_posted_prices, **market):
    config = {**POSTED, "slot_seconds": 100, "capacity": None, "max_price": 1000, **market}
    return play(settings(market=config, **LINE), entries, 1)


@pytest.mark.parametrize("tariff", ["link", "route"])
def test_the_quick_trial_makes_the_same_sales_as_the_store(tariff):
    entries = customers(14, 9, lambda slot: 20)
    entries = [replace(r, deadline=r.start + 2) if n % 4 == 0 else r for n, r in enumerate(entries)]
    entries += [replace(r, arrives=r.start - 1, demand=Table([(25, 1)])) for r in entries if r.start - r.arrives > 1]
    entries += [Transfer(f"t{slot}", "a", "c", 0.02, slot + 4, 70, slot + 1, arrives=slot) for slot in range(0, 14, 3)]
    quick = run(entries, capacity=4, tariff=tariff)
    stored = run(entries, simulate, capacity=4, tariff=tariff)
    assert len(quick.sales) > 40 and len({sale["unit_price"] for sale in quick.sales}) > 20
    assert (quick.sales, quick.refused) == (stored.sales, stored.refused)
    assert quick.revenue == pytest.approx(stored.revenue, abs=0.01)


def test_only_money_moves_prices():
    entries = customers(24, 12, lambda slot: 20)
    sales = run(entries, simulate, capacity=5).sales
    paid = {sale["id"]: sale["unit_price"] for sale in sales}
    other_limits = [
        replace(r, demand=Table([((paid[r.id], 1e6)[n % 2] if r.id in paid else 0.5, 1)]))
        for n, r in enumerate(entries)
    ]
    idle = [
        Request(f"idle{n}", "c", "a", Table([(0.9, 3) if n % 2 else (1e6, 6)]), n % 30 + 9, arrives=n % 30)
        for n in range(2000)
    ]
    assert len(sales) > 50 and run([*idle, *other_limits], simulate, capacity=5).sales == sales


def test_prices_find_the_best_level_and_follow_a_change_within_four_days():
    entries = customers(104, 60, lambda slot: 30 if slot < 56 else 75)
    on_one_link = [(*map(int, sale["id"].split("/")), sale["unit_price"]) for sale in run(entries).sales]

    def price(first, end):
        return np.median([price for slot, nth, price in on_one_link if first <= slot < end and nth % 2 == 0])

    assert (price(40, 56), price(88, 104)) == pytest.approx((0.77 * 30, 0.77 * 75), rel=0.25)


def test_customers_who_all_buy_at_one_time_of_day_do_not_make_prices_swing():
    entries = [replace(r, arrives=r.start // 8 * 8 - 1) for r in customers(72, 6, lambda slot: 30) if r.start >= 8]
    late = [sale["unit_price"] for sale in run(entries).sales if sale["start"] >= 48]
    assert len(late) > 50 and 8 < min(late) <= max(late) < 120


def test_scarce_capacity_is_sold_by_price_and_not_by_refusal():
    entries = customers(48, 40, lambda slot: 30)
    outcome = run(entries, capacity=12)
    late = [name for name in outcome.refused if int(name.split("/")[0]) >= 24]
    # A price that ignored capacity would refuse 45%. With room for only 12 buyers, chance alone refuses some.
    assert len(late) < 0.1 * len(entries) / 2 and outcome.load[26:48, 0].mean() > 0.7 * 12


@pytest.mark.parametrize(("rate", "state"), [(1e-9, "priced-out"), (0.001, "pending")])
def test_purchases_that_cost_next_to_nothing_move_prices_next_to_nothing(open_market, rate, state):
    live = open_market(market=POSTED)
    for _ in range(14):
        assert {live.submit(None, demand=[[200, rate]])["state"] for _ in range(4)} == {state}
        live.advance()
    assert ahead(live) == pytest.approx(10 * 0.7**2, rel=0.02)  # as after two half days with no sale


def test_a_rate_that_does_not_fit_gets_no_firm_total_and_is_told_the_most_that_would(open_market, api_of):
    live = open_market(market=POSTED)
    quoted = api_of(live).get("/v1/quote?src=dc4&dst=dc11&routes=8&rate=25").json
    with pytest.raises(Conflict) as refusal:
        live.submit("a", "dc4", "dc11", routes=8, demand=[[1e6, 25]])
    most = refusal.value.extra["available_mbps"]
    assert (quoted["firm"], quoted["total"], quoted["available_mbps"]) == (False, None, most)
    assert (
        most == pytest.approx(20, rel=1e-5) and live.submit("a", "dc4", "dc11", routes=8, demand=[[1e6, most]])["rate"]
    )
