import numpy as np
import pytest

from idc_pricing_app import InputError, Request, Table
from idc_pricing_app.market.billing.rules import charges
from idc_pricing_app.market.contracts.move import reroute
from idc_pricing_app.market.selling.clearing import clear_slot
from idc_pricing_app.market.selling.quotes import quote as quote_request
from idc_pricing_app.market.selling.scheduler import Scheduler
from idc_pricing_app.market.selling.worker import PricingFailure
from idc_pricing_app.model.refusals import AuditFailed, Conflict, TooMany
from idc_pricing_app.model.wiring import LinkFailures
from idc_pricing_app.pricing import SCHEMES, plan
from idc_pricing_app.store import contracts
from tests.support import TOKENS, Live


def quote(live, slot, src="dc1", dst="dc3"):
    return live.service.prices.cheapest(Request("q", src, dst, Table([(0, 0)]), slot), live.now)[2]


def test_a_request_goes_from_indicative_to_a_contract_that_later_prices_leave_alone(open_market):
    live = open_market()
    assert (live.submit("a", demand=[[30, 5]], slots=2)["state"], live["a"]["firm"]) == ("pending", False)
    live.submit("poor", demand=[[2, 1]], slots=2)
    live.submit("later", demand=[[90, 5]], start=1004)
    live.advance()
    assert [live[name]["state"] for name in ("a", "poor", "later")] == ["active", "priced-out", "pending"]
    assert (live["poor"]["charge"], live["later"]["firm"]) == (0, False)
    assert live["later"]["unit_price"] == pytest.approx(90)
    live.submit("rich", demand=[[150, 5]])
    live = open_market()
    live.advance()
    assert (live["a"]["unit_price"], live["a"]["rate"], live["a"]["charge"]) == pytest.approx((30, 5, 150))
    assert live["rich"]["unit_price"] == pytest.approx(150)
    live.advance()
    assert live["a"]["state"] == "finished"


def test_a_link_that_nobody_bids_on_keeps_its_last_price_and_the_past_keeps_its_own(open_market):
    live = open_market(market={"default_price": 7})
    for price in (30, 60):
        live.submit(f"at {price}", demand=[[price, 5]])
        live.advance()
    live.advance(2)
    assert [quote(live, slot) for slot in (900, 1001, 1002, 1003, 1200)] == pytest.approx([7, 30, 60, 60, 60])
    assert quote(live, 1200, "dc1", "dc2") == 7


def test_contracts_count_as_load(open_market):
    live = open_market(market={"capacity": 10})
    live.submit("first", demand=[[30, 7]], slots=3)
    live.advance()
    live.submit("second", demand=[[20, 9], [25, 3]])
    live.advance()
    assert (live["second"]["rate"], live["second"]["rationed"]) == (3, False)
    live.submit("third", demand=[[200, 6]])
    live.advance()
    assert (live["third"]["rate"], live["third"]["rationed"], live["third"]["charge"]) == pytest.approx((3, True, 600))


@pytest.mark.parametrize("withdrawals", [1, 3])
def test_a_winner_that_leaves_during_the_search_displaces_nobody(open_market, monkeypatch, withdrawals):
    live, solve = open_market(market={"capacity": 10}), clear_slot.solve
    live.submit("honest", demand=[[150, 10]])
    leaving = [live.submit(None, demand=[[200 - n, 10]])["id"] for n in range(withdrawals)]

    def interrupted(*arguments, time_limit, **options):
        if leaving and time_limit is None:  # the last search has a limit, and holds the write lock
            live.cancel(leaving.pop(0))
        return solve(*arguments, time_limit=time_limit, **options)

    monkeypatch.setattr(clear_slot, "solve", interrupted)
    live.advance()
    assert live.invoices()[0]["total"] >= 1499
    assert (live["honest"]["state"] == "active") == (not leaving)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_runs_live(tmp_path, scheme):
    live = Live(tmp_path / "db", {"scheme": scheme}, links=[["a", "b"], ["b", "c"]])
    live.advance()
    live.submit("r", "a", "b", demand=[[200, 5]])
    live.advance()
    assert (live["r"]["state"], live["r"]["rate"]) == ("active", 5)
    live.advance()
    assert quote(live, 1002, "a", "b") == pytest.approx(live["r"]["unit_price"])


