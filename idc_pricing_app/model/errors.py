"""The error for input that a user can correct, and the checks that raise it."""

from __future__ import annotations

import difflib
import numbers
from collections.abc import Collection


class InputError(ValueError):
    """Bad input. The message names the cause and, where there is one, the cure."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(f"{field}: {message}" if field else message)
        self.reason = message
        self.field = field


def suggest(word: str, known: Collection[str]) -> str:
    """Return the end of a sentence about an unknown word: the nearest known one, or a few of them."""
    if not known:
        return "there are none"
    by_fold = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_fold, n=1)
    if close:
        return f"did you mean {by_fold[close[0]]!r}?"
    names = list(by_fold.values())
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def require_between(field: str, value: float, low: float, high: float) -> None:
    """Refuse anything but a number in [low, high]. NaN is in no range."""
    if not (isinstance(value, (float, int, numbers.Real)) and low <= value <= high):
        raise InputError(f"must be a number from {low:,.12g} to {high:,.12g}, not {value!r:.40}", field)


def require_whole(field: str, value: int, low: int, high: int) -> None:
    if not (isinstance(value, (int, numbers.Integral)) and low <= value <= high):
        raise InputError(f"must be a whole number from {low:,} to {high:,}, not {value!r:.40}", field)
