"""The rows of a table that are no data: one of units under the header, and totals."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from ..model.errors import InputError
from .columns import column
from .sheets import Sheet
from .units import MAX_CHARACTERS, is_unit

log = logging.getLogger(__name__)

_TOTAL = re.compile(r"(?i)\b((sub|grand)[ -]?)?totals?\b|^sum(me)?\b|^gesamt")
_BLANK = {"", "-", "–"}
_MOST_LISTED = 5


def data_only(path: Path, sheet: Sheet, ends: Sequence[int]) -> Sheet:
    """Move a row of units into the header, and leave out totals. ``ends`` are the columns that data must fill."""

    def lacks_an_end(cells: list[str]) -> bool:
        return any(place >= len(cells) or cells[place] in _BLANK for place in ends)

    rows = [(line, cells) for line, cells in sheet.rows if not _BLANK.issuperset(cells)]
    header = sheet.header
    if rows and lacks_an_end(rows[0][1]) and _are_units(rows[0][1]):
        header = _with_units(f"{path}, line {rows[0][0]}", header, rows[0][1])
        rows = rows[1:]
    totals = {line for line, cells in rows if lacks_an_end(cells) and _is_labelled_a_total(cells)}
    if totals:
        lines = ", ".join(map(str, sorted(totals)[:_MOST_LISTED])) + (", ..." if len(totals) > _MOST_LISTED else "")
        log.warning("%s, line %s: skipped as a total", path, lines)
        rows = [(line, cells) for line, cells in rows if line not in totals]
    return sheet._replace(header=header, rows=rows)


def _unit(cell: str) -> str:
    return "" if cell in _BLANK else re.sub(r"(?i)^in ", "", cell[:MAX_CHARACTERS].strip("()[] "))


def _are_units(cells: list[str]) -> bool:
    has_numbers = any(character.isdigit() for cell in cells for character in cell)
    return not has_numbers and any(is_unit(unit) or unit.upper() == "UTC" for unit in map(_unit, cells))


def _with_units(where: str, header: list[str], cells: list[str]) -> list[str]:
    names = list(header)
    for place, (name, unit) in enumerate(zip(header, map(_unit, cells))):
        own_unit = column(name, {}).unit
        if unit and own_unit and own_unit != unit:
            raise InputError(f"{where}: gives {unit!r:.40} as the unit of {name!r:.40}, which has its own; keep one")
        if unit and not own_unit:
            names[place] = f"{name} ({unit})"
    return names


def _is_labelled_a_total(cells: list[str]) -> bool:
    return any(_TOTAL.search(cell[:MAX_CHARACTERS]) for cell in cells)
