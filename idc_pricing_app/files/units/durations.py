"""Lengths of time, such as 90m, 1h30, 1:30 or PT90M."""

from __future__ import annotations

import re
from typing import Any

from ...model.errors import InputError
from ..numbers import number
from .quantities import MAX_CHARACTERS, scaled, split

SLOT_UNITS = ("slot", "slots")

_MINUTE = 60
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR
_WEEK = 7 * _DAY
_SECONDS_IN = {
    "ms": 1e-3,
    "s": 1, "sec": 1, "second": 1,
    "m": _MINUTE, "min": _MINUTE, "minute": _MINUTE,
    "h": _HOUR, "hr": _HOUR, "hour": _HOUR,
    "d": _DAY, "day": _DAY,
    "w": _WEEK, "wk": _WEEK, "week": _WEEK,
}  # fmt: skip
_AS_ON_A_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?")
_ISO_8601 = re.compile(r"(?i)P((?:[\d.]+[WD]){0,2})(?:T((?:[\d.]+[HMS]){1,3}))?")
_HOURS_AND_BARE_MINUTES = re.compile(r"(?i)\d+ ?h ?[0-5]\d")
_NUMBER_AND_UNIT = re.compile(r"\d[\d.,]*\s*[^\W\d]+")


class Seconds(float):
    """A length of time, where a plain number would count slots."""


def seconds_in(unit: str, field: str) -> float:
    name = unit.casefold().rstrip(".")
    size = _SECONDS_IN.get(name) or _SECONDS_IN.get(name.removesuffix("s"))
    if size is None:
        raise InputError(f"{unit!r:.40} is not a unit of time, such as s, min, h, d or slots", field)
    return size


def duration(value: Any, field: str, mark: str | None = ".", unit: str = "") -> float:
    """Return Seconds, or a plain number where there is no unit or it is slots."""
    text = str(value).strip()
    on_a_clock = _AS_ON_A_CLOCK.fullmatch(text)
    if on_a_clock:
        hours, minutes, odd_seconds = on_a_clock.groups()
        if unit and odd_seconds is None and not unit.casefold().startswith("h"):
            raise InputError(f"{text!r} would be hours and minutes, but its unit is {unit!r:.40}", field)
        return Seconds(int(hours) * _HOUR + int(minutes) * _MINUTE + int(odd_seconds or 0))

    text = _as_numbers_and_units(text)
    parts = _NUMBER_AND_UNIT.findall(text[:MAX_CHARACTERS])
    if len(parts) > 1 and "".join(parts).replace(" ", "") == text.replace(" ", ""):
        return Seconds(sum(scaled(part, field, mark, "", seconds_in) for part in parts))

    digits, own_unit = split(text)
    unit = own_unit or unit
    if not unit or unit.casefold() in SLOT_UNITS:
        slots = number(digits, mark, field)
        return int(slots) if slots.is_integer() else slots
    return Seconds(scaled(text, field, mark, unit, seconds_in))


def _as_numbers_and_units(text: str) -> str:
    """Rewrite P1DT2H as 1D2H, and 1h30 as 1h30m."""
    iso = _ISO_8601.fullmatch(text)
    if iso and any(iso.groups()):
        return "".join(iso.groups(default=""))
    if _HOURS_AND_BARE_MINUTES.fullmatch(text):
        return text + "m"
    return text


def seconds(value: Any, field: str) -> float:
    """Return a duration for which a bare number is seconds."""
    found = duration(value, field, unit="s")
    if not isinstance(found, Seconds):
        raise InputError("cannot be given in slots; write it as 90s, 5m or 1h", field)
    return float(found)
