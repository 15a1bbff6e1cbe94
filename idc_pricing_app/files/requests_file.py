"""A file of requests, as CSV or JSON."""

from __future__ import annotations

import difflib
import logging
import os
import re
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..model.errors import InputError
from ..model.requests import Request, Transfer, endpoints
from ..model.terms import FIELDS, NUMBER_FIELDS, TEXT_FIELDS, WHOLE_FIELDS, request_from
from ..model.topology import Topology
from .numbers import decimal_mark, number
from .sheets import read_sheet
from .text import parse_json, read_text, report

log = logging.getLogger(__name__)

MAX_MEGABYTES = 200
MAX_REQUESTS = 2_000_000

_NAMES = {field.replace("_", ""): field for field in FIELDS} | {"source": "src", "destination": "dst"}
_UTILITIES = {"alphafair": "alpha-fair", "αfair": "alpha-fair", "exponential": "exponential", "table": "table"}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_BLANKS = {"", "-", "na", "n/a", "#n/a", "null", "none"}

Row = tuple[str, dict[str, Any]]


class Marks(NamedTuple):
    """A file's decimal marks; None where it does not show one."""

    plain: str | None
    in_tables: str | None


def read_requests(
    path: str | os.PathLike[str], topology: Topology, *, encoding: str | None = None
) -> list[Request | Transfer]:
    """Read a CSV or JSON file. One InputError lists every bad row."""
    path = Path(path)
    text = read_text(path, MAX_MEGABYTES, encoding)
    is_json = path.suffix.lower() == ".json" or re.match(r'\s*(\[\s*[{\]]|\{\s*")', text)
    rows, marks, problems = _json_rows(path, text) if is_json else _csv_rows(path, text)
    requests = []
    seen: dict[str, str] = {}
    for n, (place, cells) in enumerate(rows):
        try:
            terms = {field: _value(field, cell, marks) for field, cell in cells.items()}
            request = request_from({**terms, "id": terms.get("id") or f"r{n}"})
            endpoints(topology, request)
            if request.id in seen:
                raise InputError(f"{request.id!r:.80} is also the id at {seen[request.id]}", "id")
            seen[request.id] = place
            requests.append(request)
        except InputError as error:
            problems.append(f"{path}, {place}: {error}")
    report(problems)
    if not requests:
        raise InputError(f"{path}: holds no requests")
    return requests


@lru_cache(maxsize=1024)
def _squeeze(name: str) -> str:
    """Return a name without its case, spacing, punctuation or unit in brackets."""
    return re.sub(r"[(\[].*?[)\]]|[\W_]", "", name.casefold())


def _columns(where: str, names: list[str]) -> list[str | None]:
    """Return the field that each name stands for. A near miss is an error, since it would be ignored."""
    fields = [_NAMES.get(_squeeze(name)) for name in names]
    for name, field in zip(names, fields):
        if field and fields.count(field) > 1:
            raise InputError(f"{where}: there are two columns for {field}; keep one")
        absent = [key for key, known in _NAMES.items() if known not in fields]
        close = [] if field else difflib.get_close_matches(_squeeze(name), absent, 1, 0.8)
        close += [key for key in absent if not field and _squeeze(name) in (key + "slot", key + "time")]
        if close:
            raise InputError(f"{where}: {name!r} is not a field; did you mean {_NAMES[close[0]]!r}? If not, rename it")
    if ignored := [name for name, field in zip(names, fields) if name and not field]:
        log.warning("%s: ignored %s", where, ", ".join(f"{name!r:.40}" for name in ignored[:20]))
    return fields


def _csv_rows(path: Path, text: str) -> tuple[list[Row], Marks, list[str]]:
    def is_header(cells: list[str]) -> bool:
        return len({_NAMES.get(_squeeze(cell)) for cell in cells} - {None}) >= 3

    sheet = read_sheet(path, text, is_header, MAX_REQUESTS)
    if sheet is None:
        raise InputError(f"{path}: no header was found; the table needs one such as id,src,dst,start,end,demand")
    fields = _columns(f"{path}, line {sheet.header_line}", sheet.header)
    for needed in ("src", "dst"):
        if needed not in fields:
            raise InputError(f"{path}, line {sheet.header_line}: the header has no {needed} column")
    rows, problems = [], []
    width = max(n for n, name in enumerate(sheet.header, 1) if name)
    for line, cells in sheet.rows:
        if any(cells[width:]):
            problems.append(
                f"{path}, line {line}: has more cells than the header's {width}; "
                f"put quotes round a value that holds {sheet.delimiter!r}"
            )
        else:
            rows.append((f"line {line}", {field: cell for field, cell in zip(fields, cells) if field and cell}))

    # A spreadsheet rewrites numbers for its locale and leaves a table's text alone, so the two may differ.
    usual = None if sheet.delimiter == ";" else "."
    plain = [cells[field] for _, cells in rows for field in NUMBER_FIELDS if field in cells]
    in_tables = [part for _, cells in rows if "demand" in cells for part in re.split(r"[\s:;|]+|, ", cells["demand"])]
    plain_mark = decimal_mark(plain, "," if decimal_mark(in_tables, None) == "," else usual)
    return rows, Marks(plain_mark, decimal_mark(in_tables, "." if plain_mark == "." else None)), problems


def _json_rows(path: Path, text: str) -> tuple[list[Row], Marks, list[str]]:
    entries = parse_json(path, text)
    entries = entries.get("requests") if isinstance(entries, dict) else entries
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f'{path}: must be a list of objects, or an object with such a list under "requests"')
    if len(entries) > MAX_REQUESTS:
        raise InputError(f"{path}: has over {MAX_REQUESTS:,} requests, which is the limit")
    columns: dict[tuple[str, ...], list[str | None]] = {}
    rows = []
    for n, entry in enumerate(entries, 1):
        if (keys := tuple(entry)) not in columns:
            columns[keys] = _columns(f"{path}, request {n}", list(keys))
        rows.append((f"request {n}", {field: cell for field, cell in zip(columns[keys], entry.values()) if field}))
    return rows, Marks(".", "."), []


def _value(field: str, cell: Any, marks: Marks) -> Any:
    if field in TEXT_FIELDS and field != "utility":
        return None if cell is None else str(cell).strip() or None
    if cell is None or (isinstance(cell, str) and cell.strip().casefold() in _BLANKS):
        return None
    if field == "utility":
        return _UTILITIES.get(_squeeze(str(cell)), str(cell))
    if field == "split":
        if str(cell).casefold() not in _FLAGS:
            raise InputError(f"must be true or false, not {cell!r:.40}", field)
        return _FLAGS[str(cell).casefold()]
    if field == "demand":
        return read_steps(cell, marks.in_tables)
    value = number(str(cell), marks.plain, field)
    return int(value) if field in WHOLE_FIELDS and value.is_integer() else value


def read_steps(cell: Any, mark: str | None = ".") -> list[list[float]]:
    """Read a table: ``price:rate price:rate`` as text, or a list of pairs."""
    steps = cell
    if isinstance(cell, str):
        steps = [step.split(":") for step in re.split(r"[;|,]?\s+|[;|]", re.sub(r"\s*:\s*", ":", cell.strip()))]
    if not isinstance(steps, list) or not all(isinstance(step, list) and len(step) == 2 for step in steps):
        raise InputError(f"{cell!r:.60} is not steps of price and rate, such as 30:500 45:200", "demand")
    return [[number(str(value), mark, "demand") for value in step] for step in steps]
