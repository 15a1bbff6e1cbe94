"""Rates, volumes, durations and money as people write them. A unit is read, or refused with the cause.

Each reader takes a value, the field to name in an error, the decimal mark, and the unit that a bare number has,
such as the one in its column's header.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any, Callable

from ..model.errors import InputError
from ..model.money import Currency
from .numbers import PLAIN, number

_PARTS = re.compile(r"([^\d.,+−-]*)([+−-]?[.,]?\d(?:[\d.,'’]|\s(?=\d))*(?:[eE][+-]?\d+)?)(.*)", re.DOTALL)
_PLAIN_STEPS = re.compile(r"(?:\d+(?:\.\d+)?:\d+(?:\.\d+)?(?: |$))+")
_PREFIXES = {"kilo": "k", "mega": "M", "giga": "G", "gig": "G", "tera": "T", "peta": "P"}
_PREFIXES |= {f"{word}bi": f"{word[0].upper()}i" for word in ("ki", "me", "gi", "te", "pe")}
_DATA = re.compile(r"(?:([kmgtp])(i?))?(bits?|bytes?|octets?|b|o|be|e)?(ps|/s|/sec|/second)?", re.IGNORECASE)
_SECONDS = {"ms": 1e-3, **dict.fromkeys(("s", "sec", "second"), 1), **dict.fromkeys(("m", "min", "minute"), 60)}
_SECONDS |= {**dict.fromkeys(("h", "hr", "hour"), 3600), "d": 86400, "day": 86400}
_SECONDS |= dict.fromkeys(("w", "wk", "week"), 7 * 86400)
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "TWD", "ARS", "CLP", "COP")
_SIGNS = {"$": _DOLLARS, "DOLLAR": _DOLLARS, "¥": ("JPY", "CNY"), "KR": ("SEK", "NOK", "DKK", "ISK")}
_SIGNS |= {
    sign: (code,)
    for code, signs in {
        "USD": "US$", "CAD": "C$ CA$", "AUD": "A$ AU$", "NZD": "NZ$", "SGD": "S$", "HKD": "HK$", "BRL": "R$",
        "EUR": "€ EURO", "GBP": "£ POUND", "INR": "₹", "KRW": "₩", "PLN": "ZŁ", "TRY": "₺", "ILS": "₪",
    }.items()
    for sign in signs.split()
}  # fmt: skip


class Seconds(float):
    """A length of time, where a plain number would count slots."""


def split(value: Any) -> tuple[str, str]:
    """Return a text's number, and whatever stands before and after it."""
    text = str(value).strip()
    found = None if PLAIN.fullmatch(text) else _PARTS.fullmatch(text[:200])
    return (found[2], f"{found[1].strip()} {found[3].strip()}".strip()) if found and not text[200:] else (text, "")


def _data(unit: str) -> tuple[float, str, str] | None:
    """Return a unit of data's multiplier, its word for bits or bytes, and its ending for a second."""
    text = re.sub(r"[\s_]+per[\s_]+|_(?=s$)", "/", unit, flags=re.IGNORECASE)
    text = re.sub(
        r"(?i)^(giga|gig|kilo|[kmgtp]\wbi|mega|tera|peta)(?!t)", lambda m: _PREFIXES.get(m[0].lower(), "?"), text
    )
    if not text or not (found := _DATA.fullmatch(re.sub(r"[\s-]", "", text))):
        return None
    power = "kmgtp".index(found[1].lower()) + 1 if found[1] else 0
    return (1024 if found[2] else 1000) ** power, (found[1] or "") + ":" + (found[3] or ""), found[4] or ""


