"""From a text to a slot's number, a time or a time of day."""

from __future__ import annotations

import contextlib
import logging
import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any, Union

from ...model.errors import InputError
from .. import units
from .zones import OFFSET, zone

log = logging.getLogger(__name__)

When = Union[int, float, datetime, time]
"""A slot's number, Seconds from now, a time, or a time of day. One with no zone is UTC."""

_MOST_SLOT_DIGITS = 15
_YEARS = range(1971, 9000)
_MONTHS = 12
_SAMPLED_DATES = 1000  # about so many of a file's times are enough to tell how far apart they lie

_ZONE_AT_END = re.compile(
    rf"(?i)(.*?(?:\d:\d\d(?:[.,]\d+)?(?: ?[ap]m)?|\d ?[ap]m|T\d+)) ?({OFFSET}|(?![ap]m$)[a-z][\w/+-]*)"
)
_LIKE_A_TIME = re.compile(
    r"(?i)\d[:/-]\d|\d\. ?\d+\. ?\d{4}|\d\.\d+\.\d\d\b|\dT\d|\d ?[ap]m|[a-z]{3}.*\d\d\d\d|\d-[a-z]{3}|to(day|morrow)"
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_TODAY_OR_TOMORROW = re.compile(r"(?i)to(day|morrow)( at)?")
_DAY_AND_MONTH = re.compile(r"(?<![\d/.-])(?P<first>\d\d?)([/-])(?P<second>\d\d?)\2\d\d(\d\d)?(?!\d)")
_DOTTED_DATE = re.compile(r"(?<![\d.])\d\d?\. ?\d\d?\.")  # its day always comes first
_END_OF_DAY = re.compile(r"(?<![\d:])24:00(:00)?$")

# A text is read twice. A part of the date that comes out as both of these was not given.
_ONE_DEFAULT = datetime(2000, 1, 1)
_OTHER_DEFAULT = datetime(2004, 3, 3)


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
    if text.isdecimal() and len(text) <= _MOST_SLOT_DIGITS and not unit:
        return int(text)
    local_text = text[: units.MAX_CHARACTERS]
    if units.PLAIN.fullmatch(text) or not _LIKE_A_TIME.search(local_text):
        digits, own_unit = units.split(text)
        if not re.search(r"\d", digits):
            raise _no_time(text, field)
        return units.duration(text, field, mark, "" if own_unit else unit)

    with_zone = _ZONE_AT_END.fullmatch(local_text)
    own_zone = None
    if with_zone:
        local_text = with_zone[1]
        own_zone = zone(with_zone[2], field)
    elif unit and not units.is_unit(unit):
        own_zone = zone(unit, field)
    found = _parse(local_text, field, day_first, now, own_zone)
    if isinstance(found, datetime) and found.year not in _YEARS:
        raise _no_time(text, field)
    return found


def _no_time(text: str, field: str) -> InputError:
    return InputError(f"{text!r:.60} is not a slot's number, nor a time such as 2030-01-31T14:00Z or 14:00", field)


def _parse(
    text: str, field: str, day_first: bool | None, now: float | None, own_zone: tzinfo | None
) -> datetime | time:
    if _ISO_DATE.match(text):
        with contextlib.suppress(ValueError):
            iso = datetime.fromisoformat(text)
            if iso.tzinfo is None:
                return iso.replace(tzinfo=own_zone)
    from dateutil import parser  # it is slow to load, and seldom needed

    if now is not None:
        text = _with_a_date_for_today(text, now, own_zone)
    day_and_month = _DAY_AND_MONTH.search(text)
    if day_and_month is None:
        day_first = bool(_DOTTED_DATE.search(text))
    elif day_first is None and _order_matters(day_and_month) and not _shows_its_order(day_and_month):
        raise InputError(f"in {text!r} the day or the month could come first; write it as 2030-01-31", field)
    text, days_later = _END_OF_DAY.subn("00:00", text)
    try:
        one = parser.parse(text, dayfirst=day_first, default=_ONE_DEFAULT, tzinfos=_no_zone)
        other = parser.parse(text, dayfirst=day_first, default=_OTHER_DEFAULT, tzinfos=_no_zone)
    except (ValueError, OverflowError):
        raise _no_time(text, field) from None
    if one == other:
        return one.replace(tzinfo=own_zone) + timedelta(days=days_later)
    if one.date() == _ONE_DEFAULT.date() and other.date() == _OTHER_DEFAULT.date():
        return one.time().replace(tzinfo=own_zone)
    raise InputError(f"{text!r} needs a year, a month and a day", field)


def _with_a_date_for_today(text: str, now: float, own_zone: tzinfo | None) -> str:
    """Put a date in place of the word today or tomorrow."""
    word = _TODAY_OR_TOMORROW.match(text)
    if word is None:
        return text
    day = datetime.fromtimestamp(now, own_zone or timezone.utc).date()
    if word[1].lower() == "morrow":
        day += timedelta(days=1)
    return day.isoformat() + text[word.end() :]


def _no_zone(name: str | None, offset: int | None) -> None:
    if name or offset is not None:
        raise ValueError("the zone must come last")


def _order_matters(date: re.Match[str]) -> bool:
    return date["first"] != date["second"]


def _shows_its_order(date: re.Match[str]) -> bool:
    return max(int(date["first"]), int(date["second"])) > _MONTHS


def order_of_dates(path: Path, cells: Iterable[str], usual: bool) -> bool:
    """Return whether the day comes first in a file's dates such as 1/3/2030, with a note if they leave that open.

    It is the order that they show; or else the one that brings the file's times closer together; or the ``usual``.
    """
    texts = sorted({cell for cell in cells if "-" in cell or "/" in cell})
    dates = [date for date in map(_DAY_AND_MONTH.search, texts) if date and _order_matters(date)]
    if not dates:
        return usual
    shown_orders = {int(date["first"]) > _MONTHS for date in dates if _shows_its_order(date)}
    if len(shown_orders) > 1:
        raise InputError(f"{path}: some dates have the day first and some the month; write them as 2030-01-31")
    if shown_orders:
        return shown_orders.pop()

    sample = texts[:: 1 + len(texts) // _SAMPLED_DATES]
    day_first = usual
    if _seconds_spanned(sample, day_first=not usual) < _seconds_spanned(sample, day_first=usual):
        day_first = not usual
    first = "day" if day_first else "month"
    log.warning(
        "%s: dates such as %s are read with the %s first; to be sure, write 2030-01-31", path, dates[0][0], first
    )
    return day_first


def _seconds_spanned(texts: list[str], *, day_first: bool) -> float:
    moments = []
    for text in texts:
        with contextlib.suppress(InputError):
            found = when(text, "", day_first=day_first)
            if isinstance(found, datetime):
                moments.append(timestamp(found))
    return max(moments, default=0) - min(moments, default=0)


def lacks_zone(found: When) -> bool:
    return isinstance(found, (datetime, time)) and found.tzinfo is None


def timestamp(found: datetime | time, after: float = 0.0) -> float:
    """Return Unix time. A time of day is the first such that is not before ``after``."""
    own_zone = found.tzinfo or timezone.utc
    if isinstance(found, datetime):
        return found.replace(tzinfo=own_zone).timestamp()
    day = datetime.fromtimestamp(after, own_zone).date()
    while True:
        moment = datetime.combine(day, found, own_zone).timestamp()
        if moment >= after:
            return moment
        day += timedelta(days=1)
