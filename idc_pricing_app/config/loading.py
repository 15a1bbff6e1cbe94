"""From a config file and flags to the settings that a controller runs on."""

from __future__ import annotations

import logging
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ..files import TOPOLOGY_KINDS
from ..files.graph_file import read_graph
from ..files.network_parts import Graph, assemble
from ..files.text import report
from ..files.yaml_file import Document
from ..model.errors import InputError
from ..model.match import common, network
from ..model.price_list import PriceList
from ..model.price_rules import Rules
from ..model.topology import Topology, b4, cable_shares, fold
from ..model.wiring import Ports, Site, Wiring, number_ports
from .price_list import settle_price_list
from .schema import Config

OPERATOR = "operator"


@dataclass(frozen=True)
class Settings:
    config: Config
    topology: Topology
    wiring: Wiring
    rules: Rules
    path: Path | None = None
    flags: Mapping[str, Any] | None = None
    """What it was read from, for a reload."""
    price_list: PriceList | None = None

    @property
    def has_tokens(self) -> bool:
        return bool(self.config.operator_tokens or self.config.tenants)


def read_topology(source: str | os.PathLike[str], *, capacity_unit: str | None = None) -> Topology:
    """Read ``b4``, or a topology file, whose bare capacities are in Mbit/s or ``capacity_unit``."""
    return _network(source, 0, capacity_unit)[0]


def read_settings(path: Path | None = None, flags: Mapping[str, Any] | None = None) -> Settings:
    """Read a config. ``flags`` maps dotted keys to values that override it; None leaves one alone."""
    return settle(Document(path), Config, flags)


def settle(document: Document, schema: type[Config], flags: Mapping[str, Any] | None = None) -> Settings:
    """Check a document as a whole. Paths in it are relative to its folder, and those in flags are not."""
    flags = {key: value for key, value in (flags or {}).items() if value is not None}
    for key, value in flags.items():
        document.override(key.split("."), value)
    config, folder = document.validate(schema), document.path.parent if document.path else Path()
    if config.topology and config.topology.lower() != "b4" and "topology" not in flags:
        config.topology = str(folder / config.topology)
    if "://" not in config.database and "database" not in flags:
        config.database = str(folder / config.database)
    problems = []
    if tls := config.openflow_tls:
        for key in ("key", "certificate", "ca"):
            setattr(tls, key, str(folder / getattr(tls, key)))
            if not os.path.isfile(getattr(tls, key)):
                problems.append(document.problem(("openflow_tls", key), f"{getattr(tls, key)} is not a file"))
    topology, wiring = _wire(document, config, 0)
    market = config.market
    if market.capacity is not None:
        unset = [link for link, capacity in topology.directions.items() if capacity is None]
        topology = topology.rebuilt(dict.fromkeys(unset, market.capacity))
        if own := len(topology.directions) - len(unset):
            note = "capacity was given to the %d link directions that had none; the other %d keep their own"
            logging.getLogger("idc_pricing_app.files").warning(note, len(unset), own)
    if (market.lead_seconds or 0) >= market.slot_seconds:
        problems.append(document.problem(("market", "lead_seconds"), "must be less than slot_seconds"))
    price_list = settle_price_list(document, config, topology)
    try:
        rules = Rules(**market.model_dump(include={field.name for field in fields(Rules)}))
    except InputError as error:
        problems.append(document.problem(("market", error.field or ""), error.reason))
    for (a, b), floor in wiring.floors.items():
        if floor > market.max_price and a < b:
            problems.append(document.problem(("links",), f"the min_price of {a}-{b} is over market.max_price"))
    report(problems + _tenant_problems(document, config, wiring))
    return Settings(config, topology, wiring, rules, document.path, flags, price_list)


def _network(
    source: str | os.PathLike[str], depth: int, capacity_unit: str | None, slot_seconds: float | None = None
) -> tuple[Topology, Wiring | None]:
    if str(source).lower() == "b4":
        return b4(), None
    path = Path(source)
    topology = None if path.suffix.lower() in (".yaml", ".yml") else read_graph(path, capacity_unit)
    if topology:
        return topology, None
    document = Document(path)
    if capacity_unit:
        document.override(["capacity_unit"], capacity_unit)
    if slot_seconds:  # a link's min_price for a month is converted to the slots of the market that sells it
        document.override(["market", "slot_seconds"], slot_seconds)
    config = document.validate(Config)
    if not (config.topology or config.links):
        raise InputError(f"{path}: has no links; a topology is {TOPOLOGY_KINDS} with links")
    if config.topology and config.topology.lower() != "b4":
        config.topology = str(path.parent / config.topology)
    return _wire(document, config, depth + 1)


