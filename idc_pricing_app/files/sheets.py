"""Tables: finding one in what a spreadsheet saved, and writing one that is safe to open."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Callable, NamedTuple

from ..model.errors import InputError
from . import workbook
from .columns import listed
from .text import HEAD_CHARACTERS

_TITLE_LINES = 50
_DELIMITERS = ",;\t|"
_ANY_DELIMITER = re.compile(f"[{_DELIMITERS}]")
_MOST_COMMENT_CELLS = 2  # a fuller row that begins with # is data, such as a request called #7
_FORMULA = re.compile(r"(^|[;,\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")

Numbered = Iterable[tuple[int, list[str]]]


class Sheet(NamedTuple):
    delimiter: str
    header_line: int
    header: list[str]
    rows: list[tuple[int, list[str]]]
    """Each with its line number. Empty rows, comments and repeats of the header are left out."""

    @property
    def usual_mark(self) -> str | None:
        """The decimal mark, unless the numbers show another. Semicolons leave it open."""
        return None if self.delimiter == ";" else "."

    @property
    def usually_day_first(self) -> bool:
        """The order in a date such as 1/3/2030, unless the dates show another. Semicolons suggest Europe."""
        return self.delimiter == ";"

    def overlong(self, path: Path) -> dict[int, str]:
        """Return the problem of each line that has more cells than the header."""
        width = max(place for place, name in enumerate(self.header, 1) if name)
        cure = f"put quotes round a value that holds {self.delimiter!r}" if self.delimiter else "name their column"
        return {
            line: f"{path}, line {line}: has more cells than the header's {width}; {cure}"
            for line, cells in self.rows
            if any(cells[width:])
        }


def read_sheet(path: Path, text: str | None, is_header: Callable[[list[str]], bool], most_rows: int) -> Sheet | None:
    """Return the table under the first line that is a header, if one is near the top. With no text it is a workbook."""
    if text is None:
        return _from_workbook(path, is_header, most_rows)
    file = io.StringIO(text)
    for line, first in enumerate(itertools.islice(file, _TITLE_LINES), 1):
        for delimiter in _DELIMITERS:
            header = [cell.strip() for cell in next(_cells([first[:HEAD_CHARACTERS]], delimiter))]
            if is_header(header):
                rows = _csv_rows(path, file, line, delimiter, len(header))
                return Sheet(delimiter, line, header, _kept(path, rows, header, most_rows))
    return None


def not_understood(path: Path, text: str | None, needed: str) -> InputError:
    """Return the error for a file in which no line is a header. It names the columns of its fullest early line."""
    if text is None:
        lines = [cells for _, rows in workbook.sheets(path) for cells in itertools.islice(rows, _TITLE_LINES)]
    else:
        head = text[:HEAD_CHARACTERS].split("\n")[:_TITLE_LINES]
        lines = [_ANY_DELIMITER.split(line) for line in head]
    names = max(([cell.strip(' "') for cell in cells if cell.strip(' "')] for cells in lines), key=len, default=[])
    found = f"It has the columns {listed(names)}" if names else "It is empty"
    return InputError(f"{path}: no header was found. {found}, and needs {needed}")


def _from_workbook(path: Path, is_header: Callable[[list[str]], bool], most_rows: int) -> Sheet | None:
    found: dict[str, Sheet] = {}
    for name, cells in workbook.sheets(path):
        rows = enumerate(cells, 1)
        for line, header in itertools.islice(rows, _TITLE_LINES):
            if is_header(header):
                found[name] = Sheet("", line, header, _kept(path, rows, header, most_rows))
                break
    filled = {name: sheet for name, sheet in found.items() if sheet.rows}
    if filled:
        found = filled
    if len(found) > 1:
        raise InputError(f"{path}: the sheets {', '.join(map(repr, found)):.200} each have such a table; keep one")
    return next(iter(found.values()), None)


def _cells(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _csv_rows(
    path: Path, file: Iterable[str], above: int, delimiter: str, width: int
) -> Iterator[tuple[int, list[str]]]:
    reader = _cells(file, delimiter)
    line = above + 1
    try:
        for raw in reader:
            last_line = above + reader.line_num
            if last_line > line and any(_holds_rows(cell, delimiter, width) for cell in raw):
                raise InputError(f"{path}, line {line}: a quote opens here and swallows the next rows; close it")
            yield line, [cell.strip() for cell in raw]
            line = last_line + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; is a quote left open?") from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    return "\n" in cell and cell.count(delimiter) >= width - 1


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and sum(map(bool, cells)) <= _MOST_COMMENT_CELLS


def _kept(path: Path, rows: Numbered, header: list[str], most: int) -> list[tuple[int, list[str]]]:
    kept = []
    for line, cells in rows:
        if any(cells) and cells != header and not _is_comment(cells):
            kept.append((line, cells))
        if len(kept) > most:
            raise InputError(f"{path}: has over {most:,} rows, which is the limit")
    return kept


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return CSV in which no text can become a formula, whichever delimiter a spreadsheet assumes."""
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(header)
    for row in rows:
        writer.writerow([_FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell for cell in row])
    return file.getvalue()
