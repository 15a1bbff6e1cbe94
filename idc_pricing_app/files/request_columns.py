"""The columns of a file of requests. One that is not known is refused if it could change the result."""

from __future__ import annotations

import difflib
import logging
import re
from collections.abc import Sequence
from typing import Any

from ..model.errors import InputError
from . import units
from .columns import DESTINATION, SOURCE, Column, by_name, column, squeeze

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
    **dict.fromkeys(("utility", "weight", "alpha", "demand", "routes", "max_hops", "split"), ""),
)
_TELLING = re.compile(
    r"start|begin|^end|end$|until|finish|stop|time|date|^day|when|hour|minute|slot|durat|period|deadline|wait|"
    r"rate$|^rate|bandw|capac|price|cost$|amount|budget|currenc|unit|zone|^tz$|volum|quantit|qty|demand|route|hops|"
    r"^via$|^path$|repeat|recur|direction"
)
_HARMLESS = re.compile(
    r"^(unnamed|note|remark|comment|created|updated|priority|index|row|line|ticket|n$|no$|nr$)|(id|number)$"
)


def _named(name: str) -> Column:
    """A unit alone, such as Gbps or hours, names the field that it measures."""
    if (found := column(name, _FIELDS)).field or len(name) < 2:
        return found
    for field, size in (("gigabytes", units.gigabytes_in), ("rate", units.mbps_in), ("duration", units.seconds_in)):
        try:
            size(name, field)
            return Column(field, name) if field != "duration" or name.casefold().endswith("s") else found
        except InputError:
            pass
    return found


def is_header(cells: list[str]) -> bool:
    return len({_named(cell).field for cell in cells[:200]} - {None}) >= 3


def columns(where: str, names: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[Column]:
    """Return what each name stands for. ``rows`` are some of the cells under them."""
    found = [_named(name) for name in names]
    fields = [field for field, _ in found]
    absent, ignored = [key for key, known in _FIELDS.items() if known not in fields], []
    for n, (name, field) in enumerate(zip(names, fields)):
        if field and fields.count(field) > 1:
            both = " and ".join(repr(other) for other, known in zip(names, fields) if known == field)
            raise InputError(f"{where}: there are two columns for {field}, {both}; keep one")
        if field or not name:
            continue
        close = [_FIELDS[key] for key in difflib.get_close_matches(squeeze(name), absent, 1, 0.8)]
        cells = [str(row[n]) for row in rows if n < len(row) and row[n] not in ("", None)]
        if close or _could_matter(name, found[n].unit, cells, fields):
            guess = f"; did you mean {close[0]!r}? If not" if close else ", and could change the result. If it does not"
            raise InputError(f"{where}: {name!r:.60} is not a field{guess}, begin its name with 'note'")
        ignored.append(name)
    if ignored:
        log.warning("%s: ignored %s", where, ", ".join(f"{name!r:.40}" for name in ignored[:20]))
    return found


def _could_matter(name: str, unit: str, cells: list[str], fields: list[str | None]) -> bool:
    if not cells or not squeeze(name) or (_HARMLESS.search(squeeze(name)) and "slot" not in squeeze(name)):
        return False
    if _TELLING.search(squeeze(name)) or units.is_unit(unit):
        return True
    parts = [units.split(cell) for cell in cells]
    if all(units.is_unit(own) or re.search(r"\d[:/]\d|\d{4}-\d\d-", cell) for cell, (_, own) in zip(cells, parts)):
        return True
    # Plain numbers may be meant for a field that would otherwise get its default.
    defaulted = "start" not in fields or not {"end", "until", "slots", "duration", "gigabytes"} & set(fields)
    return defaulted and all(units.PLAIN.fullmatch(cell) for cell in cells)
