"""The data plane's messages as OpenFlow 1.3, and back."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ..dataplane import messages, packets
from ..dataplane.cookies import FLOW, FLOW_MASK, KIND_MASK, OURS, OURS_MASK, TRANSIT
from ..dataplane.messages import Ask
from ..dataplane.paths import pop_tag, push_tag
from ..dataplane.state import (
    GROUP,
    MAX_TIMEOUT_SECONDS,
    METER,
    Actions,
    Group,
    Key,
    Meter,
    Rule,
    SwitchChange,
    id_of,
    kind_of,
    rule_key,
)
from .actions import FOREIGN, decode_actions, encode_actions
from .framework import ofp, parser

_ALL_METADATA_BITS = 2**64 - 1
_NO_TIMEOUT = 0
_FOREIGN_METER = Meter(rate=0, burst=0)  # stands for a meter that has not exactly one band

_REQUESTS = {
    Ask.METER_FEATURES: parser.OFPMeterFeaturesStatsRequest,
    Ask.PORTS: parser.OFPPortDescStatsRequest,
    Ask.METERS: parser.OFPMeterConfigStatsRequest,
    Ask.GROUPS: parser.OFPGroupDescStatsRequest,
    Ask.METER_COUNTS: parser.OFPMeterStatsRequest,
    Ask.PORT_COUNTS: parser.OFPPortStatsRequest,
    Ask.BARRIER: parser.OFPBarrierRequest,
}


def encode(datapath: Any, message: messages.Message, now: float) -> Any:
    """Return one of our messages as the framework's."""
    if isinstance(message, SwitchChange):
        if kind_of(message.key) == METER:
            return _meter_mod(datapath, message)
        if kind_of(message.key) == GROUP:
            return _group_mod(datapath, message)
        return _flow_mod(datapath, message, now)
    if isinstance(message, messages.Role):
        role = ofp.OFPCR_ROLE_MASTER if message.master else ofp.OFPCR_ROLE_SLAVE
        return parser.OFPRoleRequest(datapath, role=role, generation_id=message.generation)
    if isinstance(message, messages.PacketOut):
        return _packet_out(datapath, (("output", message.port),), message.frame)
    if isinstance(message, messages.Probe):
        return _probe(datapath, message)
    assert isinstance(message, Ask)
    if message is Ask.ROLE:
        return parser.OFPRoleRequest(datapath, role=ofp.OFPCR_ROLE_NOCHANGE, generation_id=0)
    if message is Ask.RULES:
        return parser.OFPFlowStatsRequest(datapath, cookie=OURS, cookie_mask=FLOW_MASK)
    if message is Ask.FLOW_COUNTS:
        return parser.OFPFlowStatsRequest(datapath, cookie=FLOW, cookie_mask=FLOW_MASK)
    if message is Ask.ROUTE_COUNTS:
        return parser.OFPFlowStatsRequest(datapath, cookie=TRANSIT, cookie_mask=KIND_MASK)
    return _REQUESTS[message](datapath)


def _packet_out(datapath: Any, actions: Actions, frame: bytes) -> Any:
    return parser.OFPPacketOut(
        datapath, buffer_id=ofp.OFP_NO_BUFFER, in_port=ofp.OFPP_CONTROLLER, actions=encode_actions(actions), data=frame
    )


def _probe(datapath: Any, probe: messages.Probe) -> Any:
    actions: list[tuple[str, Any]] = []
    for port, source_mac, destination_mac, vlan in probe.exits:
        actions += [("eth_src", source_mac), ("eth_dst", destination_mac)]
        actions += [*push_tag(vlan), ("output", port), *pop_tag(vlan)]
    if probe.comes_back:
        actions.append(("output", ofp.OFPP_TABLE))
    return _packet_out(datapath, tuple(actions), packets.probe(probe.secret, probe.serial, probe.frame_bytes))


def _meter_mod(datapath: Any, change: SwitchChange) -> Any:
    meter = change.entry
    if not isinstance(meter, Meter):
        return parser.OFPMeterMod(datapath, command=ofp.OFPMC_DELETE, flags=0, meter_id=id_of(change.key))
    unit = ofp.OFPMF_PKTPS if meter.packets else ofp.OFPMF_KBPS
    return parser.OFPMeterMod(
        datapath,
        command=ofp.OFPMC_MODIFY if change.exists else ofp.OFPMC_ADD,
        flags=unit | ofp.OFPMF_BURST | ofp.OFPMF_STATS,
        meter_id=id_of(change.key),
        bands=[parser.OFPMeterBandDrop(rate=meter.rate, burst_size=meter.burst)],
    )


