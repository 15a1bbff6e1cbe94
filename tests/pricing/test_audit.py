"""The audit must catch tariffs that are unfair on purpose."""

import numpy as np
import pytest

from idc_pricing_app import Market, Plan, Request, Table, audit, b4, solve
from idc_pricing_app.model.tariff import LinkTariff, RouteTariff, SlotTariff, UniformTariff
from idc_pricing_app.pricing.offer import Choices, Offer

BID, ROUTE = Table([(200, 1)]), ("dc1", "dc3", "dc4")
MARKET = Market(b4(), [Request("long", "dc1", "dc4", BID, 0, 1), Request("short", "dc1", "dc2", BID)])
LINKS = LinkTariff.steady(b4(), 10.0)


class Quadratic(UniformTariff):
    def posted(self, route, starts, ends):
        return self.price * (ends + 1.0 - starts) ** 2


def negative_link():
    resting = LINKS.resting.copy()
    resting[b4().link_index["dc3", "dc4"]] = -4
    return LinkTariff(b4(), 0, LINKS.prices, resting)


@pytest.mark.parametrize(
    ("tariff", "rules"),
    [
        (RouteTariff(LINKS, {ROUTE: np.array([15.0, 20.0])}), []),
        (RouteTariff(LINKS, {ROUTE: np.array([8.0, 8.0])}), ["envy"]),
        (RouteTariff(LINKS, {ROUTE: np.array([25.0, 25.0])}), ["arbitrage"]),
        (negative_link(), ["envy"]),
        (SlotTariff(0, np.array([30.0, -10.0]), 1.0), ["envy"]),
        (Quadratic(5.0), ["arbitrage"]),
    ],
)
def test_unfair_tariffs(tariff, rules):
    assert [(v.request, v.rule) for v in audit(Plan("test", MARKET, Offer(tariff)))] == [
        ("long", rule) for rule in rules
    ]


def test_a_rate_that_is_not_the_demand():
    plan = solve(MARKET, "uniform")
    plan.rates[1] /= 2
    assert [(v.request, v.rule) for v in audit(plan)] == [("short", "rate")]


def test_a_price_that_is_not_the_tariffs():
    plan = Plan("test", MARKET, Offer(LINKS, unit_prices=np.array([40.0, 11.0])))
    assert [(v.request, v.rule) for v in audit(plan)] == [("short", "price")]


def test_an_option_that_is_not_the_cheapest():
    market = Market(b4(), [Request("r", "dc1", "dc4", BID, routes=2)])
    longer = Choices(np.array([0]), np.array([1]), np.ones(1))
    assert [v.rule for v in audit(Plan("test", market, Offer(LINKS, choices=longer)))] == ["option"]
