"""Messages and tables for people, shared by the command line and the emulation.

Users' text is shown as text: never as markup, and never as control codes.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from rich.cells import cell_len

_COLUMN_GAP = "  "
_LEAST_WITH_TWO_DECIMALS = 0.1  # a smaller number gets two significant digits instead


def printable(text: str) -> str:
    return "".join(_printable_character(character) for character in text)


def _printable_character(character: str) -> str:
    if character.isprintable() or character == "\n":
        return character
    quoted_escape = ascii(character)
    return quoted_escape[1:-1]


def say(message: str) -> None:
    """Tell the user something that is not the result."""
    print(printable(message), file=sys.stderr, flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print aligned columns, never cut short. Numbers are set right, and None is a dash."""
    table = [header, *rows]
    columns = [_padded(column) for column in zip(*table)]
    for line in zip(*columns):
        print(_COLUMN_GAP.join(line).rstrip())


def _padded(column: Sequence[Any]) -> list[str]:
    """Return a column's heading and cells as texts of one width."""
    heading, *cells = column
    texts = [heading, *(_cell_text(cell) for cell in cells)]
    width = max(cell_len(text) for text in texts)
    is_numeric = any(_is_number(cell) for cell in column)
    padded = []
    for text in texts:
        padding = " " * (width - cell_len(text))
        padded.append(padding + text if is_numeric else text + padding)
    return padded


def _is_number(cell: Any) -> bool:
    return isinstance(cell, (int, float, Decimal)) or str(cell).endswith("%")


def _cell_text(cell: Any) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, Decimal):
        return f"{cell:,f}"
    if isinstance(cell, float):
        is_small = 0 < abs(cell) < _LEAST_WITH_TWO_DECIMALS
        return f"{cell:.2g}" if is_small else f"{cell:,.2f}"
    return printable(str(cell)).replace("\n", " ")