def _group_mod(datapath: Any, change: SwitchChange) -> Any:
    group = change.entry
    if not isinstance(group, Group):
        return parser.OFPGroupMod(
            datapath, command=ofp.OFPGC_DELETE, type_=ofp.OFPGT_SELECT, group_id=id_of(change.key)
        )
    return parser.OFPGroupMod(
        datapath,
        command=ofp.OFPGC_MODIFY if change.exists else ofp.OFPGC_ADD,
        type_=ofp.OFPGT_SELECT,
        group_id=id_of(change.key),
        buckets=[_bucket(group, weight, actions) for weight, actions in group.buckets],
    )


def _bucket(group: Group, weight: int, actions: Actions) -> Any:
    watched_port = dict(actions)["output"] if group.skips_dead_ports else ofp.OFPP_ANY
    return parser.OFPBucket(weight=weight, watch_port=watched_port, actions=encode_actions(actions))


def _flow_mod(datapath: Any, change: SwitchChange, now: float) -> Any:
    _, table, priority, fields = change.key
    match = parser.OFPMatch(**dict(fields))
    rule = change.entry
    if not isinstance(rule, Rule):
        return parser.OFPFlowMod(
            datapath,
            command=ofp.OFPFC_DELETE_STRICT,
            table_id=table,
            priority=priority,
            match=match,
            cookie=OURS,
            cookie_mask=OURS_MASK,
            out_port=ofp.OFPP_ANY,
            out_group=ofp.OFPG_ANY,
        )
    # The rules that count flows are many, and go when idle. The loss of any other must be heard of.
    goes_when_idle = rule.idle_timeout != _NO_TIMEOUT
    return parser.OFPFlowMod(
        datapath,
        table_id=table,
        priority=priority,
        match=match,
        cookie=rule.cookie,
        idle_timeout=rule.idle_timeout,
        hard_timeout=_hard_timeout(rule, now),
        flags=0 if goes_when_idle else ofp.OFPFF_SEND_FLOW_REM,
        instructions=_instructions(rule),
    )


def _hard_timeout(rule: Rule, now: float) -> int:
    """The switch ends a contract by itself, should the controller not be there to."""
    if rule.expires is None:
        return _NO_TIMEOUT
    seconds_left = max(math.ceil(rule.expires - now), 1)
    return min(seconds_left, MAX_TIMEOUT_SECONDS)


def _instructions(rule: Rule) -> list[Any]:
    instructions = []
    if rule.meter is not None:
        instructions.append(parser.OFPInstructionMeter(rule.meter))
    if rule.actions:
        instructions.append(parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, encode_actions(rule.actions)))
    if rule.metadata is not None:
        instructions.append(parser.OFPInstructionWriteMetadata(rule.metadata, _ALL_METADATA_BITS))
    if rule.goto is not None:
        instructions.append(parser.OFPInstructionGotoTable(rule.goto))
    return instructions


def decode(message: Any) -> messages.SwitchReport | None:
    """Return what a switch's message reports, or None if it is another app's."""
    if isinstance(message, (parser.OFPPacketIn, parser.OFPFlowRemoved)) and message.cookie & OURS_MASK != OURS:
        return None
    if isinstance(message, parser.OFPPacketIn):
        return _decode_packet_in(message)
    if isinstance(message, parser.OFPFlowRemoved):
        return messages.RuleGone(key=_decode_key(message), cookie=message.cookie)
    if isinstance(message, parser.OFPPortStatus):
        state = _decode_port(message.desc)
        return state._replace(up=False) if message.reason == ofp.OFPPR_DELETE else state
    if isinstance(message, parser.OFPErrorMsg):
        is_slave = message.type == ofp.OFPET_BAD_REQUEST and message.code == ofp.OFPBRC_IS_SLAVE
        return messages.Failed(xid=message.xid, reason=_error_text(message), is_slave=is_slave)
    if isinstance(message, parser.OFPRoleReply):
        return messages.Reply(xid=message.xid, items=[message.generation_id])
    body = getattr(message, "body", ())  # the reply to a barrier has none
    return messages.Reply(xid=message.xid, items=_decode_items(body))


def _decode_packet_in(message: Any) -> messages.PacketIn | messages.ProbeSeen:
    frame = bytes(message.data)
    probe = packets.parse_probe(frame)
    if probe is None:
        return messages.PacketIn(cookie=message.cookie, metadata=message.match.get("metadata", 0), frame=frame)
    in_port = message.match.get("in_port", ofp.OFPP_CONTROLLER)
    came_straight_back = in_port > ofp.OFPP_MAX
    return messages.ProbeSeen(frame=probe, in_port=None if came_straight_back else in_port)


