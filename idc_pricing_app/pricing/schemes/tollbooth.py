"""Link prices on a tree with one source: Theorem 2."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.market import Market
from ...model.tariff import LinkTariff
from ..capacity import SLACK, STEERED
from ..offer import Misfit, Offer, Options
from . import exhaustive
from .shared.ladder_sums import rows_by


def check(market: Market) -> None:
    shapes, topology = market.book.shapes, market.topology
    sources = [topology.sites[site] for site in np.unique(shapes.src)[:2]]
    if len(sources) > 1:
        raise Misfit(f"tollbooth needs one source, and requests leave {sources[0]} and {sources[1]}; use item")
    tree = topology.tree(sources[0])
    for a, b, _ in topology.pairs:
        if a in tree and (a, b) not in topology.down and tree[a] != b and tree[b] != a:
            raise Misfit(f"tollbooth needs a tree, and the link {a}-{b} closes a loop; use item")
    if (shapes.end > shapes.start).any():
        try:
            exhaustive.check(market)
        except Misfit as error:
            raise Misfit(f"tollbooth prices requests of several slots by trying all tariffs: {error}") from None


def price(market: Market, options: Options) -> Offer:
    """Give each site's route a rung at or above its parent's, by dynamic programming from the leaves.

    It is within 1 + ε of the best link tariff. With a running maximum the cost is O((V + N) K) a
    slot. Requests of one slot leave the slots independent; longer ones go to ``exhaustive``.
    """
    shapes, topology, ladder = market.book.shapes, market.topology, market.rules.ladder
    if (shapes.end > shapes.start).any():
        return exhaustive.price(market, options)
    tree = topology.tree(topology.sites[shapes.src[0]])
    number = {site: n for n, site in enumerate(tree)}  # parents come before their children
    parent = [number[above] for above in tree.values()]
    link = np.array([topology.link_index[above, site] for site, above in tree.items() if site != above])
    node_of = np.array([number.get(site, 0) for site in topology.sites])[shapes.dst]

    tariff = LinkTariff.unbid(topology, market.rules.resting_price).cut(market.first, market.slots)
    unit_prices, steered = np.zeros(len(market.book)), False
    for rows in rows_by(shapes.start):
        slot = shapes.start[rows[0]] - market.first
        demand = np.zeros((len(tree), len(ladder)))
        for block, rates in market.book.demands.answers(ladder, rows):
            np.add.at(demand, node_of[block], rates)
        room = market.room.reshape(market.slots, -1)[slot, link]
        lowest = np.zeros(len(tree), dtype=int)
        while True:
            rung = _best_rungs(parent, demand * ladder, lowest)
            load = _subtree_sums(parent, demand[np.arange(len(tree)), rung])
            over = 1 + np.flatnonzero((load[1:] > room * SLACK) & (rung[1:] < len(ladder) - 1))
            if not len(over):
                break
            lowest[over], steered = rung[over] + 1, True
        unit_prices[rows] = ladder[rung[node_of[rows]]]
        route_price = np.append(0, ladder[rung[1:]])
        bid_on = _subtree_sums(parent, np.bincount(node_of[rows], minlength=len(tree)))[1:] > 0
        tariff.prices[slot, link[bid_on]] = (route_price - route_price[parent])[1:][bid_on]
    return Offer(
        tariff,
        unit_prices=unit_prices,
        questions=len(ladder),
        ratio=None if steered else 1 + market.rules.epsilon,
        notes=(STEERED,) if steered else (),
    )


def _best_rungs(parent: list[int], revenue: Floats, lowest: Ints) -> Ints:
    """Return each node's rung. ``revenue[node, k]`` becomes its subtree's best with the node at rung k."""
    revenue[np.arange(revenue.shape[1]) < lowest[:, None]] = -np.inf
    for node in range(len(parent) - 1, 0, -1):
        revenue[parent[node]] += np.maximum.accumulate(revenue[node, ::-1])[::-1]
    rung = np.zeros(len(parent), dtype=int)
    for node in range(1, len(parent)):
        least = rung[parent[node]]
        rung[node] = least + revenue[node, least:].argmax()
    return rung


def _subtree_sums(parent: list[int], values: np.ndarray) -> Floats:
    sums = values.tolist()
    for node in range(len(parent) - 1, 0, -1):
        sums[parent[node]] += sums[node]
    return np.array(sums)
