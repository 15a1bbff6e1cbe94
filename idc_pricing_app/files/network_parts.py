"""From a file's nodes and edges to a topology: names, capacities, directions and parallel links."""

from __future__ import annotations

import html
import logging
import math
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

from ..model.errors import InputError
from ..model.topology import Link, Topology, cable_shares, fold
from . import units
from .columns import by_name, column

log = logging.getLogger(__name__)

IMPLAUSIBLE_MBPS = 1e7
"""A bare number from this on is far more likely to be in bit/s or kbit/s than to mean 10 Tbit/s."""
CAPACITY = "cap bandwidth bw speed linkspeed linkcapacity linkbandwidth rate datarate throughput maxbandwidth"
_ATTRIBUTES = by_name(capacity=CAPACITY, raw="linkspeedraw", unit="units capacityunit bandwidthunit linkspeedunits")
_UNLIMITED = ("unlimited", "inf", "infinity", "-", "n/a", "na", "none", "null")
_EXAMPLES = 3

Node = tuple[str, dict[str, Any]]
Edge = tuple[str, str, dict[str, Any]]
_Notes = dict[str, list[str]]
"""Each kind of thing that was done to a file's network, and its cases."""


class Graph(NamedTuple):
    nodes: list[Node]
    edges: list[Edge]
    directed: bool = False
    unit: str = ""
    """That of a bare capacity, if the format has one."""


class _Attribute(NamedTuple):
    """An edge's attribute, and the field and unit that its name stands for."""

    name: str
    value: Any
    field: str | None
    unit: str


