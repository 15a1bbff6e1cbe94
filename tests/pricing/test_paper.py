"""Each of the paper's promises, against brute force."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idc_pricing_app import (
    AlphaFair,
    Exponential,
    InputError,
    Market,
    Request,
    Rules,
    Table,
    Topology,
    audit,
    b4,
    best_representative,
    solve,
)
from idc_pricing_app.paper import evaluation
from idc_pricing_app.pricing import SCHEMES
from idc_pricing_app.pricing.schemes.shared import ladder_sums
from tests.pricing.oracle import FINE, RULES, alpha_fair, best_revenue, chain, own_price_bound, peak_load, requests

LINK, CHAIN = chain("ab"), chain("abc")
TREE = Topology("abcd", ["ab", "bc", "bd"])
ALL_WAYS = [("a", "b"), ("b", "c"), ("a", "c")]
SPANS = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)]
LADDER = [0.0, *RULES.ladder.tolist()]


def keeps_promise(plan, best, ratio):
    assert plan.proven_ratio == pytest.approx(ratio)
    assert plan.revenue * ratio >= best * (1 - 1e-9)
    assert plan.upper_bound >= best * (1 - 1e-9)
    assert audit(plan) == []


@given(requests([("a", "b")]))
def test_theorem_1_uniform_on_one_link(asked):
    plan = solve(Market(LINK, asked, RULES), "uniform")
    keeps_promise(plan, best_revenue(LINK, asked, grid=np.geomspace(1, 20, 200)), 1.5)


@given(requests([("a", "b"), ("a", "c"), ("a", "d")]))
def test_theorem_2_tollbooth(asked):
    plan = solve(Market(TREE, asked, RULES), "tollbooth")
    keeps_promise(plan, best_revenue(TREE, asked, grid=FINE[::2]), 1.5)
    depth = {"b": 0, "c": 1, "d": 2}
    on_ladder = max(
        sum(prices[depth[r.dst]] * r.demand(prices[depth[r.dst]]) for r in asked)
        for prices in ((b, c, d) for b in LADDER[1:] for c in LADDER for d in LADDER if min(c, d) >= b)
    )
    assert plan.revenue == pytest.approx(on_ladder)


@given(requests([("a", "b"), ("a", "c")], [(0, 0), (1, 1), (0, 1)], most=4))
def test_tollbooth_over_several_slots(asked):
    keeps_promise(
        solve(Market(CHAIN, asked, RULES), "tollbooth"), best_revenue(CHAIN, asked, grid=[0, 1.2, 3.1, 7, 13, 19]), 1.5
    )


@given(requests([*ALL_WAYS, ("c", "b")]))
def test_theorem_3_exhaustive(asked):
    plan = solve(Market(CHAIN, asked, RULES), "exhaustive")
    keeps_promise(plan, best_revenue(CHAIN, asked, grid=FINE[::2]), 1.5)
    assert plan.revenue == pytest.approx(best_revenue(CHAIN, asked, grid=LADDER))


@given(requests(ALL_WAYS))
def test_theorem_4_flat_link(asked):
    plan = solve(Market(CHAIN, asked, RULES), "flat-link")
    keeps_promise(plan, best_revenue(CHAIN, asked, grid=FINE[1:]), 20)
    longest = max(len(sale.route) - 1 for sale in plan.sales)
    allowed = [price for price in LADDER[1:] if price * longest <= 20]
    assert plan.revenue == pytest.approx(best_revenue(CHAIN, asked, lambda cell: 0, allowed))


@given(requests(ALL_WAYS, demand=alpha_fair), alpha_fair)
def test_theorem_5_from_a_representative(asked, representative):
    plan = solve(Market(CHAIN, asked, RULES), "uniform", representative=representative)
    quotients = [r.demand(price) / representative(price) for r in asked for price in FINE[1:]]
    assert plan.proven_ratio == pytest.approx(max(quotients) / min(quotients))
    assert plan.revenue * plan.proven_ratio >= own_price_bound(asked) * (1 - 1e-9)


@pytest.mark.parametrize(
    ("representative", "price"),
    [
        (Exponential(200, 1.2), 240 / np.e),
        (Exponential(3, 1), 3 / np.e),
        (AlphaFair(5, 0.7), 1),
        (AlphaFair(5, 1.3), 200),
        (Table([(10, 9), (50, 1)]), 1.1**24),
    ],
)
def test_a_representatives_peak_is_found_off_the_ladder_where_it_has_one(representative, price):
    market = Market(LINK, [Request("r", "a", "b", AlphaFair(3, 1))])
    assert solve(market, "uniform", representative=representative).unit_prices[0] == pytest.approx(price, rel=1e-6)


@given(requests(ALL_WAYS, SPANS))
def test_theorem_6_uniform_on_any_network(asked):
    market = Market(CHAIN, asked, RULES)
    plan, (representative, spread) = solve(market, "uniform"), best_representative(market)
    answers = np.array([[r.demand(price) for r in asked] for price in RULES.ladder])
    answers = answers[answers.max(axis=1) > 0]
    assert spread == pytest.approx(max((a.max() / a.min() if a.min() else np.inf for a in answers), default=1))
    if spread < np.inf:
        assert plan.revenue * 1.5 * spread >= own_price_bound(asked) * (1 - 1e-9)
        assert solve(market, "uniform", representative=representative).document()["beta_ratio"] == pytest.approx(spread)


@pytest.mark.parametrize("scheme", ["time-dp", "time-uniform", "time-flat-link"])
@given(data=st.data())
def test_theorem_7_and_its_forms_for_a_network(scheme, data):
    asked = data.draw(requests([("a", "b")] if scheme == "time-dp" else ALL_WAYS, SPANS))
    plan = solve(Market(CHAIN, asked, RULES), scheme)
    # A price that ignores the route is what every request would pay on one link.
    priced = [replace(r, src="a", dst="b") for r in asked] if scheme == "time-uniform" else asked
    keeps_promise(plan, best_revenue(CHAIN, priced, lambda cell: cell[2], FINE[::2]), 1.5)
    assert plan.revenue == pytest.approx(best_revenue(CHAIN, priced, lambda cell: cell[2], LADDER))


@pytest.mark.parametrize("scheme", SCHEMES)
@given(data=st.data())
def test_no_scheme_oversells_a_link_or_is_unfair(scheme, data):
    asked = data.draw(
        requests([("a", "b")] if scheme == "time-dp" else [("a", "b"), ("a", "c")], [(0, 0), (1, 1), (0, 1)])
    )
    capacity = data.draw(st.sampled_from([2, 8, 25]))
    plan = solve(Market(chain("abc", capacity), asked, RULES), scheme, effort=0.02)
    assert peak_load(plan) <= capacity * (1 + 1e-8)
    assert audit(plan) == []
    assert plan.revenue <= plan.upper_bound * (1 + 1e-7)
    assert plan.rationed.any() == any("rationed" in note for note in plan.notes)
    if scheme not in ("fixed", "flat-link", "random-flat-link"):  # which may not reach the ceiling
        assert (plan.unit_prices[plan.rationed] == 20).all()


def test_a_scheme_says_when_capacity_moved_it():
    plan = solve(Market(chain("ab", 5), [Request("r", "a", "b", Table([(10, 9), (15, 4)]))], RULES), "uniform")
    assert (plan.rates[0], plan.proven_ratio) == (4, None)
    assert "best of those that fit" in plan.notes[0]


@pytest.mark.parametrize(
    "scheme", ["uniform", "flat-link", "tollbooth", "exhaustive", "time-dp", "time-uniform", "random-uniform"]
)
def test_the_questions_reported_are_the_questions_asked(scheme):
    heard = [[], []]

    def private(log):
        return lambda price: log.append(price) or 30 / price**0.9

    asked = [Request("short", "a", "b", private(heard[0])), Request("long", "a", "b", private(heard[1]), 0, 1)]
    plan = solve(Market(LINK, asked, RULES), scheme)
    counts = [len(log) for log in heard]
    assert [entry["questions"] for entry in plan.document()["requests"]] == counts
    assert plan.questions == max(counts)


@pytest.mark.parametrize(
    ("scheme", "topology", "journeys", "message"),
    [
        ("tollbooth", TREE, ["ab", "cd"], "one source.*use item"),
        ("tollbooth", Topology("abc", ["ab", "bc", "ca"]), ["ab"], "needs a tree.*use item"),
        ("time-dp", CHAIN, ["ac"], "one link.*use time-uniform"),
        ("flat-link", chain("abcdefghijklmnopqrstuvw"), ["aw"], "ceiling.*use time-flat-link"),
    ],
)
def test_a_misfit_says_why_and_what_fits(scheme, topology, journeys, message):
    asked = [Request(ends, *ends, Table([(5, 1)])) for ends in journeys]
    with pytest.raises(InputError, match=message):
        solve(Market(topology, asked, RULES), scheme)


@pytest.mark.parametrize("scheme", ["exhaustive", "time-dp", "tollbooth"])
def test_a_table_too_large_is_refused_with_an_epsilon_that_fits(monkeypatch, scheme):
    asked = [Request("r", "a", "b", Table([(5, 1)]), 0, 5)]
    with pytest.raises(InputError, match="38,068,692,544 entries, over its 20,000,000"):
        solve(Market(LINK, asked), scheme)
    monkeypatch.setattr(ladder_sums, "MAX_ENTRIES", 300_000)  # a table of the full size takes seconds to fill
    with pytest.raises(InputError) as refusal:
        solve(Market(LINK, asked), scheme)
    epsilon = float(re.search(r"epsilon ([\d.]+) would fit", str(refusal.value))[1])
    assert solve(Market(LINK, asked, Rules(epsilon=epsilon)), scheme).revenue > 5 / (1 + epsilon)


def test_the_papers_schemes_refuse_flexible_requests():
    with pytest.raises(InputError, match="fixed requests only"):
        solve(Market(b4(), [Request("r", "dc1", "dc4", Table([(5, 1)]), routes=2)]), "uniform")


def test_tollbooth_survives_a_deep_chain():
    sites = [f"s{n}" for n in range(5000)]
    asked = [Request(site, "s0", site, Table([(1.1 ** (n // 100), 1)])) for n, site in enumerate(sites[1:])]
    assert solve(Market(chain(sites), asked), "tollbooth").revenue == pytest.approx(
        sum(1.1 ** (n // 100) for n in range(4999))
    )


def test_table_1():
    assert evaluation.table1() == {"1.1": 48, "1.2": 25, "1.5": 11, "2": 6, "3": 4}


def test_figure_3_has_the_papers_order_and_ratio():
    point = ("uniform", 200, 200)
    mean = evaluation.summarize(point, evaluation.revenues(point, range(150), 0, seed=0))["revenue"]
    assert mean["upper-bound"] / mean["uniform"] == pytest.approx(1.63, abs=0.04)
    assert mean["uniform"] > mean["flat-link"] > mean["random-flat-link"]
    assert mean["uniform"] > mean["random-uniform"]