def _wire(document: Document, config: Config, depth: int) -> tuple[Topology, Wiring]:
    """Return the network that a config lists, or the one that it names with its own details laid over."""
    problems: list[str] = []
    if depth > 3:
        raise InputError(document.problem(("topology",), "names a file that leads back to this one"))
    source = config.topology or (None if config.links else "b4")
    if source:
        topology, inherited = _network(source, depth, config.capacity_unit, config.market.slot_seconds)
    else:
        topology, inherited = _listed(document, config), None
    sites = {name: Site.numbered(name, n) for n, name in enumerate(topology.sites, 1)}
    sites.update(inherited.sites if inherited else {})
    ports: Ports = dict(inherited.ports) if inherited else {}
    floors = dict(inherited.floors) if inherited else {}
    positions, pairs = {}, {pair[:2] for pair in topology.pairs}
    for name, section in config.sites.items():
        try:
            site = topology.site(name)
        except InputError as error:
            hint = "" if config.topology or config.links else " (with no links or topology, the network is B4)"
            problems.append(document.problem(("sites", name), error.reason + hint))
            continue
        given = section.model_dump(exclude_none=True, exclude={"position"})
        sites[site] = sites[site]._replace(**{**given, "prefixes": tuple(section.prefixes or sites[site].prefixes)})
        positions.update({site: section.position} if section.position else {})
    sized = {frozenset((fold(link.a), fold(link.b))) for link in config.links if link.capacity}
    listed: dict[tuple[str, str], list[float | None]] = defaultdict(list)
    for n, link in enumerate(config.links):
        try:
            a, b = topology.site(link.a), topology.site(link.b)
            if a == b:
                continue
            if (a, b) not in topology.link_index:
                raise InputError(f"{source} has no link between {a} and {b}")
            parallel = listed[(a, b) if (a, b) in pairs else (b, a)]
            if not link.capacity and frozenset((fold(a), fold(b))) in sized:
                continue  # beside cables that have a capacity, one that has none is not used
            for end, port in (((a, b, len(parallel)), link.a_port), ((b, a, len(parallel)), link.b_port)):
                if port:
                    if port == sites[end[0]].port or any(
                        (e[0], p) == (end[0], port) and e != end for e, p in ports.items()
                    ):
                        raise InputError(f"port {port} of {end[0]} is in use already")
                    ports[end] = port
            parallel.append(link.capacity)
        except InputError as error:
            problems.append(document.problem(("links", n), error.reason))
            continue
        if link.min_price is not None:
            floors.update(dict.fromkeys(((a, b), (b, a)), link.min_price))
    cables = {pair: cable_shares(parallel) for pair, parallel in listed.items() if len(parallel) > 1}
    totals = {pair: sum(filter(None, own), 0.0) for pair, own in listed.items() if own and own[0] is not None}
    topology = topology.rebuilt(
        {link: c for pair, c in totals.items() for link in (pair, pair[::-1])}, positions, cables
    )
    report(problems + _site_problems(document, sites))
    if source and source.lower() == "b4" and not config.dataplane.discover:
        ports = number_ports(topology, sites.values(), ports)
    return topology, Wiring(sites, ports, floors)


def _listed(document: Document, config: Config) -> Topology:
    """Return the network that ``sites`` and ``links`` spell out. With no ``sites``, the links name them."""
    ends = [end for link in config.links for end in (link.a, link.b)]
    try:
        named = Topology(config.sites or dict.fromkeys(ends), [])
    except InputError as error:
        raise InputError(document.problem(("sites" if config.sites else "links",), error.reason)) from None
    edges, problems = [], []
    for n, link in enumerate(config.links):
        try:
            edges.append((named.site(link.a), named.site(link.b), {"capacity": link.capacity}))
        except InputError as error:
            problems.append(document.problem(("links", n), error.reason))
    report(problems)
    return assemble(document.path, Graph([(site, {}) for site in named.sites], edges, unit="Mbit/s"))


def _site_problems(document: Document, sites: dict[str, Site]) -> list[str]:
    problems = []
    by_dpid: dict[int, str] = {}
    for site in sites.values():
        if (other := by_dpid.setdefault(site.dpid, site.name)) != site.name:
            problems.append(document.problem(("sites", site.name, "dpid"), f"{site.dpid} is also the dpid of {other}"))
        if site.gateway and not site.holds(site.gateway):
            problems.append(document.problem(("sites", site.name, "gateway"), "is outside the site's prefixes"))
    return problems + _overlaps(document, "sites", {site.name: site.prefixes for site in sites.values()})


def _overlaps(document: Document, section: str, prefixes: Mapping[str, Any]) -> list[str]:
    ordered = sorted((network(prefix), name) for name, own in prefixes.items() for prefix in own)
    return [
        document.problem((section, name, "prefixes"), f"{prefix} overlaps {before} of {other}")
        for (before, other), (prefix, name) in zip(ordered, ordered[1:])
        if prefix.overlaps(before)
    ]


def _tenant_problems(document: Document, config: Config, wiring: Wiring) -> list[str]:
    problems = _overlaps(document, "tenants", {name: tenant.prefixes for name, tenant in config.tenants.items()})
    everywhere, tokens = ([p for site in wiring.sites.values() for p in site.prefixes], set(config.operator_tokens))
    for name, tenant in config.tenants.items():
        if name == OPERATOR:
            problems.append(document.problem(("tenants", name), "is the operator's own name; choose another"))
        if not common(tenant.prefixes, everywhere):
            problems.append(document.problem(("tenants", name, "prefixes"), "none of them is in a site"))
        if tokens.intersection(tenant.tokens):
            problems.append(document.problem(("tenants", name, "tokens"), "one of them is somebody else's too"))
        tokens.update(tenant.tokens)
    return problems
