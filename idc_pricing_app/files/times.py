"""Times as people write them, and the slots that they mean."""

from __future__ import annotations

import contextlib
import logging
import re
from collections.abc import Iterable, Mapping
from datetime import datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from pathlib import Path
from typing import Any, Union
from zoneinfo import ZoneInfo, available_timezones

from ..model.clock import Clock
from ..model.errors import InputError, suggest
from . import units
from .units import Seconds

log = logging.getLogger(__name__)

When = Union[int, float, datetime, time]
"""A slot's number, Seconds from now, a time, or a time of day. One with no zone is UTC."""

TIME_FIELDS = ("start", "end", "until", "deadline", "arrives")
_ABBREVIATIONS = {"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_ABBREVIATIONS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11}
_OFFSET = r"(?:UTC|GMT)? ?([+−-])([01]?\d)(?::?([0-5]\d))?"
_ZONE_AT_END = re.compile(
    rf"(?i)(.*?(?:\d:\d\d(?:[.,]\d+)?(?: ?[ap]m)?|\d ?[ap]m|T\d+)) ?({_OFFSET}|(?![ap]m$)[a-z][\w/+-]*)"
)
_LIKE_A_TIME = re.compile(
    r"(?i)\d[:/-]\d|\d\. ?\d+\. ?\d{4}|\d\.\d+\.\d\d\b|\dT\d|\d ?[ap]m|[a-z]{3}.*\d\d\d\d|\d-[a-z]{3}|to(day|morrow)"
)
_DAY_AND_MONTH = re.compile(r"(?<![\d/.-])(\d\d?)([/-])(\d\d?)\2\d\d(\d\d)?(?!\d)")
_OTHER_DEFAULTS = datetime(2000, 1, 1), datetime(2004, 3, 3)  # a part that comes out as both was not given


@lru_cache(maxsize=64)
def zone(name: str, field: str = "zone") -> tzinfo:
    if offset := re.fullmatch(_OFFSET, name, re.IGNORECASE):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    if name.upper() in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[name.upper()]))
    return ZoneInfo(place(name, field))


def place(name: str, field: str = "zone") -> str:
    """Return the IANA name of a time zone, whatever its case."""
    if name.casefold() not in _places():
        raise InputError(
            f"{name!r:.40} is not a time zone; {suggest(name[:40], ['Europe/Paris', *_places().values()])}", field
        )
    return _places()[name.casefold()]


@lru_cache(maxsize=1)
def _places() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(available_timezones())}


def when(
    value: Any,
    field: str,
    mark: str | None = ".",
    unit: str = "",
    day_first: bool | None = None,
    now: float | None = None,
) -> When:
    """Read a slot or a time. ``unit`` is that of a bare number, or the zone of a time that has none.

    A date such as 1/3/2030 needs ``day_first``, and one such as tomorrow needs ``now``.
    """
    text = " ".join(str(value).split())
    if text.isdecimal() and len(text) < 16 and not unit:
        return int(text)
    if units.PLAIN.fullmatch(text) or not _LIKE_A_TIME.search(text[:200]):
        digits, own = units.split(text)
        if not re.search(r"\d", digits):
            raise _no_time(text, field)
        return units.duration(text, field, mark, "" if own else unit)
    ending = _ZONE_AT_END.fullmatch(text[:200])
    named = ending[2] if ending else "" if units.is_unit(unit) else unit
    found = _parse(ending[1] if ending else text[:200], field, day_first, now, zone(named, field) if named else None)
    if isinstance(found, datetime) and not 1971 <= found.year < 9000:
        raise _no_time(text, field)
    return found


def _no_time(text: str, field: str) -> InputError:
    return InputError(f"{text!r:.60} is not a slot's number, nor a time such as 2030-01-31T14:00Z or 14:00", field)


def _parse(text: str, field: str, day_first: bool | None, now: float | None, own: tzinfo | None) -> datetime | time:
    if re.match(r"\d{4}-\d\d-\d\d", text):
        with contextlib.suppress(ValueError):
            if (plain := datetime.fromisoformat(text)).tzinfo is None:
                return plain.replace(tzinfo=own)
    from dateutil import parser  # it is slow to load, and seldom needed

    if (near := re.match(r"(?i)to(day|morrow)( at)?", text)) and now is not None:
        day = datetime.fromtimestamp(now, own or timezone.utc).date() + timedelta(days=near[1].lower() != "day")
        text = day.isoformat() + text[near.end() :]
    if doubt := _DAY_AND_MONTH.search(text):
        if day_first is None and doubt[1] != doubt[3] and max(int(doubt[1]), int(doubt[3])) <= 12:
            raise InputError(f"in {text!r} the day or the month could come first; write it as 2030-01-31", field)
    else:
        day_first = bool(re.search(r"(?<![\d.])\d\d?\. ?\d\d?\.", text))
    text, midnight = re.subn(r"(?<![\d:])24:00(:00)?$", "00:00", text)
    try:
        one, other = (parser.parse(text, dayfirst=day_first, default=d, tzinfos=_no_zone) for d in _OTHER_DEFAULTS)
    except (ValueError, OverflowError):
        raise _no_time(text, field) from None
    if one == other:
        return one.replace(tzinfo=own) + timedelta(days=midnight)
    if (one.date(), other.date()) == tuple(default.date() for default in _OTHER_DEFAULTS):
        return one.time().replace(tzinfo=own)
    raise InputError(f"{text!r} needs a year, a month and a day", field)