def test_a_request_that_would_break_the_scheme_is_not_let_in(tmp_path):
    live = Live(tmp_path / "db", {"scheme": "tollbooth"}, links=[["a", "b"], ["b", "c"]])
    live.submit("r", "a", "b", demand=[[9, 5]])
    with pytest.raises(InputError, match="one source"):
        live.submit("s", "b", "c", demand=[[9, 5]])
    with pytest.raises(InputError, match="fixed requests only"):
        live.submit("t", "a", "c", gigabytes=1, deadline=1005, budget=9)


def test_a_slot_is_never_cleared_twice(open_market):
    live = open_market()
    live.submit("a", demand=[[30, 5]])
    live.advance()
    clear_slot.clear(live.selling, 1001, lambda: live.now)
    clear_slot.sell_at(live.selling, 1001, live.now, "again")
    assert [row["slot"] for row in live.clearings(9)] == [1001]
    assert live.invoices()[0]["charge"] == 150


def test_a_clearing_commits_whole_or_not_at_all(open_market, monkeypatch):
    live = open_market()
    live.submit("a", demand=[[30, 5]])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(clear_slot.tariff_format, "pack", lambda _: 1 / 0)
        live.advance()
    assert (live["a"]["firm"], live.invoices(), live.clearings(9)) == (False, [], [])


def test_a_failed_clearing_sells_at_the_last_tariff_within_capacity(open_market):
    class Broken:
        def price(self, *_):
            return PricingFailure("the clearing process died")

    live = open_market(market={"capacity": 10})
    live.submit("a", demand=[[30, 5]])
    live.advance()
    live.submit("b", demand=[[90, 20]])
    Scheduler(live.selling, Broken()).price(1002, lambda: live.now)
    assert (live["b"]["unit_price"], live["b"]["rate"], live["b"]["rationed"]) == pytest.approx((30, 10, True))
    assert "sold at the last tariff" in live.service.status(live.now)["problems"][0]


def test_what_happens_during_a_search_is_respected(open_market, monkeypatch):
    live, solve = open_market(market={"capacity": 10}), clear_slot.solve
    live.submit("stays", demand=[[30, 8], [40, 4]], slots=2)
    live.submit("leaves", "dc1", "dc2", demand=[[30, 8]])

    def interrupted(*arguments, **options):
        monkeypatch.setattr(clear_slot, "solve", solve)
        live.cancel("leaves")
        live.submit("transfer", gigabytes=5 * 100 / 8000, deadline=1002, budget=1e6)
        return solve(*arguments, **options)

    monkeypatch.setattr(clear_slot, "solve", interrupted)
    live.advance()
    assert (live["leaves"]["state"], live["leaves"]["charge"]) == ("cancelled", 0)
    assert (live["stays"]["rate"], live["transfer"]["rate"]) == pytest.approx((4, 5))


def test_slots_missed_while_down(open_market):
    live = open_market()
    live.submit("gone", demand=[[30, 5]])
    live.submit("half", demand=[[30, 5]], slots=4)
    live.submit("patient", "dc1", "dc2", demand=[[30, 5]], deadline=1003)
    live.now += 200
    live.advance()
    assert (live["gone"]["state"], live["gone"]["charge"]) == ("cancelled", 0)
    assert "no controller" in live["gone"]["note"]
    assert [(live[name]["state"], live[name]["start"]) for name in ("half", "patient")] == [
        ("active", 1001),
        ("active", 1003),
    ]


def test_a_clock_that_steps_back_reopens_nothing(open_market):
    live = open_market()
    live.advance(3)
    live.now -= 250
    assert live.submit("a", demand=[[30, 5]])["start"] == 1004
    assert Scheduler(live.selling, None).next_pricing(live.now)[0] == 1004
    assert "clock is behind" in live.service.status(live.now)["problems"][0]


def test_a_deadline_request_waits_for_the_cheap_slot_across_a_restart(open_market):
    live = open_market(market={"capacity": 10})
    for slot in (1001, 1002):
        live.submit(f"rich {slot}", demand=[[150, 8]], start=slot)
    live.submit("patient", demand=[[20, 5]], deadline=1003)
    live.advance(2)
    live = open_market(market={"capacity": 10})
    assert (live["patient"]["firm"], live["patient"]["start"]) == (False, 1003)
    live.advance()
    assert (live["patient"]["state"], live["patient"]["rate"]) == ("active", 5)


