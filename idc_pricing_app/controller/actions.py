"""The data plane's actions as the framework's, and back. Those that the frameworks lack are packed here."""

from __future__ import annotations

import base64
import struct
from typing import Any

from ..dataplane.packets import NSH, VLAN
from ..dataplane.state import CONTROLLER, Actions
from .framework import ofp, parser

FOREIGN = "foreign"
"""Stands for an action or an instruction that we never send, so that its rule differs from ours."""

_PACKET_IN_BYTES = 128
_MOVED_BITS = {"eth_src": 48, "arp_sha": 48, "ipv6_src": 128, "ipv6_nd_target": 128}  # the other fields have 32
_MOVED_AS = {"nd_target": "ipv6_nd_target"}

# Open vSwitch's own actions, by their subtypes.
_ENCAP = 46
_DECAP = 47
_CHECK_PKT_LARGER = 49
_ETHERNET_TYPE_NAMESPACE = 1 << 16
_NEXT_PACKET_TYPE = struct.pack("!2xI", 0xFFFE)
_SHORT_NSH = struct.pack("!HBBB3x", 4, 1, 5, 2)  # a property's class, type and length, and metadata of type 2: none
_HEADERS = {
    "ethernet": struct.pack("!2xI", 0),
    "nsh": struct.pack("!2xI", _ETHERNET_TYPE_NAMESPACE | NSH) + _SHORT_NSH,
}
_HEADER_NAMES = {body: name for name, body in _HEADERS.items()}
_REG0_HEADER = 0x00010004
_INTO_LOW_BIT_OF_REG0 = struct.pack("!HI6x", 0, _REG0_HEADER)  # a bit's offset, and that bit's field

# The frameworks know these fields only by their numbers, with values in base64. Each has so many bytes.
_NUMBERED_FIELDS = {"nd_reserved": ("field_524289", 4), "nd_options_type": ("field_524290", 1)}
_NAMES_OF_NUMBERED_FIELDS = {numbered: name for name, (numbered, _) in _NUMBERED_FIELDS.items()}

# The frameworks read every encap action as the same one, whatever its header. This makes them leave it unread.
parser.NXAction._subtypes.pop(_ENCAP, None)


def encode_actions(actions: Actions) -> list[Any]:
    return [_encode(name, value) for name, value in actions]


def _encode(name: str, value: Any) -> Any:
    if name == "output":
        return parser.OFPActionOutput(port=value, max_len=_PACKET_IN_BYTES if value == CONTROLLER else 0)
    if name == "send_up_whole":
        return parser.OFPActionOutput(port=CONTROLLER, max_len=ofp.OFPCML_NO_BUFFER)
    if name == "move":
        src_field, dst_field = value
        return parser.NXActionRegMove(src_field=src_field, dst_field=dst_field, n_bits=_MOVED_BITS.get(src_field, 32))
    if name == "longer_than":
        body = struct.pack("!H", value) + _INTO_LOW_BIT_OF_REG0
        return parser.NXActionUnknown(subtype=_CHECK_PKT_LARGER, data=body)
    if name == "encap":
        return parser.NXActionUnknown(subtype=_ENCAP, data=_HEADERS[value])
    if name == "decap":
        return parser.NXActionUnknown(subtype=_DECAP, data=_NEXT_PACKET_TYPE)
    if name == "push_vlan":
        return parser.OFPActionPushVlan(VLAN)
    if name == "pop_vlan":
        return parser.OFPActionPopVlan()
    if name == "queue":
        return parser.OFPActionSetQueue(queue_id=value)
    if name == "group":
        return parser.OFPActionGroup(group_id=value)
    if name in _NUMBERED_FIELDS:
        numbered, size = _NUMBERED_FIELDS[name]
        return parser.OFPActionSetField(**{numbered: base64.b64encode(value.to_bytes(size, "big")).decode()})
    return parser.OFPActionSetField(**{name: value})


def decode_actions(actions: list[Any]) -> Actions:
    return tuple(_decode(action) for action in actions)


def _decode(action: Any) -> tuple[str, Any]:
    if isinstance(action, parser.OFPActionOutput):
        is_whole = action.port == CONTROLLER and action.max_len == ofp.OFPCML_NO_BUFFER
        return ("send_up_whole", None) if is_whole else ("output", action.port)
    if isinstance(action, parser.OFPActionGroup):
        return "group", action.group_id
    if isinstance(action, parser.NXActionRegMove):
        return "move", (_moved_field(action.src_field), _moved_field(action.dst_field))
    if isinstance(action, parser.NXActionUnknown):
        return _decode_own_action(action.subtype, bytes(action.data))
    if isinstance(action, parser.OFPActionPushVlan) and action.ethertype == VLAN:
        return "push_vlan", None
    if isinstance(action, parser.OFPActionPopVlan):
        return "pop_vlan", None
    if isinstance(action, parser.OFPActionSetQueue):
        return "queue", action.queue_id
    if isinstance(action, parser.OFPActionSetField) and action.key in _NAMES_OF_NUMBERED_FIELDS:
        return _NAMES_OF_NUMBERED_FIELDS[action.key], int.from_bytes(base64.b64decode(action.value), "big")
    if isinstance(action, parser.OFPActionSetField):
        return action.key, action.value
    return FOREIGN, action.type


def _moved_field(name: str) -> str:
    """Open vSwitch answers with its own older names for the fields."""
    name = name.removesuffix("_nxm")
    return _MOVED_AS.get(name, name)


def _decode_own_action(subtype: int, body: bytes) -> tuple[str, Any]:
    if subtype == _CHECK_PKT_LARGER:
        return "longer_than", int.from_bytes(body[:2], "big")
    if subtype == _ENCAP:
        return "encap", _HEADER_NAMES.get(body)
    if subtype == _DECAP and body == _NEXT_PACKET_TYPE:
        return "decap", None
    return FOREIGN, subtype
