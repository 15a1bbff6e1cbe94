"""The columns of a file of requests. One that is not known is refused if it could change the result."""

from __future__ import annotations

import contextlib
import difflib
import logging
import re
from collections.abc import Sequence
from typing import Any

from ..model.errors import InputError
from . import units
from .columns import DESTINATION, MAX_HEADER_CELLS, SOURCE, Column, by_name, column, listed, squeeze

log = logging.getLogger(__name__)

_FIELDS = by_name(
    id="requestid",
    src=SOURCE,
    dst=DESTINATION,
    start="begin begins starts starttime startsat startat startdate begintime firstslot slot",
    end="lastslot endtime",
    until="till untiltime",
    slots="numslots slotcount",
    duration="length for",
    deadline="due",
    arrives="",
    rate="bandwidth bw speed throughput bitrate datarate",
    price="unitprice maxprice limit pricelimit limitprice bid bidprice willingnesstopay",
    gigabytes="volume size datavolume",
    budget="",
    max_rate="maxbandwidth",
    utility="",
    weight="",
    alpha="",
    demand="",
    routes="",
    max_hops="",
    split="",
)
_TELLING = re.compile(
    r"start|begin|^end|end$|until|finish|stop|time|date|^day|when|hour|minute|slot|durat|period|deadline|wait|"
    r"rate$|^rate|bandw|capac|price|cost$|amount|budget|currenc|unit|zone|^tz$|volum|quantit|qty|demand|route|hops|"
    r"^via$|^path$|repeat|recur|direction"
)
_HARMLESS = re.compile(
    r"^(unnamed|note|remark|comment|created|updated|priority|index|row|line|ticket|n$|no$|nr$)|(id|number)$"
)
_LIKE_A_TIME = re.compile(r"\d[:/]\d|\d{4}-\d\d-")
_ENDING_FIELDS = {"end", "until", "slots", "duration", "gigabytes"}
_FEWEST_HEADER_FIELDS = 3
_MISSPELT_SIMILARITY = 0.8  # by difflib's ratio


def _named(name: str) -> Column:
    """A unit alone, such as Gbps or hours, names the field that it measures."""
    found = column(name, _FIELDS)
    if found.field or len(name) < 2:
        return found
    with contextlib.suppress(InputError):
        units.gigabytes_in(name, "gigabytes")
        return Column("gigabytes", name)
    with contextlib.suppress(InputError):
        units.mbps_in(name, "rate")
        return Column("rate", name)
    with contextlib.suppress(InputError):
        units.seconds_in(name, "duration")
        if name.casefold().endswith("s"):  # "hours" is a length, but "hour" may be a time of day
            return Column("duration", name)
    return found


def is_header(cells: list[str]) -> bool:
    fields = {_named(cell).field for cell in cells[:MAX_HEADER_CELLS]} - {None}
    return len(fields) >= _FEWEST_HEADER_FIELDS


def end_places(names: Sequence[str]) -> list[int]:
    return [place for place, name in enumerate(names) if _named(name).field in ("src", "dst")]


def columns(where: str, names: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[Column]:
    """Return what each name stands for. ``rows`` are some of the cells under them."""
    found = [_named(name) for name in names]
    fields = [field for field, _ in found]
    absent_spellings = [spelling for spelling, field in _FIELDS.items() if field not in fields]
    ignored = []
    for place, (name, field) in enumerate(zip(names, fields)):
        if field and fields.count(field) > 1:
            both = " and ".join(repr(other) for other, known in zip(names, fields) if known == field)
            raise InputError(f"{where}: there are two columns for {field}, {both}; keep one")
        if field or not name:
            continue
        unknown = f"{where}: {name!r:.60} is not a field"
        close = difflib.get_close_matches(squeeze(name), absent_spellings, n=1, cutoff=_MISSPELT_SIMILARITY)
        if close:
            raise InputError(f"{unknown}; did you mean {_FIELDS[close[0]]!r}? If not, begin its name with 'note'")
        cells = [str(row[place]) for row in rows if place < len(row) and row[place] not in ("", None)]
        if _could_matter(name, found[place].unit, cells, fields):
            raise InputError(f"{unknown}, and could change the result. If it does not, begin its name with 'note'")
        ignored.append(name)
    if ignored:
        log.warning("%s: ignored %s", where, listed(ignored))
    return found


def _could_matter(name: str, unit: str, cells: list[str], fields: list[str | None]) -> bool:
    squeezed = squeeze(name)
    if not cells or not squeezed:
        return False
    if _HARMLESS.search(squeezed) and "slot" not in squeezed:
        return False
    if _TELLING.search(squeezed) or units.is_unit(unit) or all(map(_is_quantity_or_time, cells)):
        return True
    # Plain numbers may be meant for a field that would otherwise get its default.
    has_a_default = "start" not in fields or _ENDING_FIELDS.isdisjoint(fields)
    return has_a_default and all(units.PLAIN.fullmatch(cell) for cell in cells)


def _is_quantity_or_time(cell: str) -> bool:
    _, unit = units.split(cell)
    return units.is_unit(unit) or bool(_LIKE_A_TIME.search(cell))
