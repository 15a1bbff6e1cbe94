"""CSV: finding the table in what a spreadsheet saved, and writing one that is safe to open."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Callable, NamedTuple

from ..model.errors import InputError

_TITLE_LINES = 50
_FORMULA = re.compile(r"(^|[;,\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


class Sheet(NamedTuple):
    delimiter: str
    header_line: int
    header: list[str]
    rows: list[tuple[int, list[str]]]
    """Each with its line number. Empty rows, comments and repeats of the header are left out."""


def read_sheet(path: Path, text: str, is_header: Callable[[list[str]], bool], most_rows: int) -> Sheet | None:
    """Return the table under the first line that is a header, or None if no line near the top is."""
    file = io.StringIO(text)
    for line, first in enumerate(itertools.islice(file, _TITLE_LINES), 1):
        for delimiter in ",;\t|":
            header = [cell.strip() for cell in next(_cells([first[:20_000]], delimiter))]
            if is_header(header):
                return Sheet(delimiter, line, header, _rows(path, file, line, delimiter, header, most_rows))
    return None


def _cells(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(
    path: Path, file: Iterable[str], above: int, delimiter: str, header: list[str], most: int
) -> list[tuple[int, list[str]]]:
    reader, line = _cells(file, delimiter), above + 1
    rows: list[tuple[int, list[str]]] = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if reader.line_num + above > line and any(c.count(delimiter) >= len(header) - 1 for c in raw if "\n" in c):
                raise InputError(f"{path}, line {line}: a quote opens here and swallows the next rows; close it")
            comment = bool(cells) and cells[0].startswith("#") and sum(map(bool, cells)) < 3
            if any(cells) and cells != header and not comment:
                rows.append((line, cells))
            if len(rows) > most:
                raise InputError(f"{path}: has over {most:,} rows, which is the limit")
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; is a quote left open?") from None
    return rows


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return CSV in which no text can become a formula, whichever delimiter a spreadsheet assumes."""
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(header)
    writer.writerows([_FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return file.getvalue()
