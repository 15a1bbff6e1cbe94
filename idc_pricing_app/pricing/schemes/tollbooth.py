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
    shapes = market.book.shapes
    topology = market.topology
    sources = [topology.sites[site] for site in np.unique(shapes.src)[:2]]
    if len(sources) > 1:
        raise Misfit(f"tollbooth needs one source, and requests leave {sources[0]} and {sources[1]}; use item")
    tree = topology.tree(sources[0])
    for a, b, _ in topology.pairs:
        in_use = a in tree and (a, b) not in topology.down
        if in_use and tree[a] != b and tree[b] != a:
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
    shapes = market.book.shapes
    topology = market.topology
    ladder = market.rules.ladder
    if (shapes.end > shapes.start).any():
        return exhaustive.price(market, options)
    tree = topology.tree(topology.sites[shapes.src[0]])
    node_of_site = {site: node for node, site in enumerate(tree)}  # the source is 0, and parents come first
    parent = [node_of_site[above] for above in tree.values()]
    link_into = np.array([topology.link_index[above, site] for site, above in tree.items() if site != above])
    node_of_request = np.array([node_of_site.get(site, 0) for site in topology.sites])[shapes.dst]

    tariff = LinkTariff.steady(topology, market.rules.resting_price).cut(market.first, market.slots)
    unit_prices = np.zeros(len(market.book))
    steered = False
    for rows in rows_by(shapes.start):
        slot = shapes.start[rows[0]] - market.first
        demand_mbps = np.zeros((len(tree), len(ladder)))
        for block, rates in market.book.demands.answers(ladder, rows):
            np.add.at(demand_mbps, node_of_request[block], rates)
        room = market.room.reshape(market.slots, -1)[slot, link_into]
        rung, raised = _fitting_rungs(parent, ladder, demand_mbps, room)
        steered |= raised

        unit_prices[rows] = ladder[rung[node_of_request[rows]]]
        route_price = np.append(0, ladder[rung[1:]])
        link_price = (route_price - route_price[parent])[1:]
        requests_to_node = np.bincount(node_of_request[rows], minlength=len(tree))
        bid_on = _subtree_sums(parent, requests_to_node)[1:] > 0
        tariff.prices[slot, link_into[bid_on]] = link_price[bid_on]
    return Offer(
        tariff,
        unit_prices=unit_prices,
        questions=len(ladder),
        ratio=None if steered else 1 + market.rules.epsilon,
        notes=(STEERED,) if steered else (),
    )


def _fitting_rungs(parent: list[int], ladder: Floats, demand_mbps: Floats, room: Floats) -> tuple[Ints, bool]:
    """Return each node's rung, and whether any had to rise for a link to fit. ``room`` leaves out the source."""
    lowest = np.zeros(len(parent), dtype=int)
    while True:
        rung = _best_rungs(parent, demand_mbps * ladder, lowest)
        load = _subtree_sums(parent, demand_mbps[np.arange(len(parent)), rung])
        overfull = load[1:] > room * SLACK
        must_rise = 1 + np.flatnonzero(overfull & (rung[1:] < len(ladder) - 1))
        if not len(must_rise):
            return rung, bool(lowest.any())
        lowest[must_rise] = rung[must_rise] + 1


def _best_rungs(parent: list[int], revenue: Floats, lowest: Ints) -> Ints:
    """Return each node's rung. ``revenue[node, k]`` becomes its subtree's best with the node at rung k."""
    revenue[np.arange(revenue.shape[1]) < lowest[:, None]] = -np.inf
    for node in range(len(parent) - 1, 0, -1):
        best_at_or_above = np.maximum.accumulate(revenue[node, ::-1])[::-1]
        revenue[parent[node]] += best_at_or_above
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
