"""What the data plane says to a switch and hears from it. The controller turns these into OpenFlow."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, NamedTuple, Union

from .state import Change, Entry, Key


class Ask(Enum):
    """A question, and the items of its reply."""

    METER_FEATURES = auto()  # the number of meters
    PORTS = auto()  # PortState
    METERS = auto()  # Found
    GROUPS = auto()  # Found
    RULES = auto()  # Found
    METER_COUNTS = auto()  # MeterCount
    FLOW_COUNTS = auto()  # FlowCount
    PORT_COUNTS = auto()  # (port, bytes sent)
    BARRIER = auto()  # none


class Role(NamedTuple):
    master: bool
    generation: int


class PacketOut(NamedTuple):
    port: int
    frame: bytes


class Hangup(NamedTuple):
    reason: str


Message = Union[Change, Ask, Role, PacketOut, Hangup]


class Found(NamedTuple):
    """An entry read from a switch, its age, and the seconds that it has left if it has a hard timeout."""

    key: Key
    entry: Entry
    age: float = 0.0
    left: float | None = None


class MeterCount(NamedTuple):
    meter: int
    bytes_in: int
    bytes_dropped: int
    age: float


class FlowCount(NamedTuple):
    match: dict[str, Any]
    packets: int
    bytes: int
    age: float


class PortState(NamedTuple):
    port: int
    up: bool


class Connected(NamedTuple):
    first_xid: int


class Disconnected(NamedTuple):
    pass


class Reply(NamedTuple):
    """One part of an answer. A barrier's or a role's has no items."""

    xid: int
    items: Iterable[Any] = ()


class Failed(NamedTuple):
    xid: int
    reason: str


class RuleGone(NamedTuple):
    key: Key
    cookie: int


class PacketIn(NamedTuple):
    cookie: int
    metadata: int
    frame: bytes


class LinkSeen(NamedTuple):
    """Discovery saw a packet leave this switch by ``port`` and reach another's."""

    port: int
    far_dpid: int
    far_port: int


Event = Union[Connected, Disconnected, Reply, Failed, RuleGone, PacketIn, PortState, LinkSeen]
