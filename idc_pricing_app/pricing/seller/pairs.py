"""Every pair of sites that a route joins, as the columns of the seller's tables."""

from __future__ import annotations

import zlib
from functools import lru_cache

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints, offsets
from ...model.fair_prices import make_fair, splits_of
from ...model.tariff import LinkTariff, PairTariff, Tariff
from ...model.topology import Topology


class Pairs:
    """The pairs, each with its shortest route."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.names = [(a, b) for a in topology.sites for b in topology.sites if a != b and b in topology.tree(a)]
        self.index = {pair: number for number, pair in enumerate(self.names)}
        self.routes = [topology.route(*pair) for pair in self.names]
        self.src = np.array([topology.index[src] for src, _ in self.names], dtype=np.int64)
        self.dst = np.array([topology.index[dst] for _, dst in self.names], dtype=np.int64)
        self.hops = np.array([len(route) - 1 for route in self.routes], dtype=np.int64)
        used = np.array([link for route in self.routes for link in topology.links_of(route)], dtype=np.int64)
        shape = (len(self.names), len(topology.links))
        self.links = sparse.csr_matrix((np.ones(len(used)), used, offsets(self.hops)), shape)
        """By pair and link: 1 where the pair's route uses the link."""
        self.users = self.links.T.tocsr()
        """The same, by link and pair."""
        site_keys = np.array([zlib.crc32(site.encode()) for site in topology.sites], dtype=np.uint64)
        self.keys = site_keys[self.src] << np.uint64(32) | site_keys[self.dst]
        """A number for each pair that outlives a change of the network."""
        self._splits = splits_of(self.routes)

    def __len__(self) -> int:
        return len(self.names)

    def with_keys(self, keys: np.ndarray) -> Ints:
        """Return the pair that each key stands for, or -1."""
        order = np.argsort(self.keys)
        places = np.searchsorted(self.keys[order], keys)
        found = order[np.minimum(places, len(order) - 1)]
        return np.where(self.keys[found] == keys, found, -1)

    def sum_over_links(self, by_link: Floats) -> Floats:
        """Turn a table by slot and link into one by slot and pair."""
        return (self.links @ by_link.T).T

    def sum_over_users(self, by_pair: Floats) -> Floats:
        """Turn a table by slot and pair into one by slot and link."""
        return (self.users @ by_pair.T).T

    def least_over_links(self, by_link: Floats) -> Floats:
        """Return, by slot and pair, the least entry on the pair's route."""
        least = by_link.T[self.links.indices[self.links.indptr[:-1]]]
        for routes, heads, tails in self._splits:
            least[routes] = np.minimum(least[heads[:, 0]], least[tails[:, 0]])
        return least.T

    def fair(self, prices: Floats) -> Floats:
        return make_fair(prices, self._splits)

    def by_sites(self, by_pair: Floats) -> Floats:
        """Turn the last axis from pairs into sources and destinations."""
        sites = len(self.topology.sites)
        table = np.zeros((*by_pair.shape[:-1], sites, sites))
        table[..., self.src, self.dst] = by_pair
        return table

    def prices(self, tariff: Tariff, first: int, slots: int) -> Floats:
        """Return what ``tariff.by_slot`` gives for every pair, by slot and pair."""
        if isinstance(tariff, LinkTariff):
            return self.sum_over_links(tariff.table(first, slots))
        if not isinstance(tariff, PairTariff):
            return np.column_stack([tariff.by_slot(route, first, slots) for route in self.routes])
        prices = tariff.table(first, slots, self.src, self.dst)
        prices += self.sum_over_links(tariff.tolls.table(first, slots))
        prices = np.maximum(prices, self.links @ tariff.link_floors)
        return self.fair(np.minimum(prices, tariff.ceilings[self.src, self.dst]))


@lru_cache(maxsize=2)
def pairs_of(topology: Topology) -> Pairs:
    return Pairs(topology)
