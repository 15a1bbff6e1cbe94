"""Numbers as spreadsheets write them, with a decimal point or comma and perhaps grouped digits."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..model.errors import InputError

PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand, or one and a bit?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<grouping>[., '’])\d{3}(?:\1\d{3})*(?:(?!\1)(?P<decimal>[.,])\d*)?")
_OTHER_MARK = {".": ",", ",": "."}


def _tidy(text: str) -> str:
    return " ".join(text.split()).replace("−", "-")


def decimal_mark(cells: Iterable[str], usual: str | None) -> str | None:
    """Return the decimal mark that a file's numbers show: ``usual`` if none does, None if they disagree."""
    marks = set()
    for cell in cells:
        could_add_a_mark = "," in cell or ("." in cell and "." not in marks)  # this skips most cells of a large file
        if could_add_a_mark:
            mark = _mark_shown_by(_tidy(cell))
            if mark is not None:
                marks.add(mark)
    if len(marks) > 1:
        return None
    return marks.pop() if marks else usual


def _mark_shown_by(text: str) -> str | None:
    if _EITHER.fullmatch(text):
        return None
    grouped = _GROUPED.fullmatch(text)
    if grouped:
        return grouped["decimal"] or _OTHER_MARK.get(grouped["grouping"])
    if PLAIN.fullmatch(text.replace(",", ".")):
        return "," if "," in text else "."
    return None


def number(text: str, mark: str | None, field: str) -> float:
    """Read a number. ``mark`` settles the forms that could go either way."""
    if mark == "." and PLAIN.fullmatch(text):
        return float(text)
    text = _tidy(text)
    plain = _without_grouping(text, mark, field).replace(",", ".")
    if not PLAIN.fullmatch(plain):
        raise InputError(f"{text!r:.40} is not a number", field)
    return float(plain)


def _without_grouping(text: str, mark: str | None, field: str) -> str:
    if _EITHER.fullmatch(text):
        before, after = re.split("[.,]", text)
        if mark is None:
            raise InputError(
                f"{text!r} could be {before}{after} or a little over {before}; "
                "write it without grouping, or with a fourth decimal",
                field,
            )
        return text if mark in text else before + after
    grouped = _GROUPED.fullmatch(text)
    return text.replace(grouped["grouping"], "") if grouped else text
