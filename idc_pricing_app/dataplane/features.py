"""The features that a switch can do without, and the entries whose refusal shows that it lacks one."""

from __future__ import annotations

from .cookies import ANSWER_ARP, ANSWER_NEIGHBOUR, BY_LENGTH, KIND_MASK, WRAPPING
from .state import Group, Rule, SwitchEntry

TRIAL_GROUP = Group(buckets=())

LACK_OF_GROUPS = "it has no select groups, so it cannot split a rate or use a bond"
_LACKS_BY_COOKIE = {
    ANSWER_ARP: "it cannot answer ARP by itself, so traffic stops within about 20 s of losing the controller",
    ANSWER_NEIGHBOUR: "it cannot answer neighbour solicitations by itself, so IPv6 needs the controller",
    BY_LENGTH: "it cannot match a frame's length, so a full contract can drop another's TCP acknowledgements",
    WRAPPING: "it cannot put a frame inside NSH and Ethernet, so no circuit can end at it",
}


def lack_shown_by(entry: SwitchEntry | None) -> str | None:
    """Return what a switch lacks if it refuses an entry that it can do without."""
    if isinstance(entry, Rule):
        return _LACKS_BY_COOKIE.get(entry.cookie & KIND_MASK)
    if entry == TRIAL_GROUP:
        return LACK_OF_GROUPS
    return None