def _no_zone(name: str | None, offset: int | None) -> None:
    if name or offset is not None:
        raise ValueError("the zone must come last")


def order_of_dates(path: Path, cells: Iterable[str], usual: bool) -> bool:
    """Return whether the day comes first in a file's dates such as 1/3/2030, with a note if they leave that open.

    It is the order that they show; or else the one that brings the file's times closer together; or the ``usual``.
    """
    cells = sorted({cell for cell in cells if "-" in cell or "/" in cell})
    doubtful = [found for cell in cells if (found := _DAY_AND_MONTH.search(cell)) and found[1] != found[3]]
    if shown := {int(found[1]) > 12 for found in doubtful if max(int(found[1]), int(found[3])) > 12}:
        if len(shown) > 1:
            raise InputError(f"{path}: some dates have the day first and some the month; write them as 2030-01-31")
        return shown.pop()

    def span(day_first: bool) -> float:
        moments = []
        for cell in cells[:: 1 + len(cells) // 1000]:
            with contextlib.suppress(InputError):
                if isinstance(found := when(cell, "", day_first=day_first), datetime):
                    moments.append(timestamp(found))
        return max(moments, default=0) - min(moments, default=0)

    if doubtful:
        usual = min((usual, not usual), key=span)
        first = "day" if usual else "month"
        log.warning(
            "%s: dates such as %s are read with the %s first; to be sure, write 2030-01-31", path, doubtful[0][0], first
        )
    return usual


def lacks_zone(found: When) -> bool:
    return isinstance(found, (datetime, time)) and found.tzinfo is None


def in_one_zone(fields: Mapping[str, Any]) -> dict[str, Any]:
    """In a span with a time of day, as 14:00 Europe/Paris until 15:00, the zone that is named holds for both ends."""
    span = {f: fields[f] for f in TIME_FIELDS if isinstance(fields.get(f), (datetime, time))}
    named = next((found.tzinfo for found in span.values() if found.tzinfo), None)
    if not any(isinstance(found, time) for found in span.values()):
        return dict(fields)
    return {**fields, **{f: found.replace(tzinfo=found.tzinfo or named) for f, found in span.items()}}


def timestamp(found: datetime | time, after: float = 0.0) -> float:
    """Return Unix time. A time of day is the first such that is not before ``after``."""
    own = found.tzinfo or timezone.utc
    if isinstance(found, datetime):
        return found.replace(tzinfo=own).timestamp()
    day = datetime.fromtimestamp(after, own).date()
    return next(at for n in range(3) if (at := datetime.combine(day + timedelta(n), found, own).timestamp()) >= after)


def in_slots(fields: Mapping[str, Any], clock: Clock, now: float = 0.0, first: int = 0) -> dict[str, Any]:
    """Return some fields with slots in place of times, and ``end`` or ``slots`` in place of until and duration.

    A time means the slot that holds it; as ``until``, the last slot that begins before it; and as a ``deadline``,
    the last that ends by then. ``first`` is the start where there is none.
    """

    def instant(value: When, after: float) -> float:
        if isinstance(value, (datetime, time)):
            return timestamp(value, after)
        return now + value if isinstance(value, Seconds) else clock.begins(value)  # type: ignore[arg-type]

    def slot(value: Any, after: float, back: int = 0) -> Any:
        if not isinstance(value, (datetime, time, Seconds)):
            return value
        if not abs(at := instant(value, after)) < 2e11:
            raise InputError("is too far away")
        return clock.slot(at + 1e-4) - back

    found = dict(fields)
    if all(type(found.get(f, 0)) is int for f in (*TIME_FIELDS, "slots")) and not found.keys() & {"until", "duration"}:
        return found
    found = in_one_zone(found)
    until, length, start = found.pop("until", None), found.pop("duration", None), found.get("start")
    if isinstance(found.get("slots"), Seconds):
        length = found.pop("slots")
    found.update({f: slot(found[f], now) for f in ("start", "arrives") if f in found})
    begins = instant(first if start is None else start, now) if (found.get("start") or 0) < 2**40 else 0.0
    after = min(max(begins, 0), 2e11) + 1e-3
    found.update({f: slot(found[f], after, f == "deadline") for f in ("end", "deadline") if f in found})
    for field, value in (("until", until), ("duration", length)):
        if value is None:
            continue
        if type(value) is float:
            raise InputError(f"{value:g} is not a whole number of slots; give its unit, as in 90m", field)
        span = value if isinstance(value, Seconds) or field == "until" else value * clock.slot_seconds
        ends = instant(value, after) if field == "until" else begins + span
        if not begins < ends < 2e14:
            raise InputError("must end after the start" if ends <= begins else "is too far away", field)
        if found.get("gigabytes") is not None:
            name, last = "deadline", clock.slot(ends + 1e-4) - 1
        elif field == "duration":
            name, last = "slots", clock.last_slot_before(ends) + 1 - clock.slot(begins + 1e-4)
        else:
            name, last = "end", clock.last_slot_before(ends)
        if found.get(name) not in (None, last):
            raise InputError(f"does not agree with {name}; give one of them", field)
        found[name] = last
    return found
