"""A number with a unit beside it."""

from __future__ import annotations

import re
from typing import Any, Callable

from ..numbers import PLAIN, number

MAX_CHARACTERS = 200
"""Of a quantity, a time or a column's name. It bounds the time that a pattern can take."""

_PARTS = re.compile(r"([^\d.,+−-]*)([+−-]?[.,]?\d(?:[\d.,'’]|\s(?=\d))*(?:[eE][+-]?\d+)?)(.*)", re.DOTALL)


def split(value: Any) -> tuple[str, str]:
    """Return a text's number, and whatever stands before and after it."""
    text = str(value).strip()
    if len(text) > MAX_CHARACTERS or PLAIN.fullmatch(text):
        return text, ""
    parts = _PARTS.fullmatch(text)
    if parts is None:
        return text, ""
    before, digits, after = parts.groups()
    return digits, f"{before.strip()} {after.strip()}".strip()


def scaled(value: Any, field: str, mark: str | None, unit: str, size_of: Callable[[str, str], float]) -> float:
    """Return a value's number times the size of its own unit, or else of ``unit``."""
    digits, own_unit = split(value)
    found = number(digits, mark, field)
    unit = own_unit or unit
    if not unit:
        return found
    return rounded(found * size_of(unit, field))


def rounded(converted: float) -> float:
    """Drop the last binary digits, which a change of unit leaves untidy."""
    return float(f"{converted:.15g}")
