"""What a column's name, or an attribute's, stands for, and the unit that it names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from .units import MAX_CHARACTERS, is_unit

MAX_HEADER_CELLS = 200
"""So many of a line's cells are looked at, to tell whether it is a header."""
SOURCE = "src source from origin srcsite sourcesite fromsite srcnode sourcenode srcdc aend sender"
DESTINATION = (
    "dst dest destination to target dstsite destinationsite tosite dstnode targetnode dstdc zend bend receiver"
)
_MOST_LISTED = 20
_BRACKETS = re.compile(r"[(\[](.*)[)\]]")
_BREAKS = re.compile(r"[\s_,./-]+|(?<=[a-z])(?=[A-Z])|(?=[$€£¥])")
_REMARKS = re.compile(r"(?i)optional|required|inclusive|included|slot (number|no\.?|index)|yyyy.*|hh:mm.*|iso.*")


class Column(NamedTuple):
    field: str | None
    unit: str = ""


def by_name(**spellings: str) -> dict[str, str]:
    """Return the field of each squeezed name, from each field's names with spaces between them."""
    fields = {}
    for field, names in spellings.items():
        for name in (squeeze(field), *names.split()):
            fields[name] = field
    return fields


@lru_cache(maxsize=1024)
def squeeze(name: str) -> str:
    """Return a name without its case, spacing, punctuation, or what is in brackets."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", name[:MAX_CHARACTERS].casefold()))


def column(name: str, fields: Mapping[str, str]) -> Column:
    """Read ``rate``, ``Rate (Gbps)``, ``rate_gbps`` or ``rate in Gbit/s``."""
    name = name[:MAX_CHARACTERS].strip()
    unit = _unit_in_brackets(name)
    if not unit:
        bare_name = _BRACKETS.sub("", name).strip()
        for gap in reversed(list(_BREAKS.finditer(bare_name))):
            head = squeeze(bare_name[: gap.start()])
            slashes = "/" * gap[0].count("/")  # they belong to the unit, as in price/Mbps
            tail = re.sub(r"(?i)^in[ _]", "", slashes + bare_name[gap.end() :])
            if head in fields and (is_unit(tail) or tail.upper() in ("UTC", "GMT")):
                return Column(fields[head], tail)
    return Column(fields.get(squeeze(name)), unit)


def _unit_in_brackets(name: str) -> str:
    bracketed = _BRACKETS.search(name)
    if bracketed is None:
        return ""
    unit = re.sub(r"(?i)^in ", "", bracketed[1].strip())
    return "" if _REMARKS.fullmatch(unit) else unit


def fields_named(cells: Sequence[str], fields: Mapping[str, str]) -> set[str | None]:
    """Return the fields that a line would have columns for, were it a header."""
    return {column(cell, fields).field for cell in cells[:MAX_HEADER_CELLS]}


def listed(names: Sequence[str]) -> str:
    """Return the first of some columns' names, for a note."""
    return ", ".join(f"{name!r:.40}" for name in names[:_MOST_LISTED])