def test_a_transfer_holds_its_capacity_and_a_refusal_says_what_would_work(open_market):
    live = open_market(market={"capacity": 10, "default_price": 4})
    booked = live.submit("t", gigabytes=25 * 100 / 8000, deadline=1003, budget=100)
    assert (booked["firm"], booked["charge"]) == (True, 100)
    assert [(c["start"], c["end"], c["rate"]) for c in booked["contracts"]] == [
        (1001, 1002, 10),
        (1003, 1003, pytest.approx(5)),
    ]
    live = open_market(market={"capacity": 10, "default_price": 4})
    with pytest.raises(Conflict) as refusal:
        live.submit("u", gigabytes=10 * 100 / 8000, deadline=1003, budget=100, match={"dst_port": 99})
    assert refusal.value.extra == {
        "cheapest_price": None,
        "earliest_deadline": 1004,
        "price_at_earliest_deadline": pytest.approx(40),
    }


def test_booking_early_pays_what_that_time_of_day_usually_costs(tmp_path):
    live = Live(tmp_path / "db", {"slot_seconds": 21600, "horizon_slots": 8})  # four slots a day, and it is now slot 4
    live.submit("peak", demand=[[90, 5]], start=6)
    live.submit("night", demand=[[5, 5]], start=7)
    live.advance(3)
    assert quote(live, 10) == pytest.approx(5)
    assert live.submit("t", gigabytes=2.7, start=10, deadline=10, budget=1e6)["unit_price"] == pytest.approx(90)


@pytest.mark.parametrize("limit", [1, 200])
def test_a_tiny_sale_or_an_open_bid_barely_moves_a_transfers_price(open_market, limit):
    live = open_market()
    live.submit("tiny", demand=[[limit, 0.01]])
    live.submit("large and open", demand=[[limit, 1e5]], start=1005)
    live.advance()
    assert live.submit("t", gigabytes=1000, deadline=1009, budget=1e9)["charge"] == pytest.approx(
        14.1 * 80_000, rel=1e-3
    )


def test_small_transfers_together_get_a_low_price_for_only_as_much_as_was_sold_at_it(open_market):
    live = open_market()
    live.submit("cheap", demand=[[1, 1]])
    live.advance()
    prices = [live.submit(None, gigabytes=100 / 8000, deadline=1002, budget=99)["unit_price"] for _ in range(4)]
    assert prices == pytest.approx([(1 + 14.1 * n) / (1 + n) for n in range(4)])


def test_a_quote_is_not_firm_and_shows_the_room_left(open_market):
    live = open_market(market={"capacity": 10})
    live.submit("a", demand=[[30, 7]], slots=3)
    live.advance()
    found = quote_request(live.selling, Request("q", "dc1", "dc4", abs, 1002), None, live.now)
    assert (found["firm"], found["valid_until"], found["available_mbps"]) == (False, None, 3)


def test_a_failed_link_moves_contracts_that_have_room_and_repair_brings_them_back(open_market):
    live = open_market(market={"capacity": 10})
    live.submit("a", demand=[[30, 5]], slots=9)
    live.submit("b", demand=[[30, 4]], slots=9)
    live.submit("other", "dc1", "dc2", demand=[[30, 3]], slots=9)
    live.advance()
    reroute(live.context, LinkFailures(frozenset({("dc1", "dc3")})), live.now)
    assert (live["a"]["route"], live["a"]["charge"]) == (["dc1", "dc2", "dc5", "dc4", "dc3"], 150)
    assert live["b"]["contracts"][0]["detour"] == []
    live.submit("new", "dc1", "dc4", demand=[[20, 5], [25, 2]])
    live.advance()
    assert (live["new"]["route"], live["new"]["rate"]) == (["dc1", "dc2", "dc5", "dc4"], 2)
    reroute(live.context, LinkFailures(), live.now)
    with live.context.database.read() as connection:
        assert [contract.detour for contract, _ in contracts.changed_since(connection, 0)] == [None] * 4


