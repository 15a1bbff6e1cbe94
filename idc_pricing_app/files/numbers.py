"""Numbers as spreadsheets write them, with a decimal point or comma and perhaps grouped digits."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..model.errors import InputError

PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand, or one and a bit?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")


def _tidy(text: str) -> str:
    return " ".join(text.split()).replace("−", "-")


def decimal_mark(cells: Iterable[str], usual: str | None) -> str | None:
    """Return the decimal mark that a file's numbers show: ``usual`` if none does, None if they disagree."""
    marks = set()
    for cell in cells:
        if ("," in cell or ("." in cell and "." not in marks)) and not _EITHER.fullmatch(cell := _tidy(cell)):
            grouped = _GROUPED.fullmatch(cell)
            if grouped:
                marks.add(grouped[2] or {".": ",", ",": "."}.get(grouped[1], ""))
            elif PLAIN.fullmatch(cell.replace(",", ".")):
                marks.add("," if "," in cell else ".")
    marks.discard("")
    return usual if not marks else marks.pop() if len(marks) == 1 else None


def number(text: str, mark: str | None, field: str) -> float:
    """Read a number. ``mark`` settles the forms that could go either way."""
    if mark == "." and PLAIN.fullmatch(text):
        return float(text)
    plain = text = _tidy(text)
    if _EITHER.fullmatch(text):
        if mark is None:
            raise InputError(
                f"{text!r} could be {re.sub('[.,]', '', text)} or a little over {re.split('[.,]', text)[0]}; "
                "write it without grouping, or with a fourth decimal",
                field,
            )
        plain = text if mark in text else re.sub("[.,]", "", text)
    elif grouped := _GROUPED.fullmatch(text):
        plain = text.replace(grouped[1], "")
    plain = plain.replace(",", ".")
    if not PLAIN.fullmatch(plain):
        raise InputError(f"{text!r:.40} is not a number", field)
    return float(plain)
