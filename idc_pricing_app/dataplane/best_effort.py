"""What paid traffic leaves for traffic that nobody has bought."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ..config.schema import DataplaneSection
from ..model.contract import Contract
from ..model.load import SPLIT_PARTS
from ..model.topology import Topology
from ..model.wiring import End
from .links import Links
from .placement import CablePath, Placement, first_cables

# A site has one meter for all its routes. So a route that would cut its rate by this factor is closed instead.
_CLOSING_FACTOR = 50


class Allowance(NamedTuple):
    """The rate that all of a site's unbought traffic shares, and the paths that are open to it."""

    rate_mbps: float
    paths: list[CablePath]


def allowances(
    options: DataplaneSection, topology: Topology, links: Links, paid: Iterable[tuple[Contract, Placement]]
) -> dict[str, Allowance]:
    """Return each site's allowance. The sites that use a cable have equal shares of what is spare on it."""
    paid_mbps = _paid_load_mbps(paid, options.reply_share)
    paths_by_site = {site: _paths_from(site, topology, links) for site in topology.sites}
    sites_using: Counter[End] = Counter()
    for paths in paths_by_site.values():
        sites_using.update({end for path in paths for end in path.ends})

    def spare_mbps(end: End) -> float:
        if end not in paid_mbps or end not in links.cables:
            return options.best_effort_mbps
        a, b, number = end
        link_mbps = topology.capacities[topology.link_index[a, b]]
        cable_mbps = link_mbps * topology.cables_of(a, b)[number]
        return (cable_mbps - paid_mbps[end]) / sites_using[end]

    allowed = {}
    for site, paths in paths_by_site.items():
        rate_mbps = options.best_effort_mbps
        open_paths = []
        for path in paths:
            path_mbps = min(spare_mbps(end) for end in path.ends)
            if path_mbps > options.best_effort_mbps / _CLOSING_FACTOR:
                open_paths.append(path)
                rate_mbps = min(rate_mbps, path_mbps)
        allowed[site] = Allowance(rate_mbps=rate_mbps, paths=open_paths)
    return allowed


def _paid_load_mbps(paid: Iterable[tuple[Contract, Placement]], reply_share: float) -> dict[End, float]:
    load_mbps: dict[End, float] = defaultdict(float)
    for contract, placement in paid:
        back_mbps = contract.rate_mbps if contract.is_circuit else contract.rate_mbps * reply_share
        way_back = placement.way_back(whole_rate=contract.is_circuit)
        for own_placement, rate_mbps in ((placement, contract.rate_mbps), (way_back, back_mbps)):
            for share in own_placement.shares:
                for end in share.path.ends:
                    load_mbps[end] += rate_mbps * share.parts / SPLIT_PARTS
    return load_mbps


def _paths_from(site: str, topology: Topology, links: Links) -> list[CablePath]:
    destinations = [other for other in topology.tree(site) if other != site]
    return [first_cables(topology.route(site, other), links) for other in destinations]
