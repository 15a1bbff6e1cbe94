"""The network that a config describes: its topology, and how the switches, ports and addresses are wired."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..files import TOPOLOGY_KINDS
from ..files.graph_file import read_graph
from ..files.network_parts import Graph, assemble
from ..files.text import report
from ..files.yaml_file import Document
from ..model.errors import InputError
from ..model.match import network
from ..model.scope import OPERATOR
from ..model.topology import Topology, b4, cable_shares, fold
from ..model.wiring import End, Ports, Site, TenantPort, Wiring, number_ports
from .schema import Config, LinkSection, PortSection, SiteSection

_B4 = "b4"
_DEEPEST_NESTING = 3  # of configs that name another as their topology. Any deeper is taken to be a loop


class NetworkSource(NamedTuple):
    """What a name or a file stands for. Only a YAML config has a wiring."""

    topology: Topology
    wiring: Wiring | None = None


def is_b4(source: str | os.PathLike[str]) -> bool:
    return str(source).lower() == _B4


def read_network(
    source: str | os.PathLike[str], capacity_unit: str | None, depth: int = 0, slot_seconds: float | None = None
) -> NetworkSource:
    """Read ``b4``, a graph file or a config. ``depth`` is how many configs have led here."""
    if is_b4(source):
        return NetworkSource(b4())
    path = Path(source)
    is_yaml = path.suffix.lower() in (".yaml", ".yml")
    graph = None if is_yaml else read_graph(path, capacity_unit)
    if graph:
        return NetworkSource(graph)
    document = Document(path)
    if capacity_unit:
        document.override(["capacity_unit"], capacity_unit)
    if slot_seconds:  # a link's min_price for a month is converted to the slots of the market that sells it
        document.override(["market", "slot_seconds"], slot_seconds)
    config = document.validate(Config)
    if not (config.topology or config.links):
        raise InputError(f"{path}: has no links; a topology is {TOPOLOGY_KINDS} with links")
    if config.topology and not is_b4(config.topology):
        config.topology = str(path.parent / config.topology)
    topology, wiring = wire(document, config, depth + 1)
    return NetworkSource(topology, wiring)


def wire(document: Document, config: Config, depth: int = 0) -> tuple[Topology, Wiring]:
    """Return the network that a config lists, or the one that it names with its own details laid over."""
    if depth > _DEEPEST_NESTING:
        raise InputError(document.problem(("topology",), "names a file that leads back to this one"))
    source = _named_source(config)
    if source is None:
        base = NetworkSource(_listed_topology(document, config))
    else:
        base = read_network(source, config.capacity_unit, depth, config.market.slot_seconds)
    overlay = _Overlay(base, config)
    problems = []
    for name, site in config.sites.items():
        try:
            overlay.add_site(name, site)
        except InputError as error:
            hint = "" if config.topology or config.links else " (with no links or topology, the network is B4)"
            problems.append(document.problem(("sites", name), error.reason + hint))
    for index, link in enumerate(config.links):
        try:
            overlay.add_cable(link)
        except InputError as error:
            problems.append(document.problem(("links", index), error.reason))
    for name, port in config.ports.items():
        try:
            overlay.add_tenant_port(name, port)
        except InputError as error:
            problems.append(document.problem(("ports", name, error.field or "number"), error.reason))
    topology = overlay.topology()
    report(problems + _site_problems(document, overlay.sites))
    wiring = Wiring(
        sites=overlay.sites,
        ports=overlay.ports,
        floors=overlay.floors,
        carriers=frozenset(overlay.carriers),
        vlans=overlay.vlans,
        tenant_ports=overlay.tenant_ports,
    )
    if source is not None and is_b4(source) and not config.dataplane.discover:
        wiring = replace(wiring, ports=number_ports(topology, wiring))
    return topology, wiring


def _named_source(config: Config) -> str | None:
    """Return the name or file of the network that a config builds on, or None if it lists its own."""
    if config.topology:
        return config.topology
    return None if config.links else _B4


def _unordered(a: str, b: str) -> frozenset[str]:
    return frozenset((fold(a), fold(b)))


class _Overlay:
    """A network, as a config's ``sites`` and ``links`` are laid over it one by one."""

    def __init__(self, base: NetworkSource, config: Config) -> None:
        self._base = base.topology
        self._source = _named_source(config)
        self.sites = {name: Site.numbered(name, number) for number, name in enumerate(base.topology.sites, 1)}
        self.ports: Ports = {}
        self.floors: dict[tuple[str, str], float] = {}
        self.carriers: set[End] = set()
        self.vlans: dict[End, int] = {}
        self.tenant_ports: dict[str, TenantPort] = {}
        if base.wiring is not None:
            self.vlans.update(base.wiring.vlans)
            self.tenant_ports.update(base.wiring.tenant_ports)
            self.carriers.update(base.wiring.carriers)
            self.sites.update(base.wiring.sites)
            self.ports.update(base.wiring.ports)
            self.floors.update(base.wiring.floors)
        self._positions: dict[str, tuple[float, float]] = {}
        self._pairs = {(a, b) for a, b, _ in base.topology.pairs}
        self._pairs_with_capacity = {_unordered(link.a, link.b) for link in config.links if link.capacity}
        self._cable_capacities: dict[tuple[str, str], list[float | None]] = defaultdict(list)

    def add_site(self, written_name: str, section: SiteSection) -> None:
        name = self._base.site(written_name)
        site = self.sites[name]
        given = section.model_dump(exclude_none=True, exclude={"position", "port"})
        if section.port is not None:
            given["ports"] = tuple(section.port)
        given["prefixes"] = tuple(section.prefixes or site.prefixes)
        if section.mac or section.router:  # either takes the place of both in the network that is built on
            site = site._replace(mac=None, router=None)
        self.sites[name] = site._replace(**given)
        if section.position:
            self._positions[name] = section.position

    def add_cable(self, link: LinkSection) -> None:
        """Take in one entry of ``links``. Several for one pair of sites are parallel cables."""
        a = self._base.site(link.a)
        b = self._base.site(link.b)
        if a == b:
            return
        if (a, b) not in self._base.link_index:
            raise InputError(f"{self._source} has no link between {a} and {b}")
        pair = (a, b) if (a, b) in self._pairs else (b, a)
        capacities = self._cable_capacities[pair]
        if not link.capacity and _unordered(a, b) in self._pairs_with_capacity:
            return  # beside cables that have a capacity, one that has none is not used
        number = len(capacities)
        if link.a_port:
            self._plug((a, b, number), link.a_port)
        if link.b_port:
            self._plug((b, a, number), link.b_port)
        capacities.append(link.capacity)
        both_ends = {(a, b, number), (b, a, number)}
        if link.carrier:
            self.carriers |= both_ends
        elif link.carrier is not None:
            self.carriers -= both_ends
        if link.vlan is not None:
            self.vlans.update(dict.fromkeys(both_ends, link.vlan))
        if link.min_price is not None:
            self.floors[a, b] = link.min_price
            self.floors[b, a] = link.min_price

    def _plug(self, end: End, port: int) -> None:
        site = end[0]
        taken = {other_port for other, other_port in self.ports.items() if other[0] == site and other != end}
        if port in self.sites[site].ports or port in taken or self._tenant_port_with(site, port):
            raise InputError(f"port {port} of {site} is in use already")
        self.ports[end] = port

    def add_tenant_port(self, name: str, section: PortSection) -> None:
        site = self._base.site(section.site)
        self.tenant_ports.pop(name, None)
        link_ports = {port for end, port in self.ports.items() if end[0] == site}
        for number in section.number:
            if number in self.sites[site].ports:
                raise InputError(f"port {number} is {site}'s own; give the site another port, or none with port: []")
            if number in link_ports:
                raise InputError(f"port {number} of {site} is a link's")
            if other := self._tenant_port_with(site, number):
                raise InputError(f"port {number} of {site} is also {other}")
        self.tenant_ports[name] = TenantPort(
            name, site, tuple(section.number), section.tenant or OPERATOR, section.speed
        )

    def _tenant_port_with(self, site: str, number: int) -> str | None:
        for port in self.tenant_ports.values():
            if port.site == site and number in port.numbers:
                return port.name
        return None

    def topology(self) -> Topology:
        """Return the topology with the capacities, positions and cables that were laid over it."""
        link_capacities = {}
        shares = {}
        for (a, b), capacities in self._cable_capacities.items():
            if len(capacities) > 1:
                shares[a, b] = cable_shares(capacities)
            if capacities and capacities[0] is not None:
                total_mbps = sum((capacity for capacity in capacities if capacity is not None), 0.0)
                link_capacities[a, b] = total_mbps
                link_capacities[b, a] = total_mbps
        return self._base.rebuilt(link_capacities, self._positions, shares)


