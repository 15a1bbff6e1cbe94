"""A request's fields as people write them, in a file or over REST, turned into the model's own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..model.errors import InputError
from . import times, units
from .numbers import number

_RATES = ("rate", "max_rate")
_VOLUMES = ("gigabytes", "volume")
_LENGTHS = ("slots", "duration")
WITH_UNITS = (*_RATES, *_VOLUMES, *_LENGTHS, *times.TIME_FIELDS, "price", "budget", "demand")


@dataclass
class FieldReader:
    """The marks are a file's decimal marks, in plain cells and in tables. None is one that it does not show."""

    money: units.Money = field(default_factory=units.Money)
    mark: str | None = "."
    table_mark: str | None = "."
    day_first: bool | None = None
    now: float | None = None

    def read(self, name: str, value: Any, unit: str = "") -> Any:
        """Read one field that holds a number, a quantity, a time or a table."""
        if name in times.TIME_FIELDS:
            return times.when(value, name, self.mark, unit, self.day_first, self.now)
        if name == "demand":
            return units.steps(value, self.money, self.table_mark, unit)
        if name in ("price", "budget"):
            return self.money.amount(value, name, self.mark, unit, per_rate=name == "price")
        if name in _RATES:
            return units.rate(value, name, self.mark, unit)
        if name in _VOLUMES:
            return units.volume(value, name, self.mark, unit)
        if name in _LENGTHS:
            units.refuse_capital_m(value, name)
            return units.duration(value, name, self.mark, unit)
        if unit and units.is_unit(unit):
            raise InputError(f"is a plain number, and cannot be in {unit!r:.40}", name)
        found = number(str(value), self.mark, name)
        if name in ("routes", "max_hops") and found.is_integer():
            return int(found)
        return found


def without_synonyms(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return some fields with a ``rate`` and its ``price`` as a table, and a ``volume`` as gigabytes."""
    found = dict(fields)
    rate = found.pop("rate", None)
    price = found.pop("price", None)
    volume = found.pop("volume", None)
    if volume is not None:
        _put(found, "gigabytes", volume, "volume")
    if found.get("gigabytes") is not None:
        if price is not None:
            raise InputError("does not belong in a transfer, whose limit for the whole volume is its budget", "price")
        if rate is not None:
            _put(found, "max_rate", rate, "rate")
    elif (rate is None) != (price is None):
        missing = "is missing; a rate needs a price, which is the most to pay for one Mbit/s over all of its time"
        raise InputError(missing, "price" if price is None else "rate")
    elif rate is not None:
        _put(found, "demand", [[price, rate]], "rate")
    return found


def _put(fields: dict[str, Any], name: str, value: Any, given_as: str) -> None:
    if fields.get(name) is not None:
        raise InputError(f"says the same as {name}; give one of them", given_as)
    fields[name] = value