@pytest.mark.parametrize(("slots_cleared", "jump", "start"), [(1, 10**7, 1002), (20, 0, 1021)])
def test_a_clock_that_is_put_right_after_running_far_ahead_does_not_stop_the_market(
    open_market, slots_cleared, jump, start
):
    live = open_market()
    live.now += jump
    live.advance(slots_cleared)
    live.now = 100_000
    assert Scheduler(live.selling, None).next_pricing(live.now)[0] == start
    assert live.submit("a", demand=[[30, 5]])["start"] == start


def test_a_change_of_scheme_holds_waiting_requests_to_their_first_option(open_market):
    open_market().submit("a", "dc1", "dc4", demand=[[200, 5]], routes=2, deadline=1005)
    live = open_market(market={"scheme": "uniform"})
    live.advance()
    assert (live["a"]["state"], live["a"]["route"]) == ("active", ["dc1", "dc3", "dc4"])


def test_no_tenant_can_make_a_clearing_too_large(open_market):
    live, huge = (
        open_market(**TOKENS),
        {"tenant": "acme", "demand": [[1, 1]], "routes": 8, "slots": 150, "deadline": 1277},
    )
    live.submit("first", "dc1", "dc9", **huge)
    with pytest.raises(TooMany, match="links and slots"):
        live.submit("second", "dc1", "dc9", **huge)


@pytest.mark.parametrize("scheme", ["fixed", "item", "route", "uniform", "time-uniform"])
def test_a_new_default_price_is_quoted_at_once(open_market, scheme):
    open_market(market={"scheme": scheme, "default_price": 5}).advance()
    live = open_market(market={"scheme": scheme, "default_price": 50})
    assert quote(live, 1002) == 50
    live.submit("a", demand=[[50, 1]])
    live.advance()
    assert live["a"]["unit_price"] == pytest.approx(50, rel=0.1)


def test_a_link_that_loses_capacity_sheds_its_newest_contracts(open_market):
    live = open_market(market={"capacity": 10})
    for name in "abc":
        live.submit(name, demand=[[30, 3]], slots=9)
    live.advance()
    assert reroute(live.context, LinkFailures(shares={("dc1", "dc3"): 0.5}), live.now)
    assert [len(live[name]["route"]) for name in "abc"] == [2, 5, 5]
    reroute(live.context, LinkFailures(), live.now)
    assert [len(live[name]["route"]) for name in "abc"] == [2, 2, 2]


def test_a_tenant_is_told_beforehand_that_a_split_needs_many_flows_and_shares_are_sixteenths(open_market):
    live = open_market(market={"capacity": 5.7})
    assert "needs many flows" in live.submit("wide", "dc4", "dc6", demand=[[30, 15]], routes=3)["note"]
    assert live.submit("whole", "dc9", "dc12", demand=[[30, 5]], routes=3, split=False)["note"] is None
    live.submit("t", "dc7", "dc10", gigabytes=9.1 * 100 / 8000, deadline=1002, start=1002, budget=1e6, routes=2)
    live.advance()
    for name, routes in (("wide", 3), ("t", 2)):
        parts = [path["share"] * 16 for path in live[name]["contracts"][0]["paths"]]
        assert len(parts) == routes and parts == pytest.approx([round(part) for part in parts])


@pytest.mark.parametrize(
    ("module", "name", "bug", "finding"),
    [
        (plan, "ration", lambda market, options, rates: np.ones(len(rates)), "oversold"),
        (charges, "charge_micros", lambda price, rate: 1, "the ledger has"),
        (plan, "option_prices", lambda market, tariff: np.full(1, 3.0), "unfair"),
    ],
)
def test_the_audit_stops_a_clearing_that_breaks_a_promise(open_market, monkeypatch, module, name, bug, finding):
    live = open_market(market={"capacity": 10})
    live.submit("a", demand=[[200, 15]])
    with monkeypatch.context() as patch, pytest.raises(AuditFailed, match=finding):
        patch.setattr(module, name, bug)
        clear_slot.sell_at(live.selling, 1001, live.now, "a test")
    assert (live["a"]["firm"], live.invoices()) == (False, [])
    live.advance()
    assert live["a"]["rate"] == pytest.approx(10)


