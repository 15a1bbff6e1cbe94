import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idc_pricing_app import AlphaFair, Exponential, InputError, Market, Request, Rules, Table, Topology, b4, solve
from idc_pricing_app.model.demand_columns import DemandColumns
from idc_pricing_app.model.match import Match
from tests.pricing import oracle


def test_b4_routes_are_the_first_of_the_shortest_and_so_are_their_parts():
    network = b4()
    graph = nx.Graph(pair[:2] for pair in network.pairs)
    assert (len(network.sites), len(network.links)) == (12, 38)
    for src, dst in itertools.permutations(network.sites, 2):
        loop_free = sorted(nx.all_simple_paths(graph, src, dst), key=lambda r: (len(r), [int(s[2:]) for s in r]))
        assert [list(route) for route in network.routes(src, dst, 4)] == loop_free[:4]
        route = network.route(src, dst)
        assert all(
            network.route(route[i], route[j]) == route[i : j + 1]
            for i, j in itertools.combinations(range(len(route)), 2)
        )


def test_routes_go_round_failed_links_and_respect_a_hop_limit():
    assert b4().without([("dc3", "dc1")]).route("dc1", "dc4") == ("dc1", "dc2", "dc5", "dc4")
    assert b4().routes("dc1", "dc4", 5, max_hops=3) == [("dc1", "dc3", "dc4"), ("dc1", "dc2", "dc5", "dc4")]


@given(st.lists(oracle.demands, min_size=1, max_size=8), st.lists(st.integers(10, 260), min_size=1, unique=True))
def test_columns_answer_as_each_demand_does(demands, tenths):
    prices, columns = np.array(sorted(tenths)) / 10, DemandColumns.of([*demands, lambda price: 5 / price])
    expected = np.array([[demand(price) for price in prices] for demand in [*demands, lambda price: 5 / price]])
    for rows, rates in columns.answers(prices):
        assert rates == pytest.approx(expected[rows])
    assert columns.at(np.full(len(columns), prices[0])) == pytest.approx(expected[:, 0])


def test_demand_follows_the_formulas():
    assert AlphaFair(16, 0.5)(4) == 16
    assert Exponential(math.e, 2)(2) == pytest.approx(0.5)
    assert Exponential(3, 1)(10) == 0
    assert [Table([(50, 2), (30, 5)])(price) for price in (1, 30, 30.01, 50, 51)] == [5, 5, 2, 2, 0]


@given(oracle.requests([("a", "b")]))
def test_the_per_request_bound_is_each_users_best_price(asked):
    found = DemandColumns.of([r.demand for r in asked]).best_revenue(oracle.RULES).sum()
    assert found == pytest.approx(oracle.own_price_bound(asked), rel=1e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Table([(10, 1), (20, 2)]), "rate rises"),
        (lambda: Table([(10, math.nan)]), "demand: must be a number"),
        (lambda: AlphaFair(-1, 1), "weight"),
        (lambda: Rules(min_price=5, max_price=2), "max_price"),
        (lambda: Rules(epsilon=1e-5), "prices to try"),
        (lambda: Request("r", "a", "b", Table([(1, 1)]), 3, 2), "before the start"),
        (lambda: Request("r", "a", "b", Table([(1, 1)]), 0, 2, deadline=1), "deadline"),
        (lambda: Market(b4(), [Request("r", "dc1", "dc13", Table([(1, 1)]))]), "did you mean"),
        (lambda: Market(Topology("abc", ["ab"]), [Request("r", "a", "c", Table([(1, 1)]))]), "separate parts"),
        (lambda: Market(b4(), [Request("r", "dc1", "dc2", Table([(1, 1)]), 0, 10**9)]), "slot numbers"),
        (lambda: solve(Market(b4(), [Request("r", "dc1", "dc2", lambda price: price)]), "uniform"), "rises"),
        (lambda: solve(Market(b4(), []), "unifrom"), "did you mean 'uniform'"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_matches_overlap_only_if_one_packet_could_be_both():
    whole = Match(("10.0.1.0/24",), ("10.0.2.0/24",))
    assert whole.overlaps(whole._replace(sources=("10.0.1.7/32",), protocol=6, dst_port=80))
    assert whole._replace(dst_port=80).overlaps(whole._replace(protocol=17, src_port=9))
    assert not whole._replace(dst_port=80).overlaps(whole._replace(dst_port=81))
    assert not whole._replace(dst_port=80).overlaps(whole._replace(protocol=1))
    assert not whole._replace(sources=("10.0.1.0/25",)).overlaps(whole._replace(sources=("10.0.1.128/25",)))
