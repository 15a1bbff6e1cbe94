"""A switch's rules, groups and meters as plain data, and the steps from one state to another."""

from __future__ import annotations

from typing import Any, NamedTuple, Union

METER, GROUP, RULE = "meter", "group", "rule"
CONTROLLER, IN_PORT = 0xFFFFFFFD, 0xFFFFFFF8
MAX_TIMEOUT = 65535

Key = tuple[Any, ...]
"""(METER, id), (GROUP, id) or (RULE, table, priority, sorted match fields)."""
Actions = tuple[tuple[str, Any], ...]
"""Pairs such as ("eth_dst", mac), ("output", port), ("group", id) and ("queue", id).

Two are Open vSwitch's own: ("move", (from, to)) copies a field, and ("longer_than", bytes) sets the low bit of reg0.
"""


class Meter(NamedTuple):
    """One drop band, in kbit/s and kbit, or in packets."""

    rate: int
    burst: int
    packets: bool = False


class Group(NamedTuple):
    """A select group: (weight, actions) buckets, one chosen for each flow by its hash."""

    buckets: tuple[tuple[int, Actions], ...]


class Rule(NamedTuple):
    cookie: int
    meter: int | None = None
    actions: Actions = ()
    metadata: int | None = None
    goto: int | None = None
    idle_timeout: int = 0
    expires: float | None = None


SwitchEntry = Union[Meter, Group, Rule]
SwitchState = dict[Key, SwitchEntry]


class Change(NamedTuple):
    """Set an entry, or with None delete it. ``exists`` tells a modification from an addition."""

    key: Key
    entry: SwitchEntry | None
    exists: bool = False


def rule_key(table: int, priority: int, **match: Any) -> Key:
    return RULE, table, priority, tuple(sorted(field for field in match.items() if field[1] is not None))


def needs(entry: SwitchEntry) -> list[Key]:
    """Return the meter and group that an entry uses."""
    if not isinstance(entry, Rule):
        return []
    used: list[Key] = [(GROUP, value) for action, value in entry.actions if action == "group"]
    return used if entry.meter is None else [(METER, entry.meter), *used]


def changes(installed: SwitchState, wanted: SwitchState) -> list[Change]:
    """Return the next steps from one state to the other.

    A rule is sent only once the switch has confirmed its meter, and a rule whose meter is wrong
    is taken out until then, so paid traffic never runs unmetered. A group changes under its rules.
    A meter goes only once no rule uses it, since deleting it would take the rules along. So two
    rounds may be needed.
    """
    stale = [key for key in installed if key not in wanted]
    steps = []
    for key, entry in wanted.items():
        in_place = installed.get(key) == entry
        if key[0] != RULE or all(installed.get(used) == wanted[used] for used in needs(entry)):
            if not in_place:
                steps.append(Change(key, entry, key in installed))
        elif key in installed and any(
            used[0] == METER and installed.get(used) != wanted.get(used, installed.get(used))
            for used in needs(installed[key])
        ):
            steps.append(Change(key, None))
    steps += [Change(key, None) for key in stale if key[0] == RULE]
    if any(key[0] != RULE for key in stale):
        in_use = {used for entry in installed.values() for used in needs(entry)}
        steps += [Change(key, None) for key in stale if key[0] != RULE and key not in in_use]
    return steps
