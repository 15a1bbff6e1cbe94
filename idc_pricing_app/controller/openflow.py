"""The data plane's messages as OpenFlow 1.3, and back."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from typing import Any

from ..dataplane import messages as m
from ..dataplane import packets
from ..dataplane.pipeline import FLOW, FLOW_MASK, OURS, OURS_MASK
from ..dataplane.state import CONTROLLER, GROUP, MAX_TIMEOUT, METER, Actions, Change, Group, Meter, Rule, rule_key
from .framework import ofp, parser

_PACKET_IN_BYTES = 128
_ALL_BITS = 2**64 - 1
# The frameworks lack Open vSwitch's check_pkt_larger. Its body is the length, a bit's offset, and that bit's field.
_CHECK_PKT_LARGER, _INTO_REG0 = 49, struct.pack("!HI6x", 0, 0x00010004)


def encode(datapath: Any, message: m.Message, now: float) -> Any:
    if isinstance(message, Change):
        kind = message.key[0]
        return (_meter_mod if kind == METER else _group_mod if kind == GROUP else _flow_mod)(datapath, message, now)
    if isinstance(message, m.Role):
        role = ofp.OFPCR_ROLE_MASTER if message.master else ofp.OFPCR_ROLE_SLAVE
        return parser.OFPRoleRequest(datapath, role, message.generation)
    if isinstance(message, m.PacketOut):
        actions = _actions((("output", message.port),))
        return parser.OFPPacketOut(datapath, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, actions, message.frame)
    if isinstance(message, m.Probe):
        outputs = [
            step for port in message.ports for step in (("eth_src", packets.probe_source(port)), ("output", port))
        ]
        actions, frame = _actions((*outputs, ("output", ofp.OFPP_TABLE))), packets.probe(message.secret, datapath.id)
        return parser.OFPPacketOut(datapath, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, actions, frame)
    if message in (m.Ask.RULES, m.Ask.FLOW_COUNTS):
        cookie = OURS if message is m.Ask.RULES else FLOW
        return parser.OFPFlowStatsRequest(datapath, cookie=cookie, cookie_mask=FLOW_MASK)
    assert isinstance(message, m.Ask)
    return {
        m.Ask.METER_FEATURES: parser.OFPMeterFeaturesStatsRequest,
        m.Ask.PORTS: parser.OFPPortDescStatsRequest,
        m.Ask.METERS: parser.OFPMeterConfigStatsRequest,
        m.Ask.GROUPS: parser.OFPGroupDescStatsRequest,
        m.Ask.METER_COUNTS: parser.OFPMeterStatsRequest,
        m.Ask.PORT_COUNTS: parser.OFPPortStatsRequest,
        m.Ask.BARRIER: parser.OFPBarrierRequest,
    }[message](datapath)


def _actions(actions: Actions) -> list[Any]:
    def one(name: str, value: Any) -> Any:
        if name == "output":
            return parser.OFPActionOutput(value, _PACKET_IN_BYTES if value == CONTROLLER else 0)
        if name == "move":
            return parser.NXActionRegMove(*value, n_bits=48 if value[0] in ("eth_src", "arp_sha") else 32)
        if name == "longer_than":
            return parser.NXActionUnknown(_CHECK_PKT_LARGER, struct.pack("!H", value) + _INTO_REG0)
        if name == "queue":
            return parser.OFPActionSetQueue(value)
        return parser.OFPActionGroup(value) if name == "group" else parser.OFPActionSetField(**{name: value})

    return [one(*action) for action in actions]


def _meter_mod(datapath: Any, change: Change, now: float) -> Any:
    meter = change.entry
    if not isinstance(meter, Meter):
        return parser.OFPMeterMod(datapath, ofp.OFPMC_DELETE, 0, change.key[1])
    flags = (ofp.OFPMF_PKTPS if meter.packets else ofp.OFPMF_KBPS) | ofp.OFPMF_BURST | ofp.OFPMF_STATS
    command = ofp.OFPMC_MODIFY if change.exists else ofp.OFPMC_ADD
    return parser.OFPMeterMod(
        datapath, command, flags, change.key[1], [parser.OFPMeterBandDrop(meter.rate, meter.burst)]
    )


def _group_mod(datapath: Any, change: Change, now: float) -> Any:
    if not isinstance(change.entry, Group):
        return parser.OFPGroupMod(datapath, ofp.OFPGC_DELETE, ofp.OFPGT_SELECT, change.key[1])
    buckets = [parser.OFPBucket(weight, actions=_actions(actions)) for weight, actions in change.entry.buckets]
    command = ofp.OFPGC_MODIFY if change.exists else ofp.OFPGC_ADD
    return parser.OFPGroupMod(datapath, command, ofp.OFPGT_SELECT, change.key[1], buckets)


def _flow_mod(datapath: Any, change: Change, now: float) -> Any:
    (_, table, priority, fields), rule = change.key, change.entry
    where = {"table_id": table, "priority": priority, "match": parser.OFPMatch(**dict(fields))}
    if not isinstance(rule, Rule):
        anywhere = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
        return parser.OFPFlowMod(datapath, OURS, OURS_MASK, command=ofp.OFPFC_DELETE_STRICT, **where, **anywhere)
    instructions = [] if rule.meter is None else [parser.OFPInstructionMeter(rule.meter)]
    if rule.actions:
        instructions.append(parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, _actions(rule.actions)))
    if rule.metadata is not None:
        instructions.append(parser.OFPInstructionWriteMetadata(rule.metadata, _ALL_BITS))
    if rule.goto is not None:
        instructions.append(parser.OFPInstructionGotoTable(rule.goto))
    return parser.OFPFlowMod(
        datapath,
        rule.cookie,
        idle_timeout=rule.idle_timeout,
        # The switch ends a contract by itself, should the controller not be there to.
        hard_timeout=0 if rule.expires is None else min(max(math.ceil(rule.expires - now), 1), MAX_TIMEOUT),
        flags=0 if rule.idle_timeout else ofp.OFPFF_SEND_FLOW_REM,
        instructions=instructions,
        **where,
    )


def decode(message: Any) -> m.SwitchReport | None:
    """Return a switch's message as an event, or None if it is another app's."""
    if isinstance(message, (parser.OFPPacketIn, parser.OFPFlowRemoved)):
        if message.cookie & OURS_MASK != OURS:
            return None
        if isinstance(message, parser.OFPPacketIn):
            if probe := packets.parse_probe(bytes(message.data)):
                in_port = message.match.get("in_port", ofp.OFPP_CONTROLLER)
                return m.ProbeSeen(*probe, None if in_port > ofp.OFPP_MAX else in_port)
            return m.PacketIn(message.cookie, message.match.get("metadata", 0), bytes(message.data))
        return m.RuleGone(_key(message), message.cookie)
    if isinstance(message, parser.OFPPortStatus):
        state = _port_state(message.desc)
        return state._replace(up=False) if message.reason == ofp.OFPPR_DELETE else state
    if isinstance(message, parser.OFPErrorMsg):
        if message.type == ofp.OFPET_EXPERIMENTER:
            return m.Failed(message.xid, f"vendor error {message.exp_type}")
        return m.Failed(message.xid, ofp.ofp_error_code_to_str(message.type, message.code))
    return m.Reply(message.xid, _items(getattr(message, "body", ())))


def _items(body: Any) -> Iterator[Any]:
    """Yield a reply's items. Being lazy, it never looks at the replies to other apps' questions."""
    for item in body:
        age = getattr(item, "duration_sec", 0) + getattr(item, "duration_nsec", 0) / 1e9
        if isinstance(item, parser.OFPMeterStats):
            yield m.MeterCount(item.meter_id, item.byte_in_count, sum(b.byte_band_count for b in item.band_stats), age)
        elif isinstance(item, parser.OFPFlowStats) and item.cookie & FLOW_MASK == FLOW:
            yield m.FlowCount(dict(item.match.items()), item.packet_count, item.byte_count, age)
        elif isinstance(item, parser.OFPFlowStats):
            yield m.Found(_key(item), _rule(item), age, item.hard_timeout - age if item.hard_timeout else None)
        elif isinstance(item, parser.OFPMeterConfigStats):
            rate, burst = (item.bands[0].rate, item.bands[0].burst_size) if len(item.bands) == 1 else (0, 0)
            yield m.Found((METER, item.meter_id), Meter(rate, burst, bool(item.flags & ofp.OFPMF_PKTPS)))
        elif isinstance(item, parser.OFPGroupDescStats):
            yield m.Found(
                (GROUP, item.group_id), Group(tuple((b.weight, _read_actions(b.actions)) for b in item.buckets))
            )
        elif isinstance(item, parser.OFPPortStats):
            yield item.port_no, item.tx_bytes
        elif isinstance(item, parser.OFPPort):
            yield _port_state(item)
        elif isinstance(item, parser.OFPMeterFeaturesStats):
            yield item.max_meter


def _port_state(port: Any) -> m.PortState:
    broken = port.state & (ofp.OFPPS_LINK_DOWN | ofp.OFPPS_BLOCKED)
    disabled = port.config & (ofp.OFPPC_PORT_DOWN | ofp.OFPPC_NO_RECV | ofp.OFPPC_NO_FWD)
    return m.PortState(port.port_no, not (broken or disabled), bool(port.state & ofp.OFPPS_LIVE))


def _key(rule: Any) -> Any:
    return rule_key(rule.table_id, rule.priority, **dict(rule.match.items()))


def _read_actions(actions: list[Any]) -> Actions:
    def one(action: Any) -> tuple[str, Any]:
        if isinstance(action, parser.OFPActionOutput):
            return "output", action.port
        if isinstance(action, parser.OFPActionGroup):
            return "group", action.group_id
        if isinstance(action, parser.NXActionRegMove):
            return "move", (action.src_field.removesuffix("_nxm"), action.dst_field.removesuffix("_nxm"))
        if isinstance(action, parser.NXActionUnknown) and action.subtype == _CHECK_PKT_LARGER:
            return "longer_than", int.from_bytes(action.data[:2], "big")
        if isinstance(action, parser.OFPActionSetQueue):
            return "queue", action.queue_id
        return (action.key, action.value) if isinstance(action, parser.OFPActionSetField) else ("foreign", action.type)

    return tuple(map(one, actions))


def _rule(stats: Any) -> Rule:
    rule = Rule(stats.cookie, idle_timeout=stats.idle_timeout)
    for instruction in stats.instructions:
        if instruction.type == ofp.OFPIT_METER:
            rule = rule._replace(meter=instruction.meter_id)
        elif instruction.type == ofp.OFPIT_WRITE_METADATA:
            rule = rule._replace(metadata=instruction.metadata)
        elif instruction.type == ofp.OFPIT_GOTO_TABLE:
            rule = rule._replace(goto=instruction.table_id)
        else:
            applied = instruction.type == ofp.OFPIT_APPLY_ACTIONS
            actions = _read_actions(instruction.actions) if applied else (("foreign", instruction.type),)
            rule = rule._replace(actions=rule.actions + actions)
    return rule
