"""A spreadsheet's serial dates, such as 47484.5 for noon on 1 January 2030."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

log = logging.getLogger(__name__)

_DAY_ZERO = datetime(1899, 12, 30)
_FIRST = 36526  # 2000-01-01
_LAST = 73050  # 2099-12-31
_FIVE_DIGITS = re.compile(r"[0-9]{5}([.,][0-9]+)?")


def from_serial_dates(path: Path, names: Iterable[str], cells: Iterable[str]) -> dict[str, str]:
    """Return the time for each cell that is a serial date, with a note. ``names`` are those of the cells' columns.

    Whole numbers could be slots. They are dates only beside some that have a fraction, or under a name that says so.
    """
    candidates = sorted({cell for cell in cells if _FIVE_DIGITS.fullmatch(cell)})
    days = {cell: float(cell.replace(",", ".")) for cell in candidates}
    days = {cell: day for cell, day in days.items() if _FIRST <= day <= _LAST}
    if not days:
        return {}
    example = next(iter(days))
    if all(day.is_integer() for day in days.values()) and not any("date" in name.casefold() for name in names):
        log.warning("%s: %s is read as a slot's number; if it is a date, put date in its column's name", path, example)
        return {}
    times = {cell: (_DAY_ZERO + timedelta(seconds=round(day * 86400))).isoformat() for cell, day in days.items()}
    log.warning(
        "%s: numbers such as %s are read as a spreadsheet's dates, that one as %s", path, example, times[example]
    )
    return times