def assemble(path: Path | None, graph: Graph, capacity_unit: str | None = None) -> Topology:
    """Name the sites, merge parallel links and drop loops. Each kind of thing that was done gets one note."""
    notes: _Notes = defaultdict(list)
    nodes = [(key, _with_lower_case_names(data)) for key, data in graph.nodes]
    names = _names(nodes, notes)
    cables = _cables_by_link(path, graph, names, capacity_unit or graph.unit, notes)
    totals = {link: _merged(link, parallel, notes) for link, parallel in cables.items()}
    if any(total is not None for total in totals.values()):
        unlimited = [link for link, total in totals.items() if total is None]
        notes["links with no speed count as unlimited"] = [f"{a}-{b}" for a, b in unlimited]

    first_direction: dict[frozenset[str], Link] = {}
    for link in cables:
        first_direction.setdefault(frozenset(link), link)
    pairs = list(first_direction.values())
    one_way = [(a, b) for a, b in pairs if graph.directed and (b, a) not in cables]
    notes["the file is directed, so some links lead one way only"] = [f"{a} → {b}" for a, b in one_way]
    shares = {pair: cable_shares(cables[pair]) for pair in pairs}

    positions = {}
    for key, data in nodes:
        position = _position(data)
        if position is not None:
            positions[names[key]] = position
    try:
        topology = Topology(
            names.values(),
            [(a, b, totals[a, b]) for a, b in pairs],
            positions,
            cables={pair: shares[pair] for pair in pairs if len(shares[pair]) > 1},
            directions=totals,
            one_way=one_way,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    _log_notes(path, notes, topology)
    return topology


def _with_lower_case_names(data: dict[str, Any]) -> dict[str, Any]:
    return {str(name).strip().lower(): value for name, value in data.items()}


def _cables_by_link(
    path: Path | None, graph: Graph, names: dict[str, str], usual_unit: str, notes: _Notes
) -> dict[Link, list[float | None]]:
    """Return the Mbit/s of each of a link's parallel edges. In an undirected graph, a link has its first edge's way."""
    cables: dict[Link, list[float | None]] = {}
    for source, target, data in graph.edges:
        for end in (source, target):
            if end not in names:
                raise InputError(f"{path}: the link {source}-{target} ends at {end!r}, which is not a node")
        a = names[source]
        b = names[target]
        if a == b:
            notes["dropped links from a site to itself"].append(a)
            continue
        try:
            capacity = _capacity(data, usual_unit)
        except InputError as error:
            raise InputError(f"{path}: the link {a}-{b}: {error}") from None
        link = (a, b)
        if not graph.directed and (b, a) in cables:
            link = (b, a)
        cables.setdefault(link, []).append(capacity)
    if not cables:
        raise InputError(f"{path}: has no links")
    return cables


def _log_notes(path: Path | None, notes: _Notes, topology: Topology) -> None:
    for text, cases in notes.items():
        if not cases:
            continue
        shown = ", ".join(cases[:_EXAMPLES])
        if len(cases) > _EXAMPLES:
            shown += ", ..."
        log.warning("%s: %s (%s): %s", path, text, f"{len(cases):,}", shown)
    parts = nx.number_connected_components(nx.Graph(topology.neighbours))
    if parts > 1:
        log.warning("%s: the network is in %d parts, and no route joins one to another", path, parts)


def _merged(link: Link, parallel: list[float | None], notes: _Notes) -> float | None:
    known = [capacity for capacity in parallel if capacity is not None]
    if len(parallel) > 1:
        note = "merged the parallel links of some pairs"
        if 0 < len(known) < len(parallel):
            note += ", counting those with a speed"
        notes[note].append("-".join(link))
    return sum(known) if known else None


def _names(nodes: list[Node], notes: _Notes) -> dict[str, str]:
    """Call each node by its label. A label that repeats gets the node's id as well."""
    labels = {}
    for key, data in nodes:
        label = next((data[field] for field in ("label", "name") if data.get(field) is not None), "")
        labels[key] = " ".join(html.unescape(str(label)).split()) or key
    counts = Counter(map(fold, labels.values()))
    for key, label in labels.items():
        if counts[fold(label)] > 1:
            labels[key] = f"{label}-{key}"
            while fold(labels[key]) in counts:
                labels[key] += "+"
            counts[fold(labels[key])] = 1
            notes["sites that share a label were renamed"].append(labels[key])
    return labels


def _capacity(data: dict[str, Any], usual_unit: str) -> float | None:
    """Return Mbit/s. The Internet Topology Zoo's raw speed comes before its rounded one, and capacity before both."""
    given = [(str(name), value) for name, value in data.items() if value not in (None, "")]
    attributes = [_Attribute(name, value, *column(name, _ATTRIBUTES)) for name, value in given]
    speeds = [attribute for attribute in attributes if attribute.field in ("capacity", "raw")]
    if not speeds:
        return None
    speed = max(speeds, key=_precedence)
    if speed.field == "raw":
        return _mbps(speed.value, speed.name, "bit/s")
    unit_beside = next((str(attribute.value) for attribute in attributes if attribute.field == "unit"), "")
    return _mbps(speed.value, speed.name, speed.unit or unit_beside or usual_unit)


def _precedence(speed: _Attribute) -> tuple[bool, bool]:
    return speed.name.lower().startswith("cap"), speed.field == "raw"


def _mbps(value: Any, key: str, unit: str) -> float | None:
    if not any(character.isdigit() for character in str(value)):
        if str(value).casefold() in _UNLIMITED:
            return None
        raise InputError(f"is {value!r:.40}; it must be a number, with or without a unit", key)
    capacity = units.rate(value, key, ".", unit)
    if not 0 <= capacity < math.inf:
        raise InputError(f"is {value!r:.40}; it must be a number, 0 or more", key)
    if capacity >= IMPLAUSIBLE_MBPS and not (unit or units.split(value)[1]):
        raise InputError(
            f"{capacity:,.0f} Mbit/s is not plausible. Give the file's unit, as in --capacity-unit bit/s "
            "(in a config, capacity_unit)",
            key,
        )
    return capacity


def _position(data: dict[str, Any]) -> tuple[float, float] | None:
    for keys in (("longitude", "latitude"), ("lon", "lat"), ("x", "y")):
        try:
            x, y = map(float, data.get("pos") or [data[key] for key in keys])
        except (KeyError, TypeError, ValueError):
            continue
        if math.isfinite(x + y):
            return x, y
    return None