@pytest.mark.parametrize("fallback", [False, True])
def test_a_bid_that_its_cap_cannot_cover_sets_no_price_and_takes_no_room(open_market, fallback):
    tenants = {"acme": {**TOKENS["tenants"]["acme"], "monthly_cap": 50}}
    live = open_market(market={"capacity": 10, "default_price": 45}, tenants=tenants)
    live.submit("capped", tenant="acme", demand=[[190, 9]])
    live.submit("other", demand=[[45, 2]])
    if fallback:
        clear_slot.sell_at(live.selling, 1001, live.now, "pricing failed")
    else:
        live.advance()
    assert (live["capped"]["state"], live["capped"]["charge"]) == ("cancelled", 0)
    assert (live["other"]["rate"], live["other"]["unit_price"]) == pytest.approx((2, 45))
    assert live.clearings(1)[0]["revenue"] == pytest.approx(90)


def test_with_no_time_to_price_again_the_cap_holds_and_the_revenue_is_true(open_market):
    live = open_market(tenants={"acme": {**TOKENS["tenants"]["acme"], "monthly_cap": 5}})
    live.submit("capped", tenant="acme", demand=[[190, 9]])
    clear_slot.clear(live.selling, 1001, lambda: live.now, seconds=0)
    (entry,) = live.clearings(1)
    assert (live["capped"]["state"], entry["requests"], entry["revenue"]) == ("cancelled", 1, pytest.approx(0))


def capped_at(cap):
    return {**TOKENS["tenants"], "acme": {**TOKENS["tenants"]["acme"], "monthly_cap": cap}}


def test_more_bids_over_a_cap_than_there_are_pricings_displace_nobody(open_market):
    live = open_market(market={"capacity": 10}, tenants=capped_at(50))
    live.submit("honest", demand=[[150, 10]])
    for nth in range(8):
        live.submit(f"capped{nth}", tenant="acme", demand=[[200 - nth, 10]])
    live.advance()
    assert live["honest"]["charge"] == pytest.approx(1500)
    assert {live[f"capped{nth}"]["state"] for nth in range(8)} == {"cancelled"}


def test_a_winner_that_uses_up_its_cap_before_the_commit_displaces_nobody(open_market, monkeypatch):
    live = open_market(market={"capacity": 10}, tenants=capped_at(2000))
    live.submit("honest", demand=[[150, 10]])
    live.submit("capped", tenant="acme", demand=[[200, 10]])
    outlook = clear_slot._outlook

    def interrupted(*arguments):
        monkeypatch.setattr(clear_slot, "_outlook", outlook)
        live.submit("transfer", tenant="acme", gigabytes=0.01, start=1010, deadline=1012, budget=100)
        return outlook(*arguments)

    monkeypatch.setattr(clear_slot, "_outlook", interrupted)
    live.advance()
    assert (live["capped"]["state"], live["honest"]["charge"]) == ("cancelled", pytest.approx(1500))


def test_a_raise_that_its_own_route_cannot_carry_displaces_nobody_on_another(open_market):
    live = open_market(links=[["dc1", "dc2", 10], ["dc1", "dc3", 10], ["dc2", "dc3", 10]])
    live.submit("a", demand=[[5, 10]], routes=2, split=False, slots=6)
    live.advance()
    live.change(rate=20, price=200)
    by_the_other_route = "dc3" if "dc2" in live["a"]["route"] else "dc2"
    live.submit("honest", dst=by_the_other_route, demand=[[150, 10]], slots=5)
    live.advance()
    assert (live["a"]["rate"], live["honest"]["charge"]) == (10, pytest.approx(1500))
    assert "room" in live["a"]["note"]


@pytest.mark.parametrize(("spent_in_february", "cap", "is_raised"), [(0, 150, False), (1000, 1000, True)])
def test_a_raise_counts_against_the_cap_of_the_month_that_bills_it(open_market, spent_in_february, cap, is_raised):
    live = open_market(market={"capacity": 10, "default_price": 100}, tenants=capped_at(cap))
    february = 31 * 864
    live.now = (february - 2) * 100.0
    if spent_in_february:
        later = {"start": february + 10, "deadline": february + 10, "budget": spent_in_february}
        live.submit("transfer", tenant="acme", gigabytes=10 * 100 / 8000, **later)
    live.submit("a", tenant="acme", demand=[[100, 1]], slots=6)
    live.advance()
    live.change(rate=10, price=15)
    live.submit("honest", demand=[[12, 9]], slots=5)
    live.advance()
    assert (live["a"]["rate"], live["honest"]["rate"]) == ((10, 0) if is_raised else (1, 9))
