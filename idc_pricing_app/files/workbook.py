"""The rows of an .xlsx workbook, as the text that its cells stand for."""

from __future__ import annotations

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from ..model.errors import InputError

MAX_UNPACKED_MEGABYTES = 100
MAX_COLUMNS = 200
MAX_ROWS = 1_048_576
_MOST_PACKING = 100  # real sheets pack to a tenth or so of their size
_SMALL_BYTES = 2_000_000  # a workbook may unpack to this, however well it was packed

# In a number's format: padding, fill, and colours or conditions; then quoted text, a currency, an escape and a sign.
_NOT_SHOWN = re.compile(r"_.|\*.|\[[^$].*?\]")
_SHOWN_TEXT = re.compile(r'"(.*?)"|\[\$([^\]-]*).*?\]|\\(.)|([$€£¥%])')

CellTexts = Iterator[list[str]]


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def sheets(path: Path) -> Iterator[tuple[str, CellTexts]]:
    """Yield each visible sheet's name and rows."""
    import openpyxl  # it is slow to load. With defusedxml installed, it refuses XML entities

    with zipfile.ZipFile(path) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
    plausible_bytes = max(_MOST_PACKING * path.stat().st_size, _SMALL_BYTES)
    if unpacked > min(MAX_UNPACKED_MEGABYTES * 10**6, plausible_bytes):
        raise InputError(
            f"{path}: unpacks to {unpacked / 1e6:,.0f} MB, over the limit of {MAX_UNPACKED_MEGABYTES} MB "
            f"and of {_MOST_PACKING} times its size; save the sheet as CSV"
        )
    with path.open("rb") as one, path.open("rb") as other, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            values = openpyxl.load_workbook(one, read_only=True, data_only=True, keep_links=False)
            formulas = openpyxl.load_workbook(other, read_only=True, data_only=False, keep_links=False)
        except Exception as error:  # whatever a broken file makes the library raise
            raise _broken(path, error) from None
        for sheet in values.worksheets:
            if sheet.sheet_state == "visible":
                yield sheet.title, _rows(path, sheet, formulas[sheet.title])


def _broken(path: Path, error: BaseException) -> InputError:
    return InputError(f"{path}: is not a workbook that can be read: {error.__cause__ or error!s:.200}")


def _rows(path: Path, values: Any, formulas: Any) -> CellTexts:
    """``values`` and ``formulas`` are two views of one sheet."""
    values.reset_dimensions()  # the size that a file claims may be wrong
    formulas.reset_dimensions()
    try:
        for line, (cells, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows()), 1):
            if line > MAX_ROWS or any(cell.value is not None for cell in cells[MAX_COLUMNS:]):
                raise InputError(f"{path}: a sheet may have {MAX_ROWS:,} rows and {MAX_COLUMNS} columns at most")
            for cell, source in itertools.islice(zip(cells, written), MAX_COLUMNS):
                if cell.value is None and source.data_type == "f" and cell.data_type != "str":
                    raise InputError(f"{path}, cell {source.coordinate}: its formula has no result; open and save it")
            yield [_text(cell) for cell in cells[:MAX_COLUMNS]]
    except InputError:
        raise
    except Exception as error:
        raise _broken(path, error) from None


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, (date, time)):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.0f} s"
    if value is None:
        return ""
    if type(value) in (int, float):  # and not bool
        return f"{value!r} {_unit_shown_by(cell.number_format or '')}".strip()
    return str(value).replace("\u00a0", " ").strip()


def _unit_shown_by(number_format: str) -> str:
    """A number's format may show a unit, as in 0 "Gbps" or [$€-407]."""
    for_positive_numbers = number_format.partition(";")[0]
    shown = _NOT_SHOWN.sub("", for_positive_numbers)
    texts = ["".join(alternatives) for alternatives in _SHOWN_TEXT.findall(shown)]
    return "".join(texts).strip()
