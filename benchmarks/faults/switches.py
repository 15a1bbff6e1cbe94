"""Switches made of dictionaries, and the cables between them."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from socket import inet_aton
from typing import Any

from dpkt.arp import ARP, ARP_OP_REPLY
from dpkt.ethernet import ETH_TYPE_ARP, Ethernet

from idc_pricing_app.config.loading import Settings
from idc_pricing_app.dataplane import messages as m
from idc_pricing_app.dataplane.cookies import FLOW, SEEN_ARP, TRANSIT
from idc_pricing_app.dataplane.packets import BROADCAST, CIRCUIT_OVERHEAD_BYTES, PROBE, ProbeFrame
from idc_pricing_app.dataplane.state import GROUP, METER, RULE, Key, SwitchChange, cookie_of, needs, rule_key
from idc_pricing_app.model.wiring import number_ports

Plug = tuple[str, int]

_USUAL_FRAME_BYTES = 1514


@dataclass
class Switch:
    """``now`` is the controller's time. ``skew`` is how far that has stepped, which the switch's timers do not see."""

    entries: dict[Key, Any] = field(default_factory=dict)
    added_at: dict[Key, float] = field(default_factory=dict)
    changes: list[SwitchChange] = field(default_factory=list)
    frames: list[m.PacketOut] = field(default_factory=list)
    room_for_meters: int = 10**6
    unknown_actions: tuple[str, ...] = ()
    skew: float = 0.0
    counted_bytes: Counter[Key] = field(default_factory=Counter)
    dropped_bytes: Counter[Key] = field(default_factory=Counter)
    dropped_ports: set[int] = field(default_factory=set)
    """Another app's rules drop the packets to these."""
    full_table: int | None = None
    refused_questions: tuple[m.Ask, ...] = ()
    generation: int = 0
    has_another_master: bool = False
    _ends_at: dict[Key, float] = field(default_factory=dict)

    def expire(self, now: float) -> list[m.RuleGone]:
        keys = [key for key, at in self._ends_at.items() if at < now - self.skew]
        for key in keys:
            del self._ends_at[key]
        return [m.RuleGone(key, self.entries.pop(key).cookie) for key in keys if key in self.entries]

    def answer(self, xid: int, message: m.Message, now: float) -> m.SwitchReport:
        now -= self.skew
        if isinstance(message, m.Role):
            return self._take_role(xid, message)
        if self.has_another_master and not isinstance(message, m.Ask):
            return m.Failed(xid, "IS_SLAVE", is_slave=True)
        if isinstance(message, m.Ask) and message in self.refused_questions:
            return m.Failed(xid, "BAD_STAT")
        if message is m.Ask.ROLE:
            return m.Reply(xid, [self.generation])
        if isinstance(message, SwitchChange):
            return self._change(xid, message, now)
        if isinstance(message, m.PacketOut):
            self.frames.append(message)
        if not isinstance(message, m.Ask):
            return m.Reply(xid)
        if message is m.Ask.METER_FEATURES:
            return m.Reply(xid, [self.room_for_meters])
        if message is m.Ask.ROUTE_COUNTS:
            transit = [(key, entry) for key, entry in self.entries.items() if cookie_of(entry) == TRANSIT]
            return m.Reply(
                xid,
                [m.Found(key, rule, now - self.added_at[key], bytes=self.counted_bytes[key]) for key, rule in transit],
            )
        kind = {m.Ask.METERS: METER, m.Ask.METER_COUNTS: METER, m.Ask.GROUPS: GROUP, m.Ask.RULES: RULE}.get(message)
        found = [
            m.Found(key, entry, now - self.added_at[key], self._ends_at[key] - now if key in self._ends_at else None)
            for key, entry in self.entries.items()
            if key[0] == kind and getattr(entry, "cookie", 0) != FLOW
        ]
        return m.Reply(
            xid,
            [m.MeterCount(f.key[1], self.counted_bytes[f.key], self.dropped_bytes[f.key], f.age) for f in found]
            if message is m.Ask.METER_COUNTS
            else found,
        )

    def _take_role(self, xid: int, role: m.Role) -> m.SwitchReport:
        if role.generation < self.generation:
            return m.Failed(xid, "STALE")
        self.generation = role.generation
        self.has_another_master = False
        return m.Reply(xid)

    def _change(self, xid: int, change: SwitchChange, now: float) -> m.SwitchReport:
        key, entry, _ = change
        self.changes.append(change)
        if entry is None:
            self.delete(key)
        elif key[0] == METER and sum(k[0] == METER for k in self.entries.keys() | {key}) > self.room_for_meters:
            return m.Failed(xid, "OUT_OF_METERS")
        elif key[0] == RULE and key[1] == self.full_table and key not in self.entries:
            return m.Failed(xid, "TABLE_FULL")
        elif any(used not in self.entries for used in needs(entry)):
            return m.Failed(xid, "UNKNOWN_METER")
        elif any(name in self.unknown_actions for name, _ in getattr(entry, "actions", ())):
            return m.Failed(xid, "BAD_EXPERIMENTER")
        else:
            self.entries[key], self.added_at[key] = entry, now
            self._ends_at.pop(key, None)
            self.counted_bytes[key] = 0
            self.dropped_bytes[key] = 0
            if expires := getattr(entry, "expires", None):
                self._ends_at[key] = expires - self.skew
        return m.Reply(xid)

    def delete(self, key: Key) -> None:
        self.entries = {k: entry for k, entry in self.entries.items() if k != key and key not in needs(entry)}


