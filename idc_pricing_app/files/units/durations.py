"""Lengths of time, such as 90m, 1h30, 1:30 or PT90M."""

from __future__ import annotations

import re
from typing import Any

from ...model.clock import LONGEST_TERM_MONTHS, MONTH_SECONDS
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
_MONTHS_IN = {"mo": 1, "mon": 1, "mth": 1, "month": 1, "y": 12, "yr": 12, "year": 12}
_MIXED = "must be a whole number of months, as 3 months or P3M; for any other length, give days or until"
_ISO_8601_MONTHS = re.compile(r"(?i)P(?:([\d.]+)Y)?(?:([\d.]+)M)?")
_AS_ON_A_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?")
_ISO_8601 = re.compile(r"(?i)P((?:[\d.]+[WD]){0,2})(?:T((?:[\d.]+[HMS]){1,3}))?")
_HOURS_AND_BARE_MINUTES = re.compile(r"(?i)\d+ ?h ?[0-5]\d")
_NUMBER_AND_UNIT = re.compile(r"\d[\d.,]*\s*[^\W\d]+")


class Seconds(float):
    """A length of time, where a plain number would count slots."""


class Months(Seconds):
    """Calendar months where there is a start to count them from, and elsewhere 730 hours each."""

    @property
    def count(self) -> int:
        return round(self / MONTH_SECONDS)


def seconds_in(unit: str, field: str) -> float:
    name = unit.casefold().rstrip(".")
    size = _SECONDS_IN.get(name) or _SECONDS_IN.get(name.removesuffix("s"))
    if name.removesuffix("s") in _MONTHS_IN:
        size = _MONTHS_IN[name.removesuffix("s")] * MONTH_SECONDS
    if size is None:
        raise InputError(f"{unit!r:.40} is not a unit of time, such as s, min, h, d, months or slots", field)
    return size


def duration(value: Any, field: str, mark: str | None = ".", unit: str = "") -> float:
    """Return Seconds, or a plain number where there is no unit or it is slots."""
    text = str(value).strip()
    months = _months(text if split(text)[1] or not unit else f"{text} {unit}", field, mark)
    if months is not None:
        return months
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


def _months(text: str, field: str, mark: str | None) -> Months | None:
    iso = _ISO_8601_MONTHS.fullmatch(text)
    if iso and any(iso.groups()):
        text = "".join(f"{count}{name}" for count, name in zip(iso.groups(), ("y", "mo")) if count)
    parts = [split(part) for part in _NUMBER_AND_UNIT.findall(text[:MAX_CHARACTERS])]
    sizes = [_MONTHS_IN.get(name.casefold().removesuffix("s")) for _, name in parts]
    if not any(sizes) and not re.match(r"(?i)P[\d.]+[YM]", text):
        return None
    if not all(sizes) or "".join(map("".join, parts)) != text.replace(" ", "").rstrip("."):
        raise InputError(_MIXED, field)
    count = sum(number(digits, mark, field) * (size or 0) for (digits, _), size in zip(parts, sizes))
    if not float(count).is_integer():
        raise InputError(_MIXED, field)
    return Months(count * MONTH_SECONDS)


def refuse_capital_m(value: Any, field: str) -> None:
    """1M is how carriers write a month, and 1m is a minute."""
    found = re.fullmatch(r"(\d\d?) ?M", str(value).strip())
    if found and int(found[1]) <= LONGEST_TERM_MONTHS:
        raise InputError(f"{found[0]!r} could be minutes or months; write {found[1]}min or {found[1]} months", field)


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