def _listed_topology(document: Document, config: Config) -> Topology:
    """Return the network that ``sites`` and ``links`` spell out. With no ``sites``, the links name them."""
    if config.sites:
        section = "sites"
        names = list(config.sites)
    else:
        section = "links"
        names = list(dict.fromkeys(name for link in config.links for name in (link.a, link.b)))
    try:
        unlinked = Topology(names, [])
    except InputError as error:
        raise InputError(document.problem((section,), error.reason)) from None
    edges = []
    problems = []
    for index, link in enumerate(config.links):
        try:
            edges.append((unlinked.site(link.a), unlinked.site(link.b), {"capacity": link.capacity}))
        except InputError as error:
            problems.append(document.problem(("links", index), error.reason))
    report(problems)
    return assemble(document.path, Graph([(site, {}) for site in unlinked.sites], edges, unit="Mbit/s"))


def _site_problems(document: Document, sites: dict[str, Site]) -> list[str]:
    problems = []
    names_by_dpid: dict[int, str] = {}
    for site in sites.values():
        owner = names_by_dpid.setdefault(site.dpid, site.name)
        if owner != site.name:
            problems.append(document.problem(("sites", site.name, "dpid"), f"{site.dpid} is also the dpid of {owner}"))
        if site.gateway and not site.holds(site.gateway):
            problems.append(document.problem(("sites", site.name, "gateway"), "is outside the site's prefixes"))
        if site.gateway6 and not (site.holds(site.gateway6) or network(site.gateway6).is_link_local):
            outside = "is neither link-local nor in the site's prefixes"
            problems.append(document.problem(("sites", site.name, "gateway6"), outside))
        if reason := _router_problem(site, sites.values()):
            problems.append(document.problem(("sites", site.name, "router"), reason))
    prefixes_by_site = {site.name: site.prefixes for site in sites.values()}
    return problems + overlap_problems(document, "sites", prefixes_by_site)


def _router_problem(site: Site, sites: Iterable[Site]) -> str | None:
    if site.router is None:
        return None
    if site.mac:
        return "takes the place of mac; give one of the two"
    if site.router in site.gateways:
        return "is also the gateway, which is an address for the switch to answer at; give the router's own"
    for other in sites:
        if other is not site and other.holds(site.router):
            return f"is in the prefixes of {other.name}"
    return None


def overlap_problems(document: Document, section: str, prefixes_by_owner: Mapping[str, Iterable[str]]) -> list[str]:
    """Return the problems of prefixes that overlap. If any do, then so do two that are neighbours in order."""
    owned = []
    for owner, prefixes in prefixes_by_owner.items():
        owned += [(network(prefix), owner) for prefix in prefixes]
    owned.sort(key=lambda one: (one[0].version, one))
    problems = []
    for (earlier, earlier_owner), (prefix, owner) in zip(owned, owned[1:]):
        if prefix.version == earlier.version and prefix.overlaps(earlier):
            reason = f"{prefix} overlaps {earlier} of {earlier_owner}"
            problems.append(document.problem((section, owner, "prefixes"), reason))
    return problems