def _error_text(error: Any) -> str:
    if error.type == ofp.OFPET_EXPERIMENTER:
        return f"vendor error {error.exp_type}"
    return ofp.ofp_error_code_to_str(error.type, error.code)


def _decode_items(body: Any) -> Iterator[Any]:
    """Yield a reply's items. Being lazy, it never looks at the replies to other apps' questions."""
    for item in body:
        if isinstance(item, parser.OFPMeterStats):
            yield _decode_meter_count(item)
        elif isinstance(item, parser.OFPFlowStats):
            yield _decode_flow_stats(item)
        elif isinstance(item, parser.OFPMeterConfigStats):
            yield messages.Found(key=(METER, item.meter_id), entry=_decode_meter(item))
        elif isinstance(item, parser.OFPGroupDescStats):
            buckets = tuple((bucket.weight, decode_actions(bucket.actions)) for bucket in item.buckets)
            skips_dead_ports = any(bucket.watch_port != ofp.OFPP_ANY for bucket in item.buckets)
            yield messages.Found(key=(GROUP, item.group_id), entry=Group(buckets, skips_dead_ports))
        elif isinstance(item, parser.OFPPortStats):
            yield messages.PortCount(port=item.port_no, bytes_sent=item.tx_bytes)
        elif isinstance(item, parser.OFPPort):
            yield _decode_port(item)
        elif isinstance(item, parser.OFPMeterFeaturesStats):
            yield item.max_meter


def _age_seconds(stats: Any) -> float:
    return stats.duration_sec + stats.duration_nsec / 1e9


def _decode_meter_count(stats: Any) -> messages.MeterCount:
    return messages.MeterCount(
        meter=stats.meter_id,
        bytes_in=stats.byte_in_count,
        bytes_dropped=sum(band.byte_band_count for band in stats.band_stats),
        age=_age_seconds(stats),
    )


def _decode_flow_stats(stats: Any) -> messages.FlowCount | messages.Found:
    age = _age_seconds(stats)
    if stats.cookie & FLOW_MASK == FLOW:
        return messages.FlowCount(
            match=dict(stats.match.items()), packets=stats.packet_count, bytes=stats.byte_count, age=age
        )
    seconds_left = None if stats.hard_timeout == _NO_TIMEOUT else stats.hard_timeout - age
    return messages.Found(
        key=_decode_key(stats), entry=_decode_rule(stats), age=age, seconds_left=seconds_left, bytes=stats.byte_count
    )


def _decode_meter(config: Any) -> Meter:
    counts_packets = bool(config.flags & ofp.OFPMF_PKTPS)
    if len(config.bands) != 1:
        return _FOREIGN_METER._replace(packets=counts_packets)
    band = config.bands[0]
    return Meter(rate=band.rate, burst=band.burst_size, packets=counts_packets)


def _decode_port(port: Any) -> messages.PortState:
    broken = port.state & (ofp.OFPPS_LINK_DOWN | ofp.OFPPS_BLOCKED)
    disabled = port.config & (ofp.OFPPC_PORT_DOWN | ofp.OFPPC_NO_RECV | ofp.OFPPC_NO_FWD)
    return messages.PortState(port=port.port_no, up=not (broken or disabled), live=bool(port.state & ofp.OFPPS_LIVE))


def _decode_key(rule: Any) -> Key:
    return rule_key(rule.table_id, rule.priority, **dict(rule.match.items()))


def _decode_rule(stats: Any) -> Rule:
    rule = Rule(cookie=stats.cookie, idle_timeout=stats.idle_timeout)
    for instruction in stats.instructions:
        if instruction.type == ofp.OFPIT_METER:
            rule = rule._replace(meter=instruction.meter_id)
        elif instruction.type == ofp.OFPIT_WRITE_METADATA:
            rule = rule._replace(metadata=instruction.metadata)
        elif instruction.type == ofp.OFPIT_GOTO_TABLE:
            rule = rule._replace(goto=instruction.table_id)
        elif instruction.type == ofp.OFPIT_APPLY_ACTIONS:
            rule = rule._replace(actions=rule.actions + decode_actions(instruction.actions))
        else:
            rule = rule._replace(actions=(*rule.actions, (FOREIGN, instruction.type)))
    return rule
