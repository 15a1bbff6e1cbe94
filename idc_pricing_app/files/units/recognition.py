"""Telling a unit from other words, as in a column's name."""

from __future__ import annotations

from ...model.errors import InputError
from .amounts import Money
from .data import is_data_unit
from .durations import SLOT_UNITS, seconds_in


def is_unit(text: str) -> bool:
    """Return whether a text is, or was surely meant as, a unit of any kind."""
    if not text:
        return False
    return is_data_unit(text) or _is_time_unit(text) or _is_price_unit(text)


def _is_time_unit(text: str) -> bool:
    try:
        seconds_in(text, field="")
    except InputError:
        return text.casefold() in SLOT_UNITS
    return True


def _is_price_unit(text: str) -> bool:
    try:
        Money().amount(1, field="", unit=text, per_rate=True)
    except InputError:
        return False
    return True