@lru_cache(maxsize=256)
def mbps_in(unit: str, field: str) -> float:
    """Return the Mbit/s in a unit of rate."""
    if found := _data(unit):
        multiplier, (prefix, word), ending = found[0], found[1].split(":"), found[2]
        # Where the case of the other letters is lost, that of the b says nothing. People's Mbps and MBPS are bits.
        if ending.startswith("/") and ((word == "b" and prefix in tuple("mgtp")) or (word == "B" and ending.isupper())):
            raise InputError(
                f"{unit!r} could be bits or bytes; write {prefix.upper()}bit/s or {prefix.upper()}B/s", field
            )
        in_bytes = word.lower().startswith(("by", "o")) or (word == "B" and ending != "PS")
        if in_bytes and not ending:
            raise InputError(f"{unit!r} is a volume, not a rate; write {unit}/s for bytes, or Gbit/s for bits", field)
        if prefix or word:
            return multiplier * (8 if in_bytes else 1) / 1e6
    raise InputError(f"{unit!r:.40} is not a unit of rate, such as Mbit/s, Gbps or MB/s", field)


@lru_cache(maxsize=256)
def gigabytes_in(unit: str, field: str) -> float:
    if (found := _data(unit)) and not found[2] and not found[1].lower().endswith((":e", ":be")):
        prefix, word = found[1].split(":")
        if word == "b" and prefix.isupper():
            raise InputError(f"{unit!r} could be bits or bytes; write {prefix}bit or {prefix}B", field)
        return found[0] / (8 if word.lower().startswith("bit") else 1) / 1e9
    raise InputError(f"{unit!r:.40} is not a unit of volume, such as GB, TB or TiB", field)


def seconds_in(unit: str, field: str) -> float:
    name = unit.casefold().rstrip(".")
    if found := _SECONDS.get(name) or _SECONDS.get(name.removesuffix("s")):
        return found
    raise InputError(f"{unit!r:.40} is not a unit of time, such as s, min, h, d or slots", field)


def _scaled(value: Any, field: str, mark: str | None, unit: str, size: Callable[[str, str], float]) -> float:
    digits, own = split(value)
    found = number(digits, mark, field)
    return float(f"{found * size(own or unit, field):.15g}") if own or unit else found


def rate(value: Any, field: str, mark: str | None = ".", unit: str = "") -> float:
    """Return Mbit/s."""
    return _scaled(value, field, mark, unit, mbps_in)


def volume(value: Any, field: str, mark: str | None = ".", unit: str = "") -> float:
    """Return gigabytes of 10⁹ bytes."""
    return _scaled(value, field, mark, unit, gigabytes_in)


