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
from ..model.topology import Topology, cable_shares, fold
from . import units
from .columns import by_name, column

log = logging.getLogger(__name__)

IMPLAUSIBLE_MBPS = 1e7
"""A bare number from this on is far more likely to be in bit/s or kbit/s than to mean 10 Tbit/s."""
CAPACITY = "cap bandwidth bw speed linkspeed linkcapacity linkbandwidth rate datarate throughput maxbandwidth"
_ATTRIBUTES = by_name(capacity=CAPACITY, raw="linkspeedraw", unit="units capacityunit bandwidthunit linkspeedunits")
_EXAMPLES = 3

Node = tuple[str, dict[str, Any]]
Edge = tuple[str, str, dict[str, Any]]


class Graph(NamedTuple):
    nodes: list[Node]
    edges: list[Edge]
    directed: bool = False
    unit: str = ""
    """That of a bare capacity, if the format has one."""


def assemble(path: Path | None, graph: Graph, capacity_unit: str | None = None) -> Topology:
    """Name the sites, merge parallel links and drop loops. Each kind of thing that was done gets one note."""
    notes: dict[str, list[str]] = defaultdict(list)
    nodes = [(key, {str(name).strip().lower(): value for name, value in data.items()}) for key, data in graph.nodes]
    names = _names(nodes, notes)
    found: dict[tuple[str, str], list[float | None]] = {}
    for source, target, data in graph.edges:
        for end in (source, target):
            if end not in names:
                raise InputError(f"{path}: the link {source}-{target} ends at {end!r}, which is not a node")
        a, b = names[source], names[target]
        if a == b:
            notes["dropped links from a site to itself"].append(a)
            continue
        try:
            capacity = _capacity(data, capacity_unit or graph.unit)
        except InputError as error:
            raise InputError(f"{path}: the link {a}-{b}: {error}") from None
        found.setdefault((b, a) if not graph.directed and (b, a) in found else (a, b), []).append(capacity)
    if not found:
        raise InputError(f"{path}: has no links")
    totals = {link: _merged(link, parallel, notes) for link, parallel in found.items()}
    if any(total is not None for total in totals.values()):
        notes["links with no speed count as unlimited"] = [f"{a}-{b}" for (a, b), c in totals.items() if c is None]
    pairs = list({frozenset(link): link for link in reversed(found)}.values())
    pairs.sort(key={link: n for n, link in enumerate(found)}.__getitem__)
    one_way = [(a, b) for a, b in pairs if graph.directed and (b, a) not in found]
    notes["the file is directed, so some links lead one way only"] = [f"{a} → {b}" for a, b in one_way]
    try:
        topology = Topology(
            names.values(),
            [(*pair, totals[pair]) for pair in pairs],
            {names[key]: position for key, data in nodes if (position := _position(data))},
            cables={pair: shares for pair in pairs if len(shares := cable_shares(found[pair])) > 1},
            directions=totals,
            one_way=one_way,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for text, cases in notes.items():
        if cases:
            shown = ", ".join(cases[:_EXAMPLES]) + ", ..." * (len(cases) > _EXAMPLES)
            log.warning("%s: %s (%s): %s", path, text, f"{len(cases):,}", shown)
    if (parts := nx.number_connected_components(nx.Graph(topology.neighbours))) > 1:
        log.warning("%s: the network is in %d parts, and no route joins one to another", path, parts)
    return topology


def _merged(link: tuple[str, str], parallel: list[float | None], notes: dict[str, list[str]]) -> float | None:
    known = [capacity for capacity in parallel if capacity is not None]
    if len(parallel) > 1:
        partly = ", counting those with a speed" * (0 < len(known) < len(parallel))
        notes["merged the parallel links of some pairs" + partly].append("-".join(link))
    return sum(known) if known else None


def _names(nodes: list[Node], notes: dict[str, list[str]]) -> dict[str, str]:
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
    given = [(column(str(key), _ATTRIBUTES), str(key), value) for key, value in data.items() if value not in (None, "")]
    speeds = [entry for entry in given if entry[0].field in ("capacity", "raw")]
    if not speeds:
        return None
    (field, unit), key, value = min(speeds, key=lambda e: (not e[1].lower().startswith("cap"), e[0].field != "raw"))
    beside = next((str(value) for known, _, value in given if known.field == "unit"), "")
    unit = "bit/s" if field == "raw" else unit or beside or usual_unit
    if not any(character.isdigit() for character in str(value)):
        if str(value).casefold() in ("unlimited", "inf", "infinity", "-", "n/a", "na", "none", "null"):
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
