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
from .columns import Column, listed, squeeze
from .extra_rows import data_only
from .numbers import decimal_mark
from .request_fields import FieldReader, without_synonyms
from .sheets import not_understood, read_sheet
from .text import parse_json, read_text, report
from .workbook import is_workbook

log = logging.getLogger(__name__)

MAX_MEGABYTES = 200
MAX_REQUESTS = 2_000_000

_UTILITIES = {"alphafair": "alpha-fair", "αfair": "alpha-fair", "exponential": "exponential", "table": "table"}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_BLANKS = {"", "-", "na", "n/a", "#n/a", "null", "none"}
_WITH_DECIMALS = ("weight", "alpha", "gigabytes", "budget", "max_rate", "rate", "price", "duration")
_LIKE_JSON = re.compile(r'\s*(\[\s*[{\]]|\{\s*")')
_NUMBER_IN_TABLE = re.compile(r"\d[\d.,]*\d")
_NEEDED = "some such as from,to,start,until,rate,price"
_SAMPLED_ROWS = 1000  # to tell whether an unknown column could matter

Row = tuple[str, dict[Column, Any]]
"""Its place in the file, such as "line 7", and its cells."""


def read_requests(
    path: str | os.PathLike[str],
    topology: Topology,
    *,
    encoding: str | None = None,
    slot_seconds: float = 300,
    currency: str | None = None,
    attempts: bool = False,
) -> list[Request | Transfer]:
    """Read a CSV, JSON or .xlsx file. One InputError lists every bad row.

    With ``attempts``, a row that says when it ``arrives`` may share its id, as one more attempt of the same customer.
    """
    require_between("slot_seconds", slot_seconds, 1, 86400)
    path = Path(path)
    clock = Clock(slot_seconds, 0)
    reader = FieldReader(units.Money(currency))
    text = None if is_workbook(path) else read_text(path, MAX_MEGABYTES, encoding)
    problems: list[str] = []
    if text is not None and (path.suffix.lower() == ".json" or _LIKE_JSON.match(text)):
        rows = _json_rows(path, text)
    else:
        rows, problems = _table_rows(path, text, reader)

    requests = []
    notes: set[str] = set()
    place_of_id: dict[str, str] = {}
    starts: dict[type, str] = {}  # where each kind of start is first met
    for number, (place, cells) in enumerate(rows):
        try:
            fields = {str(column.field): _value(column, cell, reader) for column, cell in cells.items()}
            if _has_times(fields):
                notes.update(_notes_on_times(fields))
                starts.setdefault(type(fields.get("start")), place)
            terms = times.in_slots(without_synonyms(fields), clock)
            request = request_from({**terms, "id": terms.get("id") or f"r{number}"})
            endpoints(topology, request)
            is_attempt = attempts and request.arrives is not None
            if request.id in place_of_id and not is_attempt:
                raise InputError(f"{request.id!r:.80} is also the id at {place_of_id[request.id]}", "id")
            place_of_id[request.id] = place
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


def _has_times(fields: dict[str, Any]) -> bool:
    """Return whether a row says when by anything but the numbers of slots."""
    return any(type(fields.get(field)) not in (int, type(None)) for field in times.TIME_FIELDS)


def _notes_on_times(fields: dict[str, Any]) -> list[str]:
    notes = []
    if any(map(times.lacks_zone, fields.values())):
        notes.append("times with no zone are read as UTC")
    if isinstance(fields.get("end"), (datetime, time, units.Seconds)):
        notes.append("end includes the slot that holds its time; to stop at that time, call the column until")
    return notes


def _table_rows(path: Path, text: str | None, reader: FieldReader) -> tuple[list[Row], list[str]]:
    """Return the rows and their problems, and set the reader to the table's way with numbers and dates."""
    sheet = read_sheet(path, text, request_columns.is_header, MAX_REQUESTS)
    if sheet is None:
        raise not_understood(path, text, _NEEDED)
    sheet = data_only(path, sheet, request_columns.end_places(sheet.header))
    where = f"{path}, line {sheet.header_line}"
    sample = [cells for _, cells in sheet.rows[:_SAMPLED_ROWS]]
    columns = request_columns.columns(where, sheet.header, sample)
    for needed in ("src", "dst"):
        if not any(column.field == needed for column in columns):
            found = listed(sheet.header)
            raise InputError(f"{where}: the header has no {needed} column. It has {found}, and needs {_NEEDED}")
    problems = sheet.overlong(path)
    rows = []
    for line, cells in sheet.rows:
        if line not in problems:
            filled = {column: cell for column, cell in zip(columns, cells) if column.field and cell}
            rows.append((f"line {line}", filled))

    def under(*fields: str) -> list[str]:
        wanted = [column for column in columns if column.field in fields]
        return [cells[column] for column in wanted for _, cells in rows if column in cells]

    time_columns = {own: name for own, name in zip(columns, sheet.header) if own.field in times.TIME_FIELDS}
    in_days = [own for own in time_columns if not units.is_unit(own.unit)]
    time_cells = [cells[own] for own in in_days for _, cells in rows if own in cells]
    serial_dates = times.from_serial_dates(path, time_columns.values(), time_cells)
    for _, filled in rows if serial_dates else ():
        filled.update({own: serial_dates[filled[own]] for own in in_days if filled.get(own) in serial_dates})

    # A spreadsheet rewrites numbers for its locale and leaves a table's text alone, so the two may differ.
    plain = [units.split(cell)[0] for cell in under(*_WITH_DECIMALS)]
    in_tables = [number for cell in under("demand") for number in _NUMBER_IN_TABLE.findall(cell)]
    tables_have_commas = decimal_mark(in_tables, usual=None) == ","
    reader.mark = decimal_mark(plain, usual="," if tables_have_commas else sheet.usual_mark)
    reader.table_mark = decimal_mark(in_tables, usual="." if reader.mark == "." else None)
    reader.day_first = times.order_of_dates(path, under(*times.TIME_FIELDS), sheet.usually_day_first)
    return rows, list(problems.values())


def _json_rows(path: Path, text: str) -> list[Row]:
    objects = parse_json(path, text)
    if isinstance(objects, dict):
        objects = objects.get("requests")
    if not isinstance(objects, list) or not all(isinstance(given, dict) for given in objects):
        raise InputError(f'{path}: must be a list of objects, or an object with such a list under "requests"')
    if len(objects) > MAX_REQUESTS:
        raise InputError(f"{path}: has over {MAX_REQUESTS:,} requests, which is the limit")
    columns_of_keys: dict[tuple[str, ...], list[Column]] = {}
    rows = []
    for number, given in enumerate(objects, 1):
        place = f"request {number}"
        keys = tuple(given)
        if keys not in columns_of_keys:
            columns_of_keys[keys] = request_columns.columns(f"{path}, {place}", keys, [list(given.values())])
        cells = {column: cell for column, cell in zip(columns_of_keys[keys], given.values()) if column.field}
        rows.append((place, cells))
    return rows


def _value(column: Column, cell: Any, reader: FieldReader) -> Any:
    field = str(column.field)
    if cell is None:
        return None
    if field in ("id", "src", "dst"):
        return str(cell).strip() or None
    if isinstance(cell, str) and cell.strip().casefold() in _BLANKS:
        return None
    if field == "utility":
        return _UTILITIES.get(squeeze(str(cell)), str(cell))
    if field == "split":
        if str(cell).casefold() not in _FLAGS:
            raise InputError(f"must be true or false, not {cell!r:.40}", field)
        return _FLAGS[str(cell).casefold()]
    return reader.read(field, cell, column.unit)