class Switches:
    def __init__(self, settings: Settings) -> None:
        self.sites = settings.wiring.sites
        self.wiring = settings.wiring
        self.by_site = {site: Switch() for site in self.sites}
        ports = number_ports(settings.topology, settings.wiring)
        self.cables: dict[Plug, Plug] = {(a, port): (b, ports[b, a, n]) for (a, b, n), port in ports.items()}
        self.no_carrier: set[Plug] = set()
        self.losing: set[Plug] = set()
        """The ports whose frames never arrive, though they are up."""
        self.loss: dict[Plug, float] = {}
        self.largest_frame_bytes: dict[Plug, int] = {}
        self.leased = {(a, ports[a, b, number]) for a, b, number in settings.wiring.carriers}
        """The ports whose frames arrive only if they are broadcast, or go to a MAC that the far end has sent from."""
        self.vlans = {(a, ports[a, b, number]): vlan for (a, b, number), vlan in settings.wiring.vlans.items()}
        """The ports whose frames arrive only with one outer tag."""
        self.usual_frame_bytes = _USUAL_FRAME_BYTES + (CIRCUIT_OVERHEAD_BYTES if self.wiring.tenant_ports else 0)
        self.router_macs = {name: site.mac or f"00:00:00:00:01:{site.dpid:02x}" for name, site in self.sites.items()}
        self._sources: dict[Plug, str] = {}
        self._chance = random.Random(0)

    def crossing_share(self, plug: Plug, destination_mac: str, frame_bytes: int, vlan: int | None) -> float:
        """Return the share of such frames out of a port that arrive."""
        if plug in self.no_carrier or plug in self.losing or plug not in self.cables:
            return 0.0
        if plug in self.leased and destination_mac not in (BROADCAST, self._sources.get(self.cables[plug])):
            return 0.0
        if vlan != self.vlans.get(plug):
            return 0.0
        if frame_bytes > self.largest_frame_bytes.get(plug, self.usual_frame_bytes):
            return 0.0
        return 1 - self.loss.get(plug, 0.0)

    def receive(self, site: str, xid: int, message: m.Message, now: float) -> Iterator[tuple[str, m.SwitchReport]]:
        """Yield what switches say, and which, when one gets a message."""
        if isinstance(message, m.Probe) and not self.by_site[site].has_another_master:
            yield from self._probe(site, message)
        elif message is m.Ask.PORTS and message not in self.by_site[site].refused_questions:
            ports = [*self.wiring.edge_ports(site), *(port for own, port in self.cables if own == site)]
            yield site, m.Reply(xid, [m.PortState(port, (site, port) not in self.no_carrier) for port in ports])
        else:
            yield site, self.by_site[site].answer(xid, message, now)
            if (
                isinstance(message, m.PacketOut)
                and self.sites[site].router
                and (site, message.port) not in self.no_carrier
            ):
                yield site, m.PacketIn(SEEN_ARP, 0, self._routers_answer(site))

    def _routers_answer(self, site: str) -> bytes:
        mac = bytes.fromhex(self.router_macs[site].replace(":", ""))
        answer = ARP(op=ARP_OP_REPLY, sha=mac, spa=inet_aton(str(self.sites[site].router)))
        return bytes(Ethernet(src=mac, type=ETH_TYPE_ARP, data=answer))

    def _probe(self, site: str, probe: m.Probe) -> Iterator[tuple[str, m.SwitchReport]]:
        arrivals: list[tuple[str, int | None, str, str]] = [(site, None, "", "")] if probe.comes_back else []
        for port, source_mac, destination_mac, vlan in probe.exits:
            self._sources[site, port] = source_mac
            if self._chance.random() < self.crossing_share((site, port), destination_mac, probe.frame_bytes, vlan):
                arrivals.append((*self.cables[site, port], source_mac, destination_mac))
        for there, in_port, source_mac, destination_mac in arrivals:
            switch = self.by_site[there]
            if rule_key(0, 0xFFFE, eth_type=PROBE) in switch.entries and not switch.has_another_master:
                frame = ProbeFrame(probe.secret, probe.serial, probe.frame_bytes, source_mac, destination_mac)
                yield there, m.ProbeSeen(frame, in_port)
