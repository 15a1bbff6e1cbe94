"""Schemes and sellers that are not ours: as functions and classes, and through entry points."""

import math

import pytest

import idc_pricing_app as idc
from idc_pricing_app.pricing import plugins
from tests.support import Live, settings

BIDS = [
    idc.Request("near", "dc1", "dc2", idc.Table([(30, 5)])),
    idc.Request("far", "dc1", "dc4", idc.Table([(30, 5)]), routes=2),
]
PACKAGE = """
from idc_pricing_app import LinkTariff, PairTariff, Posting, Seller

def twenty(market, options):
    return LinkTariff.steady(market.topology, 20)

class Doubler(Seller):
    price = 40.0

    def post(self, slot, room_mbps):
        self.price *= 2
        return Posting(PairTariff.steady(self.shop.topology, self.price))
"""
ENTRY_POINTS = """
[idc_pricing.schemes]
twenty = theirs:twenty
broken = theirs:absent
[idc_pricing.sellers]
doubler = theirs:Doubler
no-seller = theirs:twenty
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "theirs.py").write_text(PACKAGE)
    (tmp_path / "theirs-1.dist-info").mkdir()
    (tmp_path / "theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1\n")
    (tmp_path / "theirs-1.dist-info/entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    plugins.installed.cache_clear()
    yield
    plugins.installed.cache_clear()


def test_a_function_is_a_scheme_and_what_does_not_fit_is_rationed():
    def twenty(market, options):
        assert (list(market.requests), options.seed) == (BIDS, 7)
        return idc.LinkTariff.steady(market.topology, 20)

    plan = idc.solve(idc.Market(idc.b4(capacity_mbps=4), BIDS), twenty, seed=7)
    assert (plan.scheme, plan.unit_prices.tolist(), plan.rates.tolist()) == ("twenty", [20, 40], [4, 0])
    assert (plan.rationed.tolist(), idc.audit(plan)) == ([True, False], [])
    assert idc.book_transfers(plan, [idc.Transfer("t", "dc5", "dc6", 0.1, 3, 1e6)])[0]["promised"]


@pytest.mark.parametrize(
    ("scheme", "cause"),
    [
        (lambda market: None, "two arguments"),
        (lambda market, options: 20, "must return a tariff"),
        (lambda market, options: idc.UniformTariff(math.nan), "not numbers"),
        (lambda market, options: idc.LinkTariff.steady(market.topology, [10] * 19), "an array of 38"),
        (lambda market, options: idc.PairTariff.steady(market.topology, -1), "negative"),
        (20, "a name or a function"),
        ("broken", "does not load from theirs:absent"),
        ("twentx", "did you mean 'twenty'"),
    ],
)
def test_a_bad_scheme_is_refused_with_the_cause(package, scheme, cause):
    with pytest.raises(idc.InputError, match=cause):
        idc.solve(idc.Market(idc.b4(), BIDS), scheme)


def test_compare_ranks_schemes_and_says_which_do_not_fit(package):
    found = idc.compare(idc.Market(idc.b4(), BIDS), ["twenty", "uniform", "item"])
    assert [(row.scheme, round(row.revenue)) for row in found.rows] == [("item", 300), ("twenty", 100)]
    assert "fixed requests only" in found.misfits["uniform"]


def test_a_controller_clears_with_an_added_scheme(package, tmp_path):
    live = Live(tmp_path / "market.db", {"scheme": "twenty"})
    live.submit("a", "dc1", "dc4", demand=[[50, 5]])
    live.advance()
    assert (live["a"]["unit_price"], live["a"]["rate"]) == (40, 5)


def test_a_controller_posts_an_added_sellers_prices_within_its_ceiling(package, tmp_path):
    live = Live(tmp_path / "market.db", {"mode": "posted", "tariff": "route", "posted_by": "doubler"})
    paid = []
    for name in "abc":
        live.advance()
        paid.append(live.submit(name, "dc1", "dc4", demand=[[1e6, 1]])["unit_price"])
    assert paid == [80, 160, 200]


def test_a_study_runs_a_named_seller_and_refuses_what_is_none(package):
    requests = [idc.Request("a", "dc1", "dc4", idc.Table([(1e6, 1)]), start=20)]
    found = idc.study(requests, {"market": {"posted_by": "doubler", "max_price": 50}}, baselines=False)
    assert [run["revenue"] for run in found["runs"]] == [50]
    with pytest.raises(idc.InputError, match="subclass of Seller"):
        idc.study(requests, {"market": {"posted_by": "no-seller"}})
    with pytest.raises(idc.InputError, match=r"needs market\.mode: posted"):
        settings(market={"posted_by": "doubler"})
