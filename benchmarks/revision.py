"""One revision of the posted tariff, with 288 slots ahead and a full memory: python -m benchmarks.revision

Times are those of one core. A revision unpacks the seller, observes, posts, and packs seller and tariff for the store.
"""

from __future__ import annotations

import time

import networkx as nx
import numpy as np

from idc_pricing_app import LearningParameters, LearningSeller, PairTariff, Shop, Topology, Trade, b4
from idc_pricing_app.market.selling.posted.tariffs import pack_posting
from idc_pricing_app.pricing.seller.interface import Sale
from idc_pricing_app.pricing.seller.observations import ROW, Observer, paid_sales
from idc_pricing_app.pricing.seller.pairs import pairs_of
from idc_pricing_app.pricing.seller.timing import Timing
from idc_pricing_app.store import tariff_format

from .measure import peak_megabytes

DAY = 288
SPELL = 36
CUSTOMERS_A_SLOT = 60
PARAMETERS = LearningParameters()


def _trade(random: np.random.Generator, network: Topology, slot: int) -> Trade:
    """Return a slot in which about half of the customers buy, for up to two hours and up to the horizon."""
    routes = pairs_of(network).routes
    price = random.uniform(2, 4)
    sales = []
    for nth in np.flatnonzero(price < random.lognormal(1.1, 0.5, CUSTOMERS_A_SLOT)).tolist():
        length = int(random.integers(1, 25))
        start = slot + int(random.integers(1, DAY + 2 - length))
        route = routes[random.integers(len(routes))]
        number = 1 + slot * CUSTOMERS_A_SLOT + nth
        sales.append(Sale(number, route, start, start + length - 1, random.lognormal(2, 0.5), price * length))
    return Trade(slot, PairTariff.steady(network, price), np.full((DAY + 1, len(network.links)), 300.0), sales)


def _history(random: np.random.Generator, network: Topology) -> np.ndarray:
    """Return one spell's observations, repeated for all the days that are remembered."""
    pairs = pairs_of(network)
    observer = Observer(pairs, Timing(DAY), PARAMETERS, np.zeros(0, ROW))
    first = np.concatenate([observer.rows(random, _trade(random, network, slot)) for slot in range(SPELL)])
    observer = Observer(pairs, Timing(DAY), PARAMETERS, paid_sales(first))
    spell = np.concatenate([observer.rows(random, _trade(random, network, slot)) for slot in range(SPELL)])
    spells = PARAMETERS.days_remembered * DAY // SPELL
    rows = np.tile(spell, spells)
    rows["slot"] += np.repeat(SPELL * np.arange(spells), len(spell))
    rows["pair"] = random.choice(pairs.keys, len(rows))
    return rows


def measure(name: str, shop: Shop) -> None:
    random = np.random.default_rng(0)
    seller = LearningSeller(shop)
    seller.remember(_history(random, shop.topology))
    packed = seller.pack()
    seconds = []
    for slot in np.cumsum([PARAMETERS.days_remembered * DAY, DAY, 1]).tolist():
        trade = _trade(random, shop.topology, slot - 2)
        began = time.process_time()
        seller = LearningSeller(shop, packed=packed)
        seller.observe(trade)
        posting = seller.post(slot, trade.room_mbps)
        packed = seller.pack()
        stored = len(packed) + len(pack_posting(posting)) + len(tariff_format.pack(posting.tariff))
        seconds.append(time.process_time() - began)
    from_nothing, with_fit, usual = seconds
    print(
        f"{name}, {shop.form}: {usual:.1f} s; with a fit {with_fit:.1f} s; with a fit from nothing "
        f"{from_nothing:.1f} s; {stored / 1e6:.0f} MB stored; {peak_megabytes()} MB"
    )


if __name__ == "__main__":
    graph = nx.connected_watts_strogatz_graph(50, 4, 0.15, seed=0)
    fifty = Topology(map(str, graph), [(str(a), str(b), 1000) for a, b in graph.edges])
    measure("B4", Shop(b4(1000), "route", default_price=3, slots_a_day=DAY))
    measure("50 sites", Shop(fifty, "link", default_price=3, slots_a_day=DAY))
    measure("50 sites", Shop(fifty, "route", default_price=3, slots_a_day=DAY))
