"""A file of requests, as CSV, JSON or a workbook."""

from __future__ import annotations

import logging
import os
import re
from datetime import datetime, time
from pathlib import Path
from typing import Any

from ..model.clock import Clock
from ..model.errors import InputError, require_between
from ..model.requests import Request, Transfer, endpoints
from ..model.terms import request_from
from ..model.topology import Topology
from . import request_columns, times, units
from .columns import Column, squeeze
from .numbers import decimal_mark
from .request_fields import FieldReader, without_synonyms
from .sheets import read_sheet
from .text import parse_json, read_text, report
from .workbook import is_workbook

log = logging.getLogger(__name__)

MAX_MEGABYTES = 200
MAX_REQUESTS = 2_000_000

_UTILITIES = {"alphafair": "alpha-fair", "αfair": "alpha-fair", "exponential": "exponential", "table": "table"}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_BLANKS = {"", "-", "na", "n/a", "#n/a", "null", "none"}
_WITH_DECIMALS = ("weight", "alpha", "gigabytes", "budget", "max_rate", "rate", "price", "duration")

Row = tuple[str, dict[Column, Any]]


def read_requests(
    path: str | os.PathLike[str],
    topology: Topology,
    *,
    encoding: str | None = None,
    slot_seconds: float = 300,
    currency: str | None = None,
) -> list[Request | Transfer]:
    """Read a CSV, JSON or .xlsx file. One InputError lists every bad row."""
    require_between("slot_seconds", slot_seconds, 1, 86400)
    path, clock, reader = Path(path), Clock(slot_seconds, 0), FieldReader(units.Money(currency))
    text = None if is_workbook(path) else read_text(path, MAX_MEGABYTES, encoding)
    if text is not None and (path.suffix.lower() == ".json" or re.match(r'\s*(\[\s*[{\]]|\{\s*")', text)):
        rows, problems = _json_rows(path, text), list[str]()
    else:
        rows, problems = _table_rows(path, text, reader)
    requests, notes = [], set[str]()
    seen: dict[str, str] = {}
    starts: dict[type, str] = {}  # where each kind of start is first met
    for n, (place, cells) in enumerate(rows):
        try:
            fields = {str(column.field): _value(column, cell, reader) for column, cell in cells.items()}
            if any(type(fields.get(f)) not in (int, type(None)) for f in times.TIME_FIELDS):
                notes.update(_notes_on_times(fields))
                starts.setdefault(type(fields.get("start")), place)
            terms = times.in_slots(without_synonyms(fields), clock)
            request = request_from({**terms, "id": terms.get("id") or f"r{n}"})
            endpoints(topology, request)
            if request.id in seen:
                raise InputError(f"{request.id!r:.80} is also the id at {seen[request.id]}", "id")
            seen[request.id] = place
            requests.append(request)
        except InputError as error:
            problems.append(f"{path}, {place}: {error}")
    if time in starts and datetime in starts:
        problems.append(f"{path}, {starts[time]}: start: needs a date, as {starts[datetime]} has one")
    report(problems)
    if not requests:
        raise InputError(f"{path}: holds no requests")
    for note in sorted(notes):
        log.warning("%s: %s", path, note)
    return requests


def _notes_on_times(fields: dict[str, Any]) -> list[str]:
    notes = ["times with no zone are read as UTC"] * any(map(times.lacks_zone, fields.values()))
    if isinstance(fields.get("end"), (datetime, time, units.Seconds)):
        notes.append("end includes the slot that holds its time; to stop at that time, call the column until")
    return notes


def _table_rows(path: Path, text: str | None, reader: FieldReader) -> tuple[list[Row], list[str]]:
    """Return the rows and their problems, and set the reader to the table's way with numbers and dates."""
    sheet = read_sheet(path, text, request_columns.is_header, MAX_REQUESTS)
    if sheet is None:
        raise InputError(f"{path}: no header was found; the table needs one such as from,to,start,until,rate,price")
    where = f"{path}, line {sheet.header_line}"
    columns = request_columns.columns(where, sheet.header, [cells for _, cells in sheet.rows[:1000]])
    for needed in {"src", "dst"} - {column.field for column in columns}:
        raise InputError(f"{where}: the header has no {needed} column")
    problems = sheet.overlong(path)
    rows = [
        (f"line {line}", {column: cell for column, cell in zip(columns, cells) if column.field and cell})
        for line, cells in sheet.rows
        if line not in problems
    ]

    def under(*fields: str) -> list[str]:
        wanted = [column for column in columns if column.field in fields]
        return [cells[column] for column in wanted for _, cells in rows if column in cells]

    # A spreadsheet rewrites numbers for its locale and leaves a table's text alone, so the two may differ.
    plain = [units.split(cell)[0] for cell in under(*_WITH_DECIMALS)]
    in_tables = [part for cell in under("demand") for part in re.findall(r"\d[\d.,]*\d", cell)]
    reader.mark = decimal_mark(plain, "," if decimal_mark(in_tables, None) == "," else sheet.usual_mark)
    reader.table_mark = decimal_mark(in_tables, "." if reader.mark == "." else None)
    reader.day_first = times.order_of_dates(path, under(*times.TIME_FIELDS), sheet.delimiter == ";")
    return rows, list(problems.values())


def _json_rows(path: Path, text: str) -> list[Row]:
    entries = parse_json(path, text)
    entries = entries.get("requests") if isinstance(entries, dict) else entries
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f'{path}: must be a list of objects, or an object with such a list under "requests"')
    if len(entries) > MAX_REQUESTS:
        raise InputError(f"{path}: has over {MAX_REQUESTS:,} requests, which is the limit")
    columns: dict[tuple[str, ...], list[Column]] = {}
    rows = []
    for n, entry in enumerate(entries, 1):
        if (keys := tuple(entry)) not in columns:
            columns[keys] = request_columns.columns(f"{path}, request {n}", keys, [list(entry.values())])
        rows.append((f"request {n}", {c: cell for c, cell in zip(columns[keys], entry.values()) if c.field}))
    return rows


def _value(column: Column, cell: Any, reader: FieldReader) -> Any:
    field = str(column.field)
    if field in ("id", "src", "dst"):
        return None if cell is None else str(cell).strip() or None
    if cell is None or (isinstance(cell, str) and cell.strip().casefold() in _BLANKS):
        return None
    if field == "utility":
        return _UTILITIES.get(squeeze(str(cell)), str(cell))
    if field == "split":
        if str(cell).casefold() not in _FLAGS:
            raise InputError(f"must be true or false, not {cell!r:.40}", field)
        return _FLAGS[str(cell).casefold()]
    return reader.read(field, cell, column.unit)
