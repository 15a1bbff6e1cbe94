"""The search's tuning values: their ranges, and that a search follows them."""

import numpy as np
import pytest

from idc_pricing_app import Market, b4
from idc_pricing_app.pricing.offer import Options
from idc_pricing_app.pricing.schemes.item import search_links
from idc_pricing_app.pricing.search.parameters import (
    AscentParameters,
    FineParameters,
    Restarts,
    RestartsByMarket,
    SearchParameters,
    WindowParameters,
)
from idc_pricing_app.pricing.search.search import PreparedMarket
from idc_pricing_app.simulation.workloads import book


@pytest.mark.parametrize(
    ("group", "values", "message"),
    [
        (FineParameters, {"growth": 1}, "growth must be above 1"),
        (FineParameters, {"decay": float("nan")}, "decay must be above 0 and below 1"),
        (FineParameters, {"decay": "0.9"}, "decay must be above 0 and below 1"),
        (FineParameters, {"squeezes": 2.5}, "squeezes must be a whole number from 1"),
        (AscentParameters, {"most_steps": 10}, "fewest_steps must not be above most_steps"),
        (WindowParameters, {"counts": (8, 1)}, "counts must be a whole number from 4"),
        (WindowParameters, {"counts": ()}, "counts must be a tuple with at least one entry"),
    ],
)
def test_a_value_outside_its_range_is_refused(group, values, message):
    with pytest.raises(ValueError, match=message):
        group(**values)


def test_a_search_follows_the_parameters_that_it_is_given():
    market = Market(b4(), book(np.random.default_rng(0), b4(), 60, "bids", 1))
    brief = Restarts(moves=10, coolings=3, temperature=0.4, reheats=2, first_reheat=0.1, second_reheat=0.05)
    parameters = SearchParameters(restarts=RestartsByMarket(jumpy=brief))
    progress = []
    search_links(PreparedMarket(market, parameters), Options(progress=progress.append), share=1.0)
    assert progress[0] == pytest.approx(2 / 7)  # two coolings of three, and two rounds of two reheats
