"""A switch's rules, groups and meters as plain data, and the steps from one state to another."""

from __future__ import annotations

from typing import Any, NamedTuple, Union

METER = "meter"
GROUP = "group"
RULE = "rule"

# OpenFlow's own numbers.
LAST_PHYSICAL_PORT = 0xFFFFFEFF
IN_PORT = 0xFFFFFFF8
CONTROLLER = 0xFFFFFFFD
MAX_TIMEOUT_SECONDS = 65535
XID_COUNT = 2**32

Key = tuple[Any, ...]
"""(METER, id), (GROUP, id) or (RULE, table, priority, sorted match fields)."""
Actions = tuple[tuple[str, Any], ...]
"""Pairs such as ("eth_dst", mac), ("output", port), ("group", id) and ("queue", id).
("output", CONTROLLER) sends up a packet's headers, and ("send_up_whole", None) all of it.

Four are Open vSwitch's own. ("move", (from, to)) copies a field, and ("longer_than", bytes) sets the low bit of reg0.
("encap", header) puts "nsh" or "ethernet" in front of the whole frame, and ("decap", None) takes the outer header off.
"""
TO_CONTROLLER: Actions = (("output", CONTROLLER),)


class Meter(NamedTuple):
    """One drop band, in kbit/s and kbit, or in packets."""

    rate: int
    burst: int
    packets: bool = False


class Group(NamedTuple):
    """A select group: (weight, actions) buckets, one chosen for each flow by its hash."""

    buckets: tuple[tuple[int, Actions], ...]
    skips_dead_ports: bool = False
    """Whether a bucket is used only while the port of its last action is up."""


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


class SiteEntry(NamedTuple):
    """An entry that one site's switch is to hold."""

    site: str
    key: Key
    entry: SwitchEntry


class SwitchChange(NamedTuple):
    """Set an entry, or with None delete it. ``exists`` tells a modification from an addition."""

    key: Key
    entry: SwitchEntry | None
    exists: bool = False


def rule_key(table: int, priority: int, **match: Any) -> Key:
    """Return a rule's key. A field that is None matches anything, and is left out."""
    fields = sorted(field for field in match.items() if field[1] is not None)
    return RULE, table, priority, tuple(fields)


def kind_of(key: Key) -> str:
    """Return METER, GROUP or RULE."""
    return key[0]


def id_of(key: Key) -> int:
    """Return the id in a meter's or a group's key."""
    return key[1]


def match_of(key: Key) -> dict[str, Any]:
    """Return the match fields in a rule's key."""
    return dict(key[3])


def cookie_of(entry: SwitchEntry | None) -> int | None:
    """Return a rule's cookie. Meters and groups have none."""
    return entry.cookie if isinstance(entry, Rule) else None


def needs(entry: SwitchEntry) -> list[Key]:
    """Return the meter and group that an entry uses."""
    if not isinstance(entry, Rule):
        return []
    groups: list[Key] = [(GROUP, value) for action, value in entry.actions if action == "group"]
    if entry.meter is None:
        return groups
    return [(METER, entry.meter), *groups]


def changes(installed: SwitchState, wanted: SwitchState) -> list[SwitchChange]:
    """Return the next steps from one state to the other.

    A rule is sent only once the switch has confirmed its meter, and a rule whose meter is wrong
    is taken out until then, so paid traffic never runs unmetered. A group changes under its rules.
    A meter goes only once no rule uses it, since deleting it would take the rules along. So two
    rounds may be needed.
    """
    steps = []
    for key, entry in wanted.items():
        has_its_needs = all(installed.get(used) == wanted[used] for used in needs(entry))
        if has_its_needs:
            if installed.get(key) != entry:
                steps.append(SwitchChange(key, entry, exists=key in installed))
        elif key in installed and _has_wrong_meter(installed[key], installed, wanted):
            steps.append(SwitchChange(key, entry=None))
    return steps + _deletions(installed, wanted)


def _has_wrong_meter(rule: SwitchEntry, installed: SwitchState, wanted: SwitchState) -> bool:
    for used in needs(rule):
        if kind_of(used) == METER and used in wanted and installed.get(used) != wanted[used]:
            return True
    return False


def _deletions(installed: SwitchState, wanted: SwitchState) -> list[SwitchChange]:
    unwanted = [key for key in installed if key not in wanted]
    rules = [key for key in unwanted if kind_of(key) == RULE]
    meters_and_groups = [key for key in unwanted if kind_of(key) != RULE]
    if meters_and_groups:
        in_use = {used for entry in installed.values() for used in needs(entry)}
        meters_and_groups = [key for key in meters_and_groups if key not in in_use]
    return [SwitchChange(key, entry=None) for key in rules + meters_and_groups]
