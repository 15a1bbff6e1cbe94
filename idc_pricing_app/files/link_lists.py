"""Topologies that are a list of links: a table of them, and REPETITA's format."""

from __future__ import annotations

import logging
import re
from pathlib import Path

from ..model.errors import InputError
from ..model.topology import fold
from . import units
from .columns import DESTINATION, SOURCE, by_name, column
from .network_parts import CAPACITY, Edge, Graph
from .numbers import decimal_mark, number
from .sheets import read_sheet
from .text import report

log = logging.getLogger(__name__)

MAX_LINKS = 200_000
_COLUMNS = by_name(
    a=f"{SOURCE} sitea nodea site1 node1 u",
    b=f"{DESTINATION} siteb nodeb site2 node2 z v",
    capacity=f"{CAPACITY} capacityab",
    back="capacityba",
    unit="units capacityunit",
)


def _is_header(cells: list[str]) -> bool:
    return {"a", "b"} <= {column(cell, _COLUMNS).field for cell in cells[:200]}


def table(path: Path, text: str | None) -> Graph | None:
    """A row is a link in both directions, unless another row or ``capacity_ba`` gives the way back."""
    if (sheet := read_sheet(path, text, _is_header, MAX_LINKS)) is None:
        return None
    columns = [column(name, _COLUMNS) for name in sheet.header]
    fields, where = [field for field, _ in columns], f"{path}, line {sheet.header_line}"
    if twice := [field for field in fields if field and fields.count(field) > 1]:
        raise InputError(f"{where}: there are two columns for {twice[0]}; keep one")
    for n, name in enumerate(sheet.header):
        if not fields[n] and "capacity" not in fields and re.fullmatch(r"(?i)[kmgt](bps|bit/s|b/s)", name):
            fields[n], columns[n] = "capacity", columns[n]._replace(unit=name)
    if ignored := [name for name, field in zip(sheet.header, fields) if name and not field]:
        if "capacity" not in fields:
            raise InputError(
                f"{where}: no column is called capacity, and {ignored[0]!r:.40} is not known; rename or drop it"
            )
        log.warning("%s: ignored %s", where, ", ".join(f"{name!r:.40}" for name in ignored[:20]))
    rows, problems = (
        [(line, dict(zip(fields, cells))) for line, cells in sheet.rows],
        list(sheet.overlong(path).values()),
    )
    speeds = [units.split(row.get(field, ""))[0] for _, row in rows for field in ("capacity", "back")]
    mark, names = decimal_mark(speeds, sheet.usual_mark), dict[str, str]()
    listed = {(fold(row.get("a", "")), fold(row.get("b", ""))) for _, row in rows}
    edges: list[Edge] = []
    for line, row in rows:
        try:
            if not (row.get("a") and row.get("b")):
                raise InputError("a link needs two sites")
            a, b = (names.setdefault(fold(row[end]), row[end]) for end in "ab")
            there, back = (
                _speed(row.get(field), row.get("unit") or columns[fields.index(field)].unit, mark)
                if field in row
                else None
                for field in ("capacity", "back")
            )
        except InputError as error:
            problems.append(f"{path}, line {line}: {error}")
            continue
        edges.append((a, b, {"capacity": there}))
        if (fold(b), fold(a)) not in listed and not (back and units.rate(back, "capacity") == 0):
            edges.append((b, a, {"capacity": back or there}))
    report(problems)
    return Graph([(name, {}) for name in names.values()], edges, directed=True)


def _speed(cell: str | None, unit: str, mark: str | None) -> str | None:
    """Return a cell with a decimal point, and with its column's unit."""
    digits, own = units.split(cell or "")
    return f"{number(digits, mark, 'capacity')!r} {own or unit}" if re.search(r"\d", digits) else cell


def is_repetita(text: str) -> bool:
    return bool(re.match(r"(?i)\s*NODES +\d+\s*\n", text))


def repetita(path: Path, text: str) -> Graph:
    """Its links are directed, name their nodes by position, and are in kbit/s."""
    graph, section, announced = Graph([], [], directed=True, unit="kbit/s"), "", []
    for line, content in enumerate(text.split("\n"), 1):
        words = content.split()
        if len(words) == 2 and words[0].upper() in ("NODES", "EDGES") and words[1].isdecimal():
            section = words[0].upper()
            announced.append(words[1])
        elif words and [word.lower() for word in words[:2]] not in (["label", "x"], ["label", "src"]):
            if len(words) < (3 if section == "NODES" else 5):
                raise InputError(f"{path}, line {line}: must be 'label x y' or 'label src dest weight bw delay'")
            if section == "NODES":
                graph.nodes.append((str(len(graph.nodes)), dict(zip(("label", "x", "y"), words))))
            else:
                graph.edges.append((words[1], words[2], {"bw": words[4]}))
    if announced != (found := [str(len(graph.nodes)), str(len(graph.edges))]):
        raise InputError(f"{path}: announces {' and '.join(announced)} nodes and edges, and has {' and '.join(found)}")
    return graph
