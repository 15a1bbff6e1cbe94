"""What a column's name, or an attribute's, stands for, and the unit that it names."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from .units import is_unit

SOURCE = "src source from origin srcsite sourcesite fromsite srcnode sourcenode srcdc aend sender"
DESTINATION = (
    "dst dest destination to target dstsite destinationsite tosite dstnode targetnode dstdc zend bend receiver"
)
_BRACKETS = re.compile(r"[(\[](.*)[)\]]")
_BREAKS = re.compile(r"[\s_,./-]+|(?<=[a-z])(?=[A-Z])|(?=[$€£¥])")
_REMARKS = re.compile(r"(?i)optional|required|inclusive|included|slot (number|no\.?|index)|yyyy.*|hh:mm.*|iso.*")


class Column(NamedTuple):
    field: str | None
    unit: str = ""


def by_name(**spellings: str) -> dict[str, str]:
    """Return the field of each squeezed name, from each field's names with spaces between them."""
    return {name: field for field, names in spellings.items() for name in (squeeze(field), *names.split())}


@lru_cache(maxsize=1024)
def squeeze(name: str) -> str:
    """Return a name without its case, spacing, punctuation, or what is in brackets."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", name[:200].casefold()))


def column(name: str, fields: Mapping[str, str]) -> Column:
    """Read ``rate``, ``Rate (Gbps)``, ``rate_gbps`` or ``rate in Gbit/s``."""
    name = name[:200].strip()
    bracketed = _BRACKETS.search(name)
    unit = re.sub(r"(?i)^in ", "", bracketed[1].strip()) if bracketed else ""
    bare, unit = _BRACKETS.sub("", name).strip(), "" if _REMARKS.fullmatch(unit) else unit
    for cut in reversed(list(_BREAKS.finditer(bare))):
        rest = re.sub(r"(?i)^in[ _]", "", "/" * cut[0].count("/") + bare[cut.end() :])
        known = squeeze(bare[: cut.start()])
        if known in fields and not unit and (is_unit(rest) or rest.upper() in ("UTC", "GMT")):
            return Column(fields[known], rest)
    return Column(fields.get(squeeze(name)), unit)
