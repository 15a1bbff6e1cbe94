"""What the data plane says to a switch and hears from it. The controller turns these into OpenFlow."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, NamedTuple, Union

from .packets import ProbeFrame
from .state import Key, SwitchChange, SwitchEntry


class Ask(Enum):
    """A question, and the items of its reply."""

    METER_FEATURES = auto()  # the highest meter id
    ROLE = auto()  # the highest generation that the switch has seen
    PORTS = auto()  # PortState
    METERS = auto()  # Found
    GROUPS = auto()  # Found
    RULES = auto()  # Found
    METER_COUNTS = auto()  # MeterCount
    FLOW_COUNTS = auto()  # FlowCount
    ROUTE_COUNTS = auto()  # Found, of the transit rules
    PORT_COUNTS = auto()  # PortCount
    BARRIER = auto()  # none


class Role(NamedTuple):
    master: bool
    generation: int


class PacketOut(NamedTuple):
    port: int
    frame: bytes


class Exit(NamedTuple):
    """A port to send a probe out of, and the MACs and the tag to give it there."""

    port: int
    source_mac: str
    destination_mac: str
    vlan: int | None = None


class Probe(NamedTuple):
    """A frame to send out of some ports, and if it ``comes_back`` also through the switch's own tables."""

    secret: bytes
    serial: int
    frame_bytes: int
    exits: tuple[Exit, ...]
    comes_back: bool = False


class Hangup(NamedTuple):
    reason: str


Message = Union[SwitchChange, Ask, Role, PacketOut, Probe, Hangup]


class Found(NamedTuple):
    """An entry read from a switch, and for how many seconds it has been there."""

    key: Key
    entry: SwitchEntry
    age: float = 0.0
    seconds_left: float | None = None
    """None if it has no hard timeout."""
    bytes: int = 0
    """What a rule has matched."""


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


class PortCount(NamedTuple):
    port: int
    bytes_sent: int


class PortState(NamedTuple):
    port: int
    up: bool
    live: bool = False
    """What BFD or CFM says, on a switch that tells."""


class Connected(NamedTuple):
    first_xid: int


class Disconnected(NamedTuple):
    pass


class Reply(NamedTuple):
    """One part of an answer. A barrier's has no items."""

    xid: int
    items: Iterable[Any] = ()


class Failed(NamedTuple):
    xid: int
    reason: str
    is_slave: bool = False
    """Whether the reason is that this controller is not the switch's master."""


class RuleGone(NamedTuple):
    key: Key
    cookie: int


class PacketIn(NamedTuple):
    cookie: int
    metadata: int
    frame: bytes


class ProbeSeen(NamedTuple):
    """A probe has come in by ``in_port``, or with None, straight back."""

    frame: ProbeFrame
    in_port: int | None


SwitchReport = Union[Connected, Disconnected, Reply, Failed, RuleGone, PacketIn, PortState, ProbeSeen]
