"""Time zones, by offset, abbreviation or place."""

from __future__ import annotations

import re
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from ...model.errors import InputError, suggest

OFFSET = r"(?:UTC|GMT)? ?([+−-])([01]?\d)(?::?([0-5]\d))?"
_HOURS_AHEAD = {
    "UTC": 0, "GMT": 0, "Z": 0,
    "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
    "JST": 9, "AEST": 10, "AEDT": 11,
    "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip


@lru_cache(maxsize=64)
def zone(name: str, field: str = "zone") -> tzinfo:
    offset = re.fullmatch(OFFSET, name, re.IGNORECASE)
    if offset:
        sign, hours, minutes = offset.groups(default="0")
        ahead = timedelta(hours=int(hours), minutes=int(minutes))
        return timezone(ahead if sign == "+" else -ahead)
    if name.upper() in _HOURS_AHEAD:
        return timezone(timedelta(hours=_HOURS_AHEAD[name.upper()]))
    return ZoneInfo(place(name, field))


def place(name: str, field: str = "zone") -> str:
    """Return the IANA name of a time zone, whatever its case."""
    places = _places()
    if name.casefold() not in places:
        hint = suggest(name[:40], ["Europe/Paris", *places.values()])
        raise InputError(f"{name!r:.40} is not a time zone; {hint}", field)
    return places[name.casefold()]


@lru_cache(maxsize=1)
def _places() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(available_timezones())}
