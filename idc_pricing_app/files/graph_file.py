"""Topologies as other tools save them: GraphML, GML and node-link JSON."""

from __future__ import annotations

import html
import logging
import math
import re
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from ..model.errors import InputError
from ..model.topology import Topology, cable_shares, fold
from .text import parse_json, read_text

log = logging.getLogger(__name__)

MAX_MEGABYTES = 50

Node = tuple[str, dict[str, Any]]
Edge = tuple[str, str, dict[str, Any]]


def read_graph(path: Path) -> Topology | None:
    """Read a graph file, told by its content. Return None if it is of no such kind."""
    text, suffix = read_text(path, MAX_MEGABYTES), path.suffix.lower()
    try:
        if text.lstrip().startswith("<") or suffix == ".graphml":
            if "<!ENTITY" in text:
                raise InputError(f"{path}: declares XML entities, which GraphML does not need; remove them")
            graph = nx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", text), force_multigraph=True)
        elif suffix == ".gml" or re.search(r"^\s*graph\s*\[", text, re.MULTILINE):
            # networkx refuses parallel links unless the file announces them, and all but ASCII.
            text = re.sub(r"(?m)^\s*multigraph\s+\d", "", text).encode("ascii", "xmlcharrefreplace").decode()
            graph = nx.parse_gml(re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1), label=None)
        elif suffix == ".json" or re.match(r'\s*\{.*"nodes"', text, re.DOTALL):
            return _node_link(path, parse_json(path, text))
        else:
            return None
    except InputError:
        raise
    except (nx.NetworkXError, ParseError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: is not a graph that can be read: {error}") from None
    defaults = graph.graph.get("edge_default", {})
    nodes = [(str(node), data) for node, data in graph.nodes(data=True)]
    edges = [(str(a), str(b), {**defaults, **data}) for a, b, data in graph.edges(data=True)]
    return assemble(path, nodes, edges, graph.is_directed())


def _node_link(path: Path, document: Any) -> Topology:
    try:
        listed = [node if isinstance(node, dict) else {"id": node} for node in document["nodes"]]
        nodes = [(str(node["id"] if "id" in node else node["name"]).strip(), node) for node in listed]
        links = document["links"] if "links" in document else document["edges"]
        edges = [(str(link["source"]).strip(), str(link["target"]).strip(), link) for link in links]
    except (KeyError, TypeError) as error:
        missing = f"{error} is missing; " if isinstance(error, KeyError) else ""
        shape = '{"nodes": [{"id": "a"}, ...], "links": [{"source": "a", "target": "b"}, ...]}'
        raise InputError(f"{path}: {missing}node-link JSON is {shape}") from None
    if twice := [key for key, count in Counter(key for key, _ in nodes).items() if count > 1]:
        raise InputError(f"{path}: two nodes have the id {twice[0]!r}")
    return assemble(path, nodes, edges, str(document.get("directed")).lower() in ("true", "1"))


def assemble(path: Path | None, nodes: list[Node], edges: list[Edge], directed: bool = False) -> Topology:
    """Name the sites, merge parallel links and drop loops, saying what was done."""
    nodes = [(key, _lower(data)) for key, data in nodes]
    names = _names(path, nodes)
    found: dict[tuple[str, str], list[float | None]] = {}
    for source, target, data in edges:
        for end in (source, target):
            if end not in names:
                raise InputError(f"{path}: the link {source}-{target} ends at {end!r}, which is not a node")
        a, b = names[source], names[target]
        if a == b:
            log.warning("%s: dropped a link from %s to itself", path, a)
        else:
            link = (b, a) if not directed and (b, a) in found else (a, b)
            found.setdefault(link, []).append(_capacity(path, a, b, _lower(data)))
    capacities: dict[tuple[str, str], float | None] = {}
    cables = {}
    for (a, b), parallel in found.items():
        if len(shares := cable_shares(parallel)) > 1 and (b, a) not in cables:
            cables[a, b] = shares
        known = [capacity for capacity in parallel if capacity is not None]
        total = sum(known) if known else None
        if len(parallel) > 1:
            partly = ", counting those with a speed" if 0 < len(known) < len(parallel) else ""
            log.warning("%s: merged %d parallel links between %s and %s%s", path, len(parallel), a, b, partly)
        if (b, a) not in capacities:
            capacities[a, b] = total
        elif capacities[b, a] != total:
            log.warning("%s: the two directions of %s-%s differ in capacity; took the smaller", path, b, a)
            capacities[b, a] = min(c for c in (capacities[b, a], total) if c is not None)
    if not capacities:
        raise InputError(f"{path}: has no links")
    if 0 < (unlimited := list(capacities.values()).count(None)) < len(capacities):
        log.warning("%s: %d of %d links have no speed, and count as unlimited", path, unlimited, len(capacities))
    positions = {names[key]: position for key, data in nodes if (position := _position(data))}
    try:
        topology = Topology(names.values(), [(*pair, c) for pair, c in capacities.items()], positions, cables=cables)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if (parts := nx.number_connected_components(nx.Graph(topology.neighbours))) > 1:
        log.warning("%s: the network is in %d parts, and no route joins one to another", path, parts)
    return topology


def _lower(data: dict[str, Any]) -> dict[str, Any]:
    return {str(key).strip().lower(): value for key, value in data.items()}


def _names(path: Path | None, nodes: list[Node]) -> dict[str, str]:
    """Call each node by its label. A label that repeats gets the node's id as well."""
    labels = {}
    for key, data in nodes:
        label = next((data[field] for field in ("label", "name") if data.get(field) is not None), "")
        labels[key] = " ".join(html.unescape(str(label)).split()) or key
    counts = Counter(map(fold, labels.values()))
    renamed: dict[str, list[str]] = {}
    for key, label in labels.items():
        if counts[fold(label)] > 1:
            labels[key] = f"{label}-{key}"
            while fold(labels[key]) in counts:
                labels[key] += "+"
            counts[fold(labels[key])] = 1
            renamed.setdefault(label, []).append(labels[key])
    for label, names in renamed.items():
        log.warning("%s: the label %r repeats; renamed to %s", path, label, ", ".join(names))
    return labels


def _capacity(path: Path | None, a: str, b: str, data: dict[str, Any]) -> float | None:
    """Return Mbit/s, from our own attribute or the Internet Topology Zoo's."""
    for key, per_mbps in (("capacity", 1), ("linkspeedraw", 1e6)):
        if data.get(key) not in (None, ""):
            try:
                capacity = float(data[key]) / per_mbps
            except (TypeError, ValueError, OverflowError):
                capacity = math.nan
            if not 0 <= capacity < math.inf or isinstance(data[key], bool):
                raise InputError(f"{path}: the {key} of {a}-{b} is {data[key]!r:.40}; it must be a number, 0 or more")
            return capacity
    return None


def _position(data: dict[str, Any]) -> tuple[float, float] | None:
    for keys in (("longitude", "latitude"), ("lon", "lat"), ("x", "y")):
        try:
            x, y = map(float, data.get("pos") or [data[key] for key in keys])
        except (KeyError, TypeError, ValueError):
            continue
        if math.isfinite(x + y):
            return x, y
    return None
