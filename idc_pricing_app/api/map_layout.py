"""Where to draw each site."""

from __future__ import annotations

from functools import lru_cache

import networkx as nx
import numpy as np

from ..model.topology import Topology


@lru_cache(maxsize=4)
def lay_out(topology: Topology) -> dict[str, list[float]]:
    """Return the sites' own positions, with the others placed among their neighbours."""
    graph = nx.Graph(topology.neighbours)
    known = topology.positions
    spread = np.ptp(list(known.values()), axis=0).max() if known else 0
    if len(known) == len(topology.sites):
        placed = known
    elif spread:
        placed = nx.spring_layout(graph, k=spread / 15, pos=known, fixed=list(known), seed=0)
    elif nx.is_connected(graph) and len(graph) <= 200:
        points = np.array(list(nx.kamada_kawai_layout(graph).values()))
        _, _, axes = np.linalg.svd(points, full_matrices=False)
        placed = dict(zip(graph, points @ axes.T))  # the long way across
    else:
        placed = nx.spring_layout(graph, seed=0)
    return {site: [float(value) for value in placed[site]] for site in topology.sites}
