"""The words in which an inventory of circuits names a link's ends, its speed and its state."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .columns import MAX_HEADER_CELLS, by_name, column, squeeze

# Where several columns describe one end, the one whose word comes first here names its site.
_PLACES = "site pop dc datacenter datacentre location loc facility city metro node device router"
_SIDES = "side end endpoint point termination term name"
_MARKS = {"a": "a|1|near|local|from|source|src|origin", "b": "b|z|2|far|remote|to|destination|dest|dst|target"}
_WORD = "|".join(sorted([*_PLACES.split(), *_SIDES.split()], key=len, reverse=True))
_ENDS = {end: re.compile(rf"((?:{_WORD}){{0,2}})(?:{marks})((?:{_WORD}){{0,3}})") for end, marks in _MARKS.items()}
# In order of precedence: what may be sent, before the port that it is sent on.
_SPEEDS = "commitrate committedrate commit cir committedbandwidth circuitspeed circuitbandwidth linerate portspeed"
_SPEED_NAMES = {name: name for name in _SPEEDS.split()}
STATE_NAMES = by_name(status="state circuitstatus linkstatus lifecycle")
_NOT_IN_SERVICE = re.compile(
    "decom|deprovision|disconnect|cancel|terminat|retired|ceased|removed|deleted|expired|closed|planned|planning|"
    "provisioning|ordered|onorder|pending|proposed|offline|inactive|disabled|outofservice|notinservice"
)


def end_columns(names: Sequence[str]) -> dict[str, int]:
    """Return the places of the columns for the ends a and b, as in Side A and Z Location."""
    found: dict[str, tuple[int, int]] = {}
    for place, name in enumerate(names[:MAX_HEADER_CELLS]):
        for end, pattern in _ENDS.items():
            words = pattern.fullmatch(squeeze(name))
            if words and (words[1] or words[2]):
                candidate = (_rank(words[1] + words[2]), place)
                found[end] = min(found.get(end, candidate), candidate)
    return {end: place for end, (_, place) in found.items()}


def _rank(words: str) -> int:
    """A bare Side A comes after a site, and before a device."""
    places = _PLACES.split()
    return next((2 * rank for rank, place in enumerate(places) if place in words), 2 * places.index("node") - 1)


def speed_column(names: Sequence[str]) -> tuple[int, str] | None:
    """Return the place and the unit of a column such as Commit Rate (Kbps)."""
    named = [column(name, _SPEED_NAMES) for name in names]
    for wanted in _SPEED_NAMES:
        for place, (field, unit) in enumerate(named):
            if field == wanted:
                return place, unit
    return None


def is_out_of_service(state: str) -> bool:
    return bool(_NOT_IN_SERVICE.search(squeeze(state)))
