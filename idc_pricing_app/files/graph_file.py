"""Topologies as other tools save them. The kind of a file is told by its content."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from ..model.errors import InputError
from ..model.topology import Topology
from . import TOPOLOGY_KINDS, link_lists, sndlib, units
from .network_parts import Graph, Node, assemble
from .sheets import not_understood
from .text import HEAD_CHARACTERS, parse_json, read_text, safe_xml
from .workbook import is_workbook

MAX_MEGABYTES = 50
_LIKE_A_CONFIG = re.compile(r"""\b(links|topology|sites)["']?\s*:""")
# networkx lets all of these escape from a broken file.
_PARSER_ERRORS = (nx.NetworkXError, ParseError, ValueError, LookupError, TypeError, AttributeError, RecursionError)


def read_graph(path: Path, capacity_unit: str | None = None) -> Topology | None:
    """Read a graph file. Return None if it is a config."""
    if capacity_unit:
        units.mbps_in(capacity_unit, "capacity_unit")
    text = None if is_workbook(path) else read_text(path, MAX_MEGABYTES)
    graph = _from_text(path, text) if text else None
    if graph is None:
        graph = link_lists.table(path, text)
    if graph is not None:
        return assemble(path, graph, capacity_unit)
    if text is None or not _LIKE_A_CONFIG.search(text):
        needed = f"a link's two ends and its speed, as a,b,capacity. A topology is {TOPOLOGY_KINDS}"
        raise not_understood(path, text, needed)
    return None


def _from_text(path: Path, text: str) -> Graph | None:
    suffix = path.suffix.lower()
    try:
        if sndlib.is_sndlib(text) and "<graphml" not in text[:HEAD_CHARACTERS]:
            return sndlib.graph(path, text)
        if link_lists.is_repetita(text):
            return link_lists.repetita(path, text)
        if text.lstrip().startswith("<") or suffix == ".graphml":
            graph = nx.parse_graphml(safe_xml(path, text), force_multigraph=True)
        elif suffix == ".gml" or re.search(r"^[ \t]*graph\s*\[", text, re.MULTILINE):
            graph = _parse_gml(text)
        elif suffix == ".json" or re.match(r'\s*\{.*"nodes"', text, re.DOTALL):
            return _node_link(path, parse_json(path, text))
        else:
            return None
    except InputError:
        raise
    except _PARSER_ERRORS as error:
        raise InputError(f"{path}: is not a graph that can be read: {error}") from None
    defaults = graph.graph.get("edge_default", {})
    nodes = [(str(node), data) for node, data in graph.nodes(data=True)]
    edges = [(str(a), str(b), {**defaults, **data}) for a, b, data in graph.edges(data=True)]
    return Graph(nodes, edges, graph.is_directed())


def _parse_gml(text: str) -> nx.Graph:
    """networkx refuses parallel links unless the file announces them, and all but ASCII."""
    text = re.sub(r"(?m)^[ \t]*multigraph\s+\d", "", text)
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    return nx.parse_gml(text, label=None)


def _node_link(path: Path, document: Any) -> Graph:
    try:
        nodes = [_node(listed) for listed in document["nodes"]]
        links = document["links"] if "links" in document else document["edges"]
        edges = [(str(link["source"]).strip(), str(link["target"]).strip(), link) for link in links]
    except (KeyError, TypeError) as error:
        missing = f"{error} is missing; " if isinstance(error, KeyError) else ""
        shape = '{"nodes": [{"id": "a"}, ...], "links": [{"source": "a", "target": "b"}, ...]}'
        raise InputError(f"{path}: {missing}node-link JSON is {shape}") from None
    for key, count in Counter(key for key, _ in nodes).items():
        if count > 1:
            raise InputError(f"{path}: two nodes have the id {key!r}")
    directed = str(document.get("directed")).lower() in ("true", "1")
    return Graph(nodes, edges, directed)


def _node(listed: Any) -> Node:
    attributes = listed if isinstance(listed, dict) else {"id": listed}
    key = attributes["id"] if "id" in attributes else attributes["name"]
    return str(key).strip(), attributes
