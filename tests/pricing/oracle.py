"""Small random markets, and brute force over them that shares no arithmetic with the schemes."""

import functools
import itertools
import math
from collections import Counter

import numpy as np
from hypothesis import strategies as st

from idc_pricing_app import AlphaFair, Exponential, Request, Rules, Table, Topology

RULES = Rules(max_price=20, epsilon=0.5)
FINE = [0.0, *np.geomspace(1, 20, 19).tolist()]  # zero and prices that are off the ladder


@st.composite
def tables(draw):
    count = draw(st.integers(1, 3))
    limits = draw(st.lists(st.integers(10, 250), min_size=count, max_size=count, unique=True))
    rates = draw(st.lists(st.integers(1, 20), min_size=count, max_size=count))
    return Table(zip(sorted(limit / 10 for limit in limits), sorted(rates, reverse=True)))


alphas = st.integers(5, 15).map(lambda tenths: tenths / 10)
alpha_fair = st.builds(AlphaFair, st.integers(1, 20), alphas)
demands = st.one_of(tables(), alpha_fair, st.builds(Exponential, st.integers(1, 60), alphas))


def chain(sites, capacity=None):
    return Topology(sites, [(a, b, capacity) for a, b in zip(sites, sites[1:])])


def requests(journeys, spans=((0, 0),), demand=demands, most=5):
    rows = st.lists(st.tuples(st.sampled_from(journeys), st.sampled_from(spans), demand), min_size=1, max_size=most)
    return rows.map(lambda rows: [Request(f"r{n}", *ends, d, *span) for n, (ends, span, d) in enumerate(rows)])


def cells(route, start, end):
    return [(a, b, slot) for a, b in zip(route, route[1:]) for slot in range(start, end + 1)]


def options(topology, request):
    routes = topology.routes(request.src, request.dst, request.routes)
    return [cells(r, request.start + d, request.last + d) for d in range(request.slack + 1) for r in routes]


def best_revenue(topology, asked, price_of=lambda cell: cell, grid=FINE, capacity=math.inf, rules=RULES):
    """Try every tariff on a grid, and every way of breaking ties. Cells with one ``price_of`` share a price."""
    choices = [options(topology, request) for request in asked]
    names = sorted({price_of(cell) for own in choices for option in own for cell in option})
    paid = [[[names.index(price_of(cell)) for cell in option] for option in own] for own in choices]
    rate_at, best = [functools.cache(request.demand.__call__) for request in asked], 0.0
    for prices in itertools.product(grid, repeat=len(names)):
        costs = [[min(max(sum(prices[n] for n in o), rules.min_price), rules.max_price) for o in own] for own in paid]
        rates = [rate(min(own)) for rate, own in zip(rate_at, costs)]
        revenue = sum(min(own) * rate for rate, own in zip(rates, costs))
        tied = (
            [dict.fromkeys(o, rate) for o, cost in zip(own, its) if cost <= min(its) + 1e-9]
            for own, its, rate in zip(choices, costs, rates)
        )
        if revenue > best and (capacity == math.inf or any(_peak(way) <= capacity for way in itertools.product(*tied))):
            best = revenue
    return best


def _peak(loads):
    total = Counter()
    for load in loads:
        total.update(load)
    return max(total.values())


def peak_load(plan):
    return _peak(dict.fromkeys(cells(r, s.start, s.end), s.rate * share) for s in plan.sales for r, share in s.paths)


def own_price_bound(asked, rules=RULES):
    """What everybody would pay at a price of their own, which no fair tariff passes."""
    grid = np.geomspace(rules.min_price, rules.max_price, 300).tolist()

    def prices(demand):
        limits = [limit for limit, _ in getattr(demand, "steps", ())]
        return grid + [limit for limit in limits if rules.min_price <= limit <= rules.max_price]

    return sum(max(price * r.demand(price) for price in prices(r.demand)) for r in asked)