def duration(value: Any, field: str, mark: str | None = ".", unit: str = "") -> float:
    """Return Seconds, or a plain number where there is no unit or it is slots."""
    text = str(value).strip()
    if on_a_clock := re.fullmatch(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?", text):
        if unit and not on_a_clock[3] and not unit.casefold().startswith("h"):
            raise InputError(f"{text!r} would be hours and minutes, but its unit is {unit!r:.40}", field)
        return Seconds(sum(int(part or 0) * size for part, size in zip(on_a_clock.groups(), (3600, 60, 1))))
    if iso := re.fullmatch(r"(?i)P((?:[\d.]+[WD]){0,2})(?:T((?:[\d.]+[HMS]){1,3}))?", text):
        text = iso[1] + (iso[2] or "") or text
    if re.fullmatch(r"(?i)\d+ ?h ?[0-5]\d", text):
        text += "m"
    parts = re.findall(r"\d[\d.,]*\s*[^\W\d]+", text[:200])
    if len(parts) > 1 and "".join(parts).replace(" ", "") == text.replace(" ", ""):
        return Seconds(sum(_scaled(part, field, mark, "", seconds_in) for part in parts))
    digits, own = split(text)
    if (own or unit).casefold() in ("", "slot", "slots"):
        found = number(digits, mark, field)
        return int(found) if found.is_integer() else found
    return Seconds(_scaled(text, field, mark, unit, seconds_in))


def seconds(value: Any, field: str) -> float:
    """Return a duration for which a bare number is seconds."""
    if not isinstance(found := duration(value, field, unit="s"), Seconds):
        raise InputError("cannot be given in slots; write it as 90s, 5m or 1h", field)
    return float(found)


def currency_code(text: str, field: str) -> str:
    import iso4217  # reading its table takes a moment

    if text.upper() not in iso4217.raw_table:
        raise InputError(f"{text!r:.40} is not an ISO 4217 currency, such as USD or EUR", field)
    return text.upper()


def currency(code: str | None) -> Currency:
    if code is None:
        return Currency()
    import iso4217

    digits = iso4217.Currency(code).exponent
    return Currency(code) if digits is None else Currency(code, digits)


class Money:
    """Reads amounts in one currency: the one that is given, or else whichever the first amounts name."""

    def __init__(self, currency: str | None = None) -> None:
        self._possible, self._name = {currency} if currency else None, currency

    def amount(
        self, value: Any, field: str, mark: str | None = ".", unit: str = "", *, per_rate: bool = False
    ) -> float:
        """Return an amount. With ``per_rate`` it is for one Mbit/s, and may be written for another unit of rate."""
        digits, own = split(value)
        found = number(digits, mark, field)
        if not (own or unit):
            return found
        (sign, per), (column_sign, column_per) = _sign_and_per(own), _sign_and_per(unit)
        for given in filter(None, (column_sign, sign)):
            self._note(given, field)
        if not (per := per or column_per):
            return found
        if per_rate and _data(per):
            return float(f"{found / mbps_in(per, field):.15g}")
        meaning = "one Mbit/s over all of the time asked for" if per_rate else "the whole"
        raise InputError(f"cannot be given per {per!r:.40}; it is the amount for {meaning}", field)

    def _note(self, sign: str, field: str) -> None:
        name = sign.upper().rstrip(".")
        codes = set(_SIGNS.get(name) or _SIGNS.get(name.removesuffix("S")) or [currency_code(sign.strip("$ "), field)])
        if self._possible is not None and not (codes := codes & self._possible):
            raise InputError(f"is in {sign}, but the currency is {self._name}, and money is not converted", field)
        self._possible, self._name = codes, self._name or sign


def _sign_and_per(unit: str) -> tuple[str, str]:
    sign, *per = re.split(r"(?i)/|(?<![a-z])per[\s_]", unit, maxsplit=1)
    return sign.strip(" _"), "".join(per).strip(" ()")


def is_unit(text: str) -> bool:
    """Return whether a text is, or was surely meant as, a unit of any kind."""
    if _data(text) or text.casefold() in ("slot", "slots"):
        return True
    for read in (seconds_in, lambda unit, field: Money().amount(1, field, unit=unit, per_rate=True)):
        try:
            read(text, "")
            return bool(text)
        except InputError:
            pass
    return False


def split_steps(cell: Any) -> list[list[Any]]:
    """Return the prices and rates, unread, of ``price:rate price:rate`` or of a list of pairs."""
    steps = cell
    if isinstance(cell, str):
        text = re.sub(r" ?: ?", ":", " ".join(cell.split()))
        steps = [step.split(":") for step in re.split(r" ?[;|] ?|,? (?=[^ :]{0,8}\d[^:]{0,60}:)", text)]
    if not isinstance(steps, list) or not all(
        isinstance(step, list) and len(step) == 2 and not re.search(r"\d \d", f"{step[0]}:{step[1]}") for step in steps
    ):
        raise InputError(f"{cell!r:.60} is not steps of price and rate, such as 30:500 45:200", "demand")
    return steps


def steps(cell: Any, money: Money | None = None, mark: str | None = ".", unit: str = "") -> list[list[float]]:
    """Read a table. ``unit`` is that of its rates, of its prices, or of both as in ``$:Gbps``."""
    if (
        mark == "." and not unit and isinstance(cell, str) and _PLAIN_STEPS.fullmatch(cell)
    ):  # most cells of a large file
        return [list(map(float, step.split(":"))) for step in cell.split()]
    per_price, colon, per_rate = unit.rpartition(":")
    if unit and not colon and not _data(unit):
        per_price, per_rate = unit, ""
    per_price, per_rate = (
        "" if u.strip().casefold() in ("price", "rate") else u.strip() for u in (per_price, per_rate)
    )
    money = money or Money()
    return [
        [money.amount(price, "demand", mark, per_price, per_rate=True), rate(mbps, "demand", mark, per_rate)]
        for price, mbps in split_steps(cell)
    ]
