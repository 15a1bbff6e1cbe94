"""Rates and volumes of data, in bits or bytes."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any, NamedTuple

from ...model.errors import InputError
from .quantities import scaled

_BITS_PER_BYTE = 8
_RISING_PREFIXES = "kmgtp"
_SHORT_PREFIXES = {
    "kilo": "k", "mega": "M", "giga": "G", "gig": "G", "tera": "T", "peta": "P",
    "kibi": "Ki", "mebi": "Mi", "gibi": "Gi", "tebi": "Ti", "pebi": "Pi",
}  # fmt: skip
_LONG_PREFIX = re.compile(r"(?i)^(giga|gig|kilo|[kmgtp]\wbi|mega|tera|peta)(?!t)")
_PER = re.compile(r"(?i)[\s_]+per[\s_]+|_(?=s$)")
_UNIT = re.compile(r"(?i)(?:([kmgtp])(i?))?(bits?|bytes?|octets?|b|o|be|e)?(ps|/s|/sec|/second)?")
_ETHERNET_WORDS = ("e", "be")  # as in 10GE and 10GbE, which are rates


class _DataUnit(NamedTuple):
    """The parts of a unit such as Gbit/s, in the case in which they were written. A missing part is empty."""

    multiplier: int
    prefix: str
    word: str
    per_second: str


def _parse(unit: str) -> _DataUnit | None:
    text = _PER.sub("/", unit)
    text = _LONG_PREFIX.sub(lambda prefix: _SHORT_PREFIXES.get(prefix[0].lower(), "?"), text)
    parts = _UNIT.fullmatch(re.sub(r"[\s-]", "", text))
    if not text or parts is None:
        return None
    prefix, binary, word, per_second = parts.groups(default="")
    power = _RISING_PREFIXES.index(prefix.lower()) + 1 if prefix else 0
    base = 1024 if binary else 1000
    return _DataUnit(base**power, prefix, word, per_second)


def is_data_unit(unit: str) -> bool:
    return _parse(unit) is not None


@lru_cache(maxsize=256)
def mbps_in(unit: str, field: str) -> float:
    """Return the Mbit/s in a unit of rate."""
    parts = _parse(unit)
    if parts is not None and _has_lost_its_case(parts):
        prefix = parts.prefix.upper()
        raise InputError(f"{unit!r} could be bits or bytes; write {prefix}bit/s or {prefix}B/s", field)
    if parts is None or not (parts.prefix or parts.word):
        raise InputError(f"{unit!r:.40} is not a unit of rate, such as Mbit/s, Gbps or MB/s", field)
    says_bytes = parts.word.lower().startswith(("byte", "o"))
    has_capital_b = parts.word == "B" and parts.per_second != "PS"  # people's MBPS are bits
    if not (says_bytes or has_capital_b):
        return parts.multiplier / 1e6
    if not parts.per_second:
        raise InputError(f"{unit!r} is a volume, not a rate; write {unit}/s for bytes, or Gbit/s for bits", field)
    return parts.multiplier * _BITS_PER_BYTE / 1e6


def _has_lost_its_case(rate_unit: _DataUnit) -> bool:
    """Where the case of the other letters is lost, as in mb/s or MB/S, that of the b says nothing."""
    if not rate_unit.per_second.startswith("/"):
        return False
    all_lower = rate_unit.word == "b" and rate_unit.prefix in ("m", "g", "t", "p")
    all_upper = rate_unit.word == "B" and rate_unit.per_second.isupper()
    return all_lower or all_upper


@lru_cache(maxsize=256)
def gigabytes_in(unit: str, field: str) -> float:
    parts = _parse(unit)
    if parts is None or parts.per_second or parts.word.lower() in _ETHERNET_WORDS:
        raise InputError(f"{unit!r:.40} is not a unit of volume, such as GB, TB or TiB", field)
    if parts.word == "b" and parts.prefix.isupper():
        raise InputError(f"{unit!r} could be bits or bytes; write {parts.prefix}bit or {parts.prefix}B", field)
    if parts.word.lower().startswith("bit"):
        return parts.multiplier / _BITS_PER_BYTE / 1e9
    return parts.multiplier / 1e9


def rate(value: Any, field: str, mark: str | None = ".", unit: str = "") -> float:
    """Return Mbit/s."""
    return scaled(value, field, mark, unit, mbps_in)


def volume(value: Any, field: str, mark: str | None = ".", unit: str = "") -> float:
    """Return gigabytes of 10⁹ bytes."""
    return scaled(value, field, mark, unit, gigabytes_in)
