"""The price list's conversions, and its judgement of fairness against a search of every part and split."""

import itertools
import pickle
import random

import pytest

from idc_pricing_app.model.price_list import PriceList
from idc_pricing_app.model.topology import Topology, b4
from idc_pricing_app.model.trade_unit import TradeUnit
from idc_pricing_app.model.unfair_pairs import CheaperThanPart, DearerThanSplit

MBPS_MONTH = TradeUnit("Mbps/month", 730 * 3600, "EUR")


def listed(sites, price_of):
    rows = tuple(tuple(0.0 if a == b else price_of(a, b) for b in sites) for a in sites)
    return PriceList(tuple(sites), rows, 300, MBPS_MONTH)


def test_prices_go_to_the_lists_unit_and_back():
    prices = listed("ab", lambda a, b: 0.4 / 8760)
    assert prices.in_unit(prices.slot_price("a", "b")) == 0.4
    assert prices.in_unit(prices.from_unit(0.7, slots=12), slots=12) == 0.7
    assert prices.total("b", "a", rate_mbps=1000, slots=12) == pytest.approx(0.548, abs=1e-3)
    assert prices.matrix().tolist() == [[0, 0.4 / 8760], [0.4 / 8760, 0]]


@pytest.mark.parametrize(
    ("amount", "text"), [(0.4, "0.40"), (1250, "1,250.00"), (0.00121766, "0.001218"), (2e-8, "0.00000002"), (0, "0.00")]
)
def test_a_price_is_shown_with_enough_digits(amount, text):
    prices = listed("ab", lambda a, b: 1.0)
    assert prices.text(prices.from_unit(amount)) == f"{text} EUR/Mbps/month"


def test_a_list_survives_pickling():
    prices = PriceList.flat("abc", 2.0, 300)
    assert prices.slot_price("a", "c") == 2
    assert pickle.loads(pickle.dumps(prices)) == prices != PriceList.flat("abc", 3.0, 300)


def test_flat_prices_and_prices_by_the_hop_are_fair():
    network = b4()
    assert PriceList.flat(network.sites, 0.1, 300).unfair_pairs(network) == []
    assert listed(network.sites, lambda a, b: 0.1 * (len(network.route(a, b)) - 1)).unfair_pairs(network) == []


def test_sites_with_no_route_between_them_are_not_judged():
    network = Topology("abcd", ["ab", "cd"])
    assert listed("abcd", lambda a, b: 1.0 if {a, b} in ({*"ab"}, {*"cd"}) else 99.0).unfair_pairs(network) == []


def cost(prices, stops):
    return sum(prices.slot_price(a, b) for a, b in zip(stops, stops[1:]))


@pytest.mark.parametrize("seed", range(5))
def test_every_unfair_pair_is_found_with_its_best_way_round(seed):
    network = b4()
    chance = random.Random(seed)
    prices = listed(network.sites, lambda a, b: float(chance.randint(1, 9)))
    expected = {}
    for src, dst in itertools.permutations(network.sites, 2):
        route = network.route(src, dst)
        dearest = max(cost(prices, part) for part in itertools.combinations(route, 2))
        stops = (between for n in range(len(route)) for between in itertools.combinations(route[1:-1], n))
        cheapest = min(cost(prices, (src, *between, dst)) for between in stops)
        if dearest > prices.slot_price(src, dst):
            expected[route, CheaperThanPart] = dearest
        if cheapest < prices.slot_price(src, dst):
            expected[route, DearerThanSplit] = cheapest

    found = prices.unfair_pairs(network)
    assert {(unfair.route, type(unfair)): unfair[-1] for unfair in found} == expected
    assert all(cost(prices, way_round) == price for _, _, way_round, price in found)
