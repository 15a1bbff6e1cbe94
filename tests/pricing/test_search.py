"""item and route: revenue, steering, the certificate, and requests with options."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.scale import listed
from idc_pricing_app import AlphaFair, InputError, Market, Request, Rules, Table, Topology, audit, b4, solve
from idc_pricing_app.model.load import Load
from idc_pricing_app.pricing.bounds import lagrangian
from idc_pricing_app.pricing.bounds.lagrangian import certify
from idc_pricing_app.pricing.offer import Options
from idc_pricing_app.pricing.schemes.item import search_links
from idc_pricing_app.pricing.search import improve, threads
from idc_pricing_app.pricing.search.retry import retry
from idc_pricing_app.pricing.search.search import PreparedMarket
from idc_pricing_app.simulation.workloads import book
from tests.pricing.oracle import FINE, RULES, best_revenue, chain, demands, peak_load, requests

ALL_WAYS = [("a", "b"), ("b", "c"), ("a", "c")]
capacities = st.sampled_from([None, 12, 25])


def drawn(demand, count=60, capacity=None, slots=1, seed=0):
    return Market(b4(capacity), book(np.random.default_rng(seed), b4(), count, demand, slots))


def waiting(count, slots, capacity, wait, long_one=False):
    asked = [replace(r, deadline=r.last + wait) for r in listed(b4(), drawn("bids", count, slots=slots).book)]
    return Market(b4(capacity), asked + [Request("long", "dc1", "dc3", Table([(90, 1)]), 0, slots - 1)] * long_one)


@given(requests(ALL_WAYS), capacities)
def test_item_matches_brute_force_and_its_bound_holds(asked, capacity):
    network = chain("abc", capacity)
    plan = solve(Market(network, asked, RULES))
    limits = [limit for r in asked for limit, _ in getattr(r.demand, "steps", ())]
    best = best_revenue(network, asked, grid=FINE + limits, capacity=capacity or np.inf)
    assert plan.revenue >= 0.995 * best
    assert plan.upper_bound >= max(best, plan.revenue) * (1 - 1e-9)
    proven = solve(Market(network, asked, RULES), exact=True, effort=0.01)
    assert plan.upper_bound >= proven.scheme_bound >= max(best, plan.revenue, proven.revenue) * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("capacity", [None, 25])
def test_the_order_of_nested_bids_tightens_the_bound_and_it_stays_above_the_best(monkeypatch, capacity, seed):
    line = chain("abcd", capacity)
    market = Market(line, book(np.random.default_rng(seed), line, 24, "bids", 2))
    quick = certify(market).bound
    monkeypatch.setattr(lagrangian, "saving", lambda *_: 0.0)
    assert solve(market, "route", exact=True, effort=0.02).revenue <= quick <= certify(market).bound
    assert capacity or quick < certify(market).bound


@st.composite
def flexible(draw):
    """Up to four requests on a triangle in one slot, or on one link in three."""
    capacity, asked = draw(capacities), []
    triangle = draw(st.booleans())
    for n in range(draw(st.integers(2, 4))):
        if triangle:
            ends = draw(st.sampled_from(ALL_WAYS))
            extra = {"routes": draw(st.integers(1, 2)) if ends == ("a", "c") else 1, "split": False}
        else:
            ends, start = ("a", "b"), draw(st.integers(0, 1))
            end = start + draw(st.integers(0, 1))
            extra = {"start": start, "end": end, "deadline": draw(st.integers(end, 2))}
        asked.append(Request(f"r{n}", *ends, draw(demands), **extra))
    return Topology("abc", [(*pair, capacity) for pair in ALL_WAYS]), asked, capacity


@given(flexible())
def test_requests_with_options_match_brute_force_over_tariffs_and_ties(case):
    network, asked, capacity = case
    limits = [limit for r in asked for limit, _ in getattr(r.demand, "steps", ())]
    best = best_revenue(network, asked, grid=[*FINE[::3], 20, *limits], capacity=capacity or np.inf)
    for scheme in ("item", "route"):
        plan = solve(Market(network, asked, RULES), scheme, effort=0.3)
        assert plan.revenue >= 0.99 * best
        assert plan.upper_bound >= max(best, plan.revenue) * (1 - 1e-9)
        assert peak_load(plan) <= (capacity or np.inf) * (1 + 1e-8)
        assert audit(plan) == []


@settings(max_examples=12)
@given(
    st.sampled_from(["uniform", "pareto", "bids"]),
    st.sampled_from([None, 30]),
    st.sampled_from([1, 4]),
    st.integers(0, 99),
)
def test_route_never_earns_less_than_item_nor_in_one_slot_than_uniform(demand, capacity, slots, seed):
    market = drawn(demand, 40, capacity, slots, seed)
    plans = {scheme: solve(market, scheme, seed=seed, effort=0.02) for scheme in ("uniform", "item", "route")}
    assert plans["route"].revenue >= plans["item"].revenue * (1 - 1e-9)
    assert slots > 1 or plans["route"].revenue >= plans["uniform"].revenue * (1 - 1e-9)
    for plan in plans.values():
        assert audit(plan) == []
        assert peak_load(plan) <= (capacity or np.inf) * (1 + 1e-8)


@pytest.mark.parametrize(("demand", "capacity"), [("bids", None), ("bids", 25), ("uniform", 12)])
@pytest.mark.parametrize("scheme", ["item", "route"])
def test_highs_proves_the_search_near_the_best(scheme, demand, capacity):
    market = drawn(demand, 14, capacity)
    proven, found = solve(market, scheme, exact=True, effort=0.01), solve(market, scheme)
    assert 0 <= proven.document()["proven_gap"] < 0.005
    assert 0.99 * proven.scheme_bound <= found.revenue <= proven.document()["scheme_bound"] <= proven.upper_bound
    assert audit(proven) == []


def test_the_bound_of_link_prices_is_below_that_of_all_fair_prices():
    asked = [Request(f"r{n}", *way, Table([(30, 1)])) for n, way in enumerate(ALL_WAYS)]
    plan = solve(Market(chain("abc", None), asked), exact=True)
    # One link costs 30 and the other nothing, which the floor makes 1.
    assert (plan.revenue, plan.scheme_bound, plan.upper_bound) == pytest.approx((61, 61, 90), rel=1e-4)


@pytest.mark.parametrize("capacity", [None, 60])
@pytest.mark.parametrize("wait", [0, 2])
def test_polishing_finds_what_single_moves_leave(monkeypatch, capacity, wait):
    market = waiting(600, 12, capacity, wait)
    polished = solve(market, effort=0.01)
    monkeypatch.setattr(improve, "polish", lambda *_: None)
    assert polished.revenue > 1.002 * solve(market, effort=0.01).revenue
    assert audit(polished) == [] and peak_load(polished) <= (capacity or np.inf) * (1 + 1e-8)


@pytest.mark.parametrize("capacity", [None, 60])
def test_a_retry_only_gains_and_is_the_same_on_any_number_of_cores(monkeypatch, capacity):
    market, found = waiting(6000, 96, capacity, 0), []
    for cores in (1, 7):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        search, _, _ = search_links(PreparedMarket(market), Options(effort=0.002), 1.0)
        before = search.refresh()
        retry(search, 60, 0.1, np.inf)
        assert search.refresh() > before and not search.overfull().any()
        found.append(search.best_revenue)
    assert found[0] == found[1]


def test_the_ascent_helps_where_buyers_can_wait(monkeypatch):
    market = waiting(1000, 16, None, 5)
    climbed = solve(market, effort=0.02).revenue
    monkeypatch.setattr(improve, "ascend", lambda *_: None)
    assert climbed > 1.01 * solve(market, effort=0.02).revenue


@pytest.mark.parametrize(
    ("scheme", "count", "slots", "capacity", "wait"),
    [("item", 100, 1, 40, 0), ("item", 3000, 60, 60, 0), ("item", 1500, 96, 60, 2), ("route", 1000, 30, None, 0)],
)
def test_a_seed_gives_the_same_plan_on_any_number_of_cores(monkeypatch, scheme, count, slots, capacity, wait):
    market, plans = waiting(count, slots, capacity, wait, long_one=True), []
    for cores in (1, 7):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        plans.append(solve(market, scheme, effort=0.01))
    assert (plans[0].unit_prices == plans[1].unit_prices).all()


def test_over_several_slots_the_bound_of_route_prices_is_no_upper_bound():
    asked = [Request(f"r{span}", "a", "b", Table([(30, 1)]), *span) for span in ((0, 0), (1, 1), (0, 1))]
    market = Market(chain("ab", None), asked)
    plan = solve(market, "route", exact=True)
    assert plan.scheme_bound < solve(market, "uniform").revenue <= plan.upper_bound


@pytest.mark.parametrize("money", [1e-6, 1e3])
def test_what_is_proven_does_not_depend_on_the_unit_of_money(money):
    def proven(unit):
        bids = listed(b4(), drawn("bids", 14).book)
        asked = [replace(r, demand=Table([(limit * unit, rate) for limit, rate in r.demand.steps])) for r in bids]
        plan = solve(Market(b4(25), asked, Rules(unit, 200 * unit)), exact=True, effort=0.01)
        return plan.revenue / unit, plan.scheme_bound / unit

    assert proven(money) == pytest.approx(proven(1), rel=1e-3)


def test_a_floor_that_rounds_to_below_the_first_knot():
    market = Market(chain("ab", None), [Request("r", "a", "b", AlphaFair(9, 1))], Rules(1.7, 3.2))
    assert solve(market).upper_bound == pytest.approx(9, rel=1e-3)


def test_an_interrupt_stops_the_other_threads(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)
    stages, begun = [], threading.Event()

    def work(first):
        if first:
            begun.wait()
            raise KeyboardInterrupt
        begun.set()
        for _ in range(3000):
            stages.append(threads.side_by_side(time.sleep, [0.01]))

    with pytest.raises(KeyboardInterrupt):
        threads.side_by_side(work, [True, False])
    assert len(stages) < 3000 and threads.side_by_side(abs, [-1]) == [1]


def test_exact_refuses_a_large_market():
    with pytest.raises(InputError, match="use route without it"):
        solve(drawn("bids", 3000, slots=24), "route", exact=True)


def test_a_seed_fixes_the_result():
    first, again, other = (solve(drawn("bids", 200), seed=seed, effort=0.01).document() for seed in (1, 1, 2))
    assert first == again != other


def test_a_time_limit_of_nothing_still_gives_a_plan_that_fits():
    plan = solve(drawn("uniform", 600, 30, 12), "route", time_limit=0)
    assert plan.revenue > 0
    assert peak_load(plan) <= 30 * (1 + 1e-8)
    assert audit(plan) == []


@pytest.mark.parametrize("capacity", [None, 30])
def test_a_small_market_loses_little_to_a_time_limit_of_nothing(capacity):
    market = drawn("bids", 60, capacity)
    assert solve(market, time_limit=0).revenue > 0.9 * solve(market, effort=0.2).revenue


def test_the_search_stops_early_only_at_the_upper_bound():
    def searched(*limits):
        done = []
        asked = [Request(f"r{n}", *way, Table([(limit, 2)])) for n, (way, limit) in enumerate(zip(ALL_WAYS, limits))]
        plan = solve(Market(chain("abc", 10), asked), progress=done.append)
        return plan.revenue / plan.upper_bound, max(done)

    assert searched(10, 20, 30) == pytest.approx((1, 2 / 36))  # the first two of its coolings
    assert searched(10, 20, 90) == pytest.approx((11 / 12, 1))


def test_a_warm_start_keeps_what_the_last_search_found():
    market = drawn("uniform", 3000, 60, 48)
    cold = solve(market, effort=0.1)
    assert (
        solve(market, effort=0.02, previous=cold.tariff).revenue
        >= cold.revenue * 0.999
        > solve(market, effort=0.002).revenue
    )


def test_prices_rise_until_demand_fits_beside_what_is_sold():
    network = chain("ab", 100)
    sold = Load.empty(network, 0, 1)
    sold.add([(("a", "b"), 1.0)], 0, 0, 64)
    plan = solve(Market(network, [Request("r", "a", "b", AlphaFair(40, 0.5))], Rules(utilization=0.8), sold=sold))
    assert (plan.rates[0], plan.unit_prices[0]) == pytest.approx((16, 10), rel=0.005)
    assert not plan.rationed.any()
    # Revenue is 40 √rate, so one more Mbit/s earns 20 / √16.
    assert plan.shadow_prices[0].tolist() == pytest.approx([5, 0], rel=0.06)


@pytest.mark.parametrize("scheme", ["item", "route"])
def test_rationing_is_in_proportion_and_only_where_the_ceiling_fails(scheme):
    network = Topology("abc", [("a", "b", 6), ("b", "c", 10)])
    asked = [
        Request("near", "a", "b", Table([(200, 4)])),
        Request("far", "a", "c", Table([(200, 8)])),
        Request("beyond", "b", "c", Table([(50, 6)])),
    ]
    plan = solve(Market(network, asked), scheme)
    assert plan.rates.tolist() == pytest.approx([2, 4, 6])
    assert plan.unit_prices.tolist() == pytest.approx([200, 200, 50])
    assert plan.rationed.tolist() == [True, True, False]


def test_private_demand_is_steered_without_rationing():
    asked = [Request(f"r{n}", "a", "c", lambda price, n=n: (60 + n) / price**1.5) for n in range(3)]
    plan = solve(Market(chain("abc", 10), asked))
    assert 10 / 1.1**3 < plan.rates.sum() <= 10  # it is known only on the ladder
    assert not plan.rationed.any()


def test_a_rate_is_split_only_when_no_one_route_has_room():
    wide = Request("r", "dc1", "dc4", Table([(50, 16)]), routes=2)
    (split,), (whole,) = (solve(Market(b4(capacity), [wide])).sales for capacity in (10, 20))
    assert (split.rate, len(split.paths), split.paths[0][1] * 16 <= 10) == (16, 2, True)
    three = Topology("abcd", [(*pair, 5) for pair in ("ab", "ac", "cb", "ad", "db")])
    assert solve(Market(three, [Request("r", "a", "b", Table([(30, 12)]), routes=3)])).revenue == pytest.approx(360)
    assert (whole.rate, len(whole.paths)) == (16, 1)
    assert solve(Market(b4(10), [replace(wide, split=False)])).revenue == 0


def test_fields_that_allow_nothing_change_nothing():
    plain = [Request(f"r{n}", "dc1", f"dc{n}", AlphaFair(n, 0.9), 0, n % 2) for n in range(2, 12)]
    spelled = [replace(r, routes=1, deadline=r.last, max_hops=9, split=False) for r in plain]
    assert solve(Market(b4(9), plain)).document() == solve(Market(b4(9), spelled)).document()


@pytest.mark.parametrize("scheme", ["item", "route"])
def test_a_price_that_nobody_pays_stays_as_near_the_default_as_costs_nothing(scheme):
    asked = [
        Request("direct", "a", "c", Table([(90, 5)]), routes=2, split=False),
        Request("too-large", "c", "a", Table([(30, 50)])),
        Request("under-the-floor", "b", "a", Table([(0.5, 5)])),
    ]
    plan = solve(Market(Topology("abc", [("a", "c", 10), ("a", "b", 1), ("b", "c", 1)]), asked), scheme)
    detour, barred, unwanted = (plan.tariff.by_slot(tuple(route), 0, 1)[0] for route in ("abc", "ca", "ba"))
    assert plan.revenue == pytest.approx(450)
    assert 90 <= detour * (1 + 1e-9) < 95
    assert 30 < barred < 32
    assert unwanted == pytest.approx(Rules().resting_price)
