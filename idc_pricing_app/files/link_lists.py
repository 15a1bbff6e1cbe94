"""Topologies that are a list of links: a table of them, and REPETITA's format."""

from __future__ import annotations

import logging
import re
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.topology import fold
from . import inventories, units
from .columns import DESTINATION, SOURCE, Column, by_name, column, fields_named, listed
from .extra_rows import data_only
from .network_parts import CAPACITY, Edge, Graph, Node
from .numbers import decimal_mark, number
from .sheets import Sheet, read_sheet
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
_RATE_UNIT = re.compile(r"(?i)[kmgt](bps|bit/s|b/s)")
_REPETITA_FIELDS = {"NODES": 3, "EDGES": 5}  # the fewest on a line of each section
_REPETITA_HEADERS = (["label", "x"], ["label", "src"])


def _is_header(cells: list[str]) -> bool:
    return {"a", "b"} <= fields_named(cells, _COLUMNS) | inventories.end_columns(cells).keys()


def _end_places(header: list[str]) -> dict[str, int]:
    """The usual names come before an inventory's."""
    fields = [column(name, _COLUMNS).field for name in header]
    return inventories.end_columns(header) | {end: fields.index(end) for end in "ab" if end in fields}


def _in_service(path: Path, rows: list[tuple[int, dict[Any, str]]]) -> list[tuple[int, dict[Any, str]]]:
    left_out = {line: row for line, row in rows if inventories.is_out_of_service(row.get("status", ""))}
    if left_out:
        cases = [f"{row.get('a')}-{row.get('b')} is {row['status']}" for row in left_out.values()]
        log.warning("%s: left out the links that are not in service (%d): %s", path, len(cases), listed(cases))
    return [(line, row) for line, row in rows if line not in left_out]


def table(path: Path, text: str | None) -> Graph | None:
    """A row is a link in both directions, unless another row or ``capacity_ba`` gives the way back."""
    sheet = read_sheet(path, text, _is_header, MAX_LINKS)
    if sheet is None:
        return None
    sheet = data_only(path, sheet, list(_end_places(sheet.header).values()))
    columns = _columns(path, sheet)
    fields = [field for field, _ in columns]
    unit_of = dict(columns)
    rows = _in_service(path, [(line, dict(zip(fields, cells))) for line, cells in sheet.rows])
    speeds = [row.get(field, "") for _, row in rows for field in ("capacity", "back")]
    mark = decimal_mark((units.split(speed)[0] for speed in speeds), sheet.usual_mark)
    directions_given = {(fold(row.get("a", "")), fold(row.get("b", ""))) for _, row in rows}
    if not {"a", "b"} <= fields_named(sheet.header, _COLUMNS):  # in an inventory, each row is a circuit of its own
        directions_given = set()

    problems = list(sheet.overlong(path).values())
    first_spelling: dict[str, str] = {}
    edges: list[Edge] = []
    for line, row in rows:
        try:
            if not (row.get("a") and row.get("b")):
                raise InputError("a link needs two sites")
            a = first_spelling.setdefault(fold(row["a"]), row["a"])
            b = first_spelling.setdefault(fold(row["b"]), row["b"])
            there = _speed(row.get("capacity"), row.get("unit") or unit_of.get("capacity", ""), mark)
            back = _speed(row.get("back"), row.get("unit") or unit_of.get("back", ""), mark)
        except InputError as error:
            problems.append(f"{path}, line {line}: {error}")
            continue
        edges.append((a, b, {"capacity": there}))
        if (fold(b), fold(a)) in directions_given:
            continue
        is_one_way = bool(back) and units.rate(back, "capacity") == 0
        if not is_one_way:
            edges.append((b, a, {"capacity": back or there}))
    report(problems)
    return Graph([(name, {}) for name in first_spelling.values()], edges, directed=True)


def _columns(path: Path, sheet: Sheet) -> list[Column]:
    where = f"{path}, line {sheet.header_line}"
    columns = [column(name, _COLUMNS) for name in sheet.header]
    fields = [field for field, _ in columns]
    for field in fields:
        if field and fields.count(field) > 1:
            raise InputError(f"{where}: there are two columns for {field}; keep one")

    for end, place in _end_places(sheet.header).items():
        columns[place] = Column(end)
    speed = None if "capacity" in fields else inventories.speed_column(sheet.header)
    if speed is not None:
        columns[speed[0]] = Column("capacity", unit=speed[1])
    states = [place for place, name in enumerate(sheet.header) if column(name, inventories.STATE_NAMES).field]
    if states:
        columns[states[0]] = Column("status")
    fields = [field for field, _ in columns]
    has_capacity = "capacity" in fields
    ignored = []
    for place, name in enumerate(sheet.header):
        if fields[place] or not name:
            continue
        if not has_capacity and _RATE_UNIT.fullmatch(name):
            columns[place] = Column("capacity", unit=name)
            has_capacity = True
        else:
            ignored.append(name)
    if ignored and not has_capacity:
        raise InputError(
            f"{where}: no column is called capacity, and {ignored[0]!r:.40} is not known; rename or drop it. "
            f"It has the columns {listed(sheet.header)}"
        )
    if ignored:
        log.warning("%s: ignored %s", where, listed(ignored))
    return columns


def _speed(cell: str | None, unit: str, mark: str | None) -> str | None:
    """Return a cell with a decimal point, and with its column's unit."""
    digits, own_unit = units.split(cell or "")
    if not re.search(r"\d", digits):
        return cell
    return f"{number(digits, mark, 'capacity')!r} {own_unit or unit}"


def is_repetita(text: str) -> bool:
    return bool(re.match(r"(?i)\s*NODES +\d+\s*\n", text))


def repetita(path: Path, text: str) -> Graph:
    """Its links are directed, name their nodes by position, and are in kbit/s."""
    nodes: list[Node] = []
    edges: list[Edge] = []
    section = "EDGES"  # that of any line before the first heading
    announced = []
    for line, content in enumerate(text.split("\n"), 1):
        words = content.split()
        if not words or [word.lower() for word in words[:2]] in _REPETITA_HEADERS:
            continue
        if len(words) == 2 and words[0].upper() in _REPETITA_FIELDS and words[1].isdecimal():
            section = words[0].upper()
            announced.append(words[1])
        elif len(words) < _REPETITA_FIELDS[section]:
            raise InputError(f"{path}, line {line}: must be 'label x y' or 'label src dest weight bw delay'")
        elif section == "NODES":
            label, x, y, *_ = words
            nodes.append((str(len(nodes)), {"label": label, "x": x, "y": y}))
        else:
            _label, src, dst, _weight, bandwidth, *_ = words
            edges.append((src, dst, {"bw": bandwidth}))
    found = [str(len(nodes)), str(len(edges))]
    if announced != found:
        raise InputError(f"{path}: announces {' and '.join(announced)} nodes and edges, and has {' and '.join(found)}")
    return Graph(nodes, edges, directed=True, unit="kbit/s")
