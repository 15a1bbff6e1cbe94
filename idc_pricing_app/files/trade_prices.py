"""Prices as carriers and clouds write them: for a rate and a time, as ``0.40 EUR/Mbps/month``, or for a volume."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ..model.clock import MONTH_SECONDS
from ..model.errors import InputError
from ..model.trade_unit import TradeUnit
from . import units
from .numbers import number

HOUR_SECONDS = 3600
_MEGABITS_IN_GIGABYTE = 8000
_EXAMPLES = "0.40 EUR/Mbps/month, 2 USD/Gbps/hour or 0.01 EUR/GB"

_PERIOD_SECONDS = {
    "second": 1,
    "minute": 60,
    "hour": HOUR_SECONDS,
    "day": 24 * HOUR_SECONDS,
    "week": 7 * 24 * HOUR_SECONDS,
    "month": MONTH_SECONDS,
    "year": 12 * MONTH_SECONDS,
}
_SPELLINGS = {
    "second": "s sec secs second seconds",
    "minute": "min mins minute minutes",
    "hour": "h hr hrs hour hours hourly",
    "day": "d day days daily",
    "week": "w wk week weeks weekly",
    "month": "mo mon mth month months monthly",
    "year": "y yr year years yearly annum annually",
    "slot": "slot slots",
}
_PERIODS = {spelling: period for period, spellings in _SPELLINGS.items() for spelling in spellings.split()}

_FIRST_PER = re.compile(r"/|(?<![a-z])per(?![a-z])", re.IGNORECASE)
_BETWEEN = r"(?: ?[/·⋅*×-] ?|,? (?:per|an?|each|and|x) | )"
_PERIOD = r"(?P<period>(?:\d[\d.,]* ?)?[^\W\d]+)\.?"
_PERIOD_LAST = re.compile(rf"(?P<rate>.+?){_BETWEEN}{_PERIOD}", re.IGNORECASE)
_PERIOD_FIRST = re.compile(rf"{_PERIOD}{_BETWEEN}(?P<rate>.+)", re.IGNORECASE)
_COUNTED = re.compile(r"(?P<count>\d[\d.,]*)? ?(?P<name>.*)")
_BYTES = re.compile(r"[a-z]*(b|o|bytes?|octets?)", re.IGNORECASE)
_EACH_SECOND = re.compile(r".*(ps|(/|per) ?(s|sec|second))", re.IGNORECASE)


class TradePrice(NamedTuple):
    amount: float
    unit: TradeUnit


class _Measure(NamedTuple):
    """A rate in Mbit/s, a time in seconds or a volume in megabits, and how to show it."""

    size: float
    label: str


class TradePrices:
    """Reads prices in one currency: the one that is given, or else whichever the first prices name."""

    def __init__(self, currency: str | None, slot_seconds: float, mark: str | None = ".") -> None:
        self._currency = currency
        self._money = units.Money(currency)
        self._slot_seconds = slot_seconds
        self._mark = mark

    def read(self, text: str, field: str) -> TradePrice:
        digits, sign, per = _parts(text)
        if not re.search(r"\d", digits):
            raise InputError(f"{text!r:.60} has no amount; write it as {_EXAMPLES}", field)
        if not per:
            raise InputError(f"{text!r:.60} does not say what it is the price of; write it as {_EXAMPLES}", field)
        amount = self._money.amount(digits, field, self._mark, sign)
        if not 0 <= amount < math.inf:
            raise InputError(f"{text!r:.60} is negative, or too large", field)
        bought = self._bought(per, field)
        return TradePrice(amount, TradeUnit(bought.label, bought.size, self._currency))

    def slot_price(self, text: str, field: str) -> float:
        """Return what 1 Mbit/s costs for one slot. A price that names no time and no volume is for one slot."""
        if not is_trade_price(text):
            return self._money.amount(text, field, self._mark, per_rate=True)
        price = self.read(text, field)
        return price.unit.to_unit_price(price.amount, self._slot_seconds)

    def _bought(self, per: str, field: str) -> _Measure:
        count, name = self._counted(per, field)
        if _BYTES.fullmatch(name):
            gigabytes = count * units.gigabytes_in(name, field)
            return _Measure(gigabytes * _MEGABITS_IN_GIGABYTE, per)
        if _is_rate(name):
            raise InputError(f"per {per!r:.40} does not say for how long; write {per}/month or {per}/hour", field)
        if _period_named(per):
            raise InputError(f"per {per!r:.40} does not say for what rate; write Mbps/{per} or Gbps/{per}", field)
        written_rate, written_period = _rate_and_period(per, field)
        rate = self._rate(written_rate, field)
        period = self._period(written_period, field)
        return _Measure(rate.size * period.size, f"{rate.label}/{period.label}")

    def _rate(self, text: str, field: str) -> _Measure:
        count, name = self._counted(text, field)
        return _Measure(count * units.mbps_in(name, field), text)

    def _period(self, text: str, field: str) -> _Measure:
        count, name = self._counted(text, field)
        if name.casefold() == "m":
            raise InputError(f"{name!r} could be a minute or a month; write min or month", field)
        period = _period_named(name)
        if period is None:
            raise InputError(f"{name!r:.40} is not a unit of time, such as hour, day, month, year or slot", field)
        seconds = self._slot_seconds if period == "slot" else _PERIOD_SECONDS[period]
        label = period if count == 1 else f"{count:g} {period}s"
        return _Measure(count * seconds, label)

    def _counted(self, text: str, field: str) -> tuple[float, str]:
        """Return the 100 and the Mbps of ``100 Mbps``. With no number, the count is 1."""
        found = _COUNTED.fullmatch(text)
        assert found
        count = number(found["count"], self._mark, field) if found["count"] else 1.0
        if count == 0:
            raise InputError(f"cannot be given per {text!r:.40}, which is nothing", field)
        return count, found["name"]


class _Parts(NamedTuple):
    digits: str
    sign: str
    per: str


def is_trade_price(text: str) -> bool:
    """Return whether a price names a time or a volume, and not only a rate or nothing."""
    per = _parts(text).per
    return bool(per) and not _is_rate(per)


def _parts(text: str) -> _Parts:
    """Return the number, the currency and the rest of ``€0.40 per Mbps per month``."""
    digits, unit = units.split(text)
    unit = re.sub(r"[\s_()]+", " ", unit)
    sign, *after = _FIRST_PER.split(unit, maxsplit=1)
    return _Parts(digits, sign.strip(), "".join(after).strip(" ."))


def _rate_and_period(per: str, field: str) -> tuple[str, str]:
    """Return the two halves of ``Mbit/s/month`` or of ``month per Mbit/s``."""
    found = _PERIOD_FIRST.fullmatch(per)
    if found and _period_named(found["period"]):
        return found["rate"], found["period"]
    found = _PERIOD_LAST.fullmatch(per)
    if not found:
        raise InputError(f"per {per!r:.40} is neither a rate and a time nor a volume; write it as {_EXAMPLES}", field)
    if _period_named(found["period"]) == "second" and not _EACH_SECOND.fullmatch(found["rate"]):
        units.mbps_in(per, field)  # the second belongs to a rate that cannot be read, and this says why
    return found["rate"], found["period"]


def _period_named(text: str) -> str | None:
    return _PERIODS.get(text.lstrip("0123456789., ").casefold())


def _is_rate(text: str) -> bool:
    try:
        units.mbps_in(text, "")
    except InputError:
        return False
    return True
