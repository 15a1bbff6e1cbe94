"""Switches made of dictionaries, and the cables between them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from idc_pricing_app.config.loading import Settings
from idc_pricing_app.dataplane import messages as m
from idc_pricing_app.dataplane.cookies import FLOW
from idc_pricing_app.dataplane.packets import PROBE, ProbeFrame
from idc_pricing_app.dataplane.state import GROUP, METER, RULE, Key, SwitchChange, needs, rule_key
from idc_pricing_app.model.wiring import number_ports

Plug = tuple[str, int]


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
    _ends_at: dict[Key, float] = field(default_factory=dict)

    def expire(self, now: float) -> list[m.RuleGone]:
        keys = [key for key, at in self._ends_at.items() if at < now - self.skew]
        for key in keys:
            del self._ends_at[key]
        return [m.RuleGone(key, self.entries.pop(key).cookie) for key in keys if key in self.entries]

    def answer(self, xid: int, message: m.Message, now: float) -> m.SwitchReport:
        now -= self.skew
        if isinstance(message, SwitchChange):
            return self._change(xid, message, now)
        if isinstance(message, m.PacketOut):
            self.frames.append(message)
        if not isinstance(message, m.Ask):
            return m.Reply(xid)
        if message is m.Ask.METER_FEATURES:
            return m.Reply(xid, [self.room_for_meters])
        kind = {m.Ask.METERS: METER, m.Ask.METER_COUNTS: METER, m.Ask.GROUPS: GROUP, m.Ask.RULES: RULE}.get(message)
        found = [
            m.Found(key, entry, now - self.added_at[key], self._ends_at[key] - now if key in self._ends_at else None)
            for key, entry in self.entries.items()
            if key[0] == kind and getattr(entry, "cookie", 0) != FLOW
        ]
        return m.Reply(
            xid, [m.MeterCount(f.key[1], 0, 0, f.age) for f in found] if message is m.Ask.METER_COUNTS else found
        )

    def _change(self, xid: int, change: SwitchChange, now: float) -> m.SwitchReport:
        key, entry, _ = change
        self.changes.append(change)
        if entry is None:
            self.delete(key)
        elif key[0] == METER and sum(k[0] == METER for k in self.entries.keys() | {key}) > self.room_for_meters:
            return m.Failed(xid, "OUT_OF_METERS")
        elif any(used not in self.entries for used in needs(entry)):
            return m.Failed(xid, "UNKNOWN_METER")
        elif any(name in self.unknown_actions for name, _ in getattr(entry, "actions", ())):
            return m.Failed(xid, "BAD_EXPERIMENTER")
        else:
            self.entries[key], self.added_at[key] = entry, now
            self._ends_at.pop(key, None)
            if expires := getattr(entry, "expires", None):
                self._ends_at[key] = expires - self.skew
        return m.Reply(xid)

    def delete(self, key: Key) -> None:
        self.entries = {k: entry for k, entry in self.entries.items() if k != key and key not in needs(entry)}


class Switches:
    def __init__(self, settings: Settings) -> None:
        self.sites = settings.wiring.sites
        self.by_site = {site: Switch() for site in self.sites}
        ports = number_ports(settings.topology, self.sites.values(), settings.wiring.ports)
        self.cables: dict[Plug, Plug] = {(a, port): (b, ports[b, a, n]) for (a, b, n), port in ports.items()}
        self.no_carrier: set[Plug] = set()
        self.losing: set[Plug] = set()
        """The ports whose frames never arrive, though they are up."""

    def far_end(self, plug: Plug) -> Plug | None:
        return None if plug in self.no_carrier or plug in self.losing else self.cables.get(plug)

    def receive(self, site: str, xid: int, message: m.Message, now: float) -> Iterator[tuple[str, m.SwitchReport]]:
        """Yield what switches say, and which, when one gets a message."""
        if isinstance(message, m.Probe):
            yield from self._probe(site, message)
        elif message is m.Ask.PORTS:
            ports = [self.sites[site].port, *(port for own, port in self.cables if own == site)]
            yield site, m.Reply(xid, [m.PortState(port, (site, port) not in self.no_carrier) for port in ports])
        else:
            yield site, self.by_site[site].answer(xid, message, now)

    def _probe(self, site: str, probe: m.Probe) -> Iterator[tuple[str, m.SwitchReport]]:
        arrivals: list[tuple[str, int | None, str, str]] = [(site, None, "", "")] if probe.comes_back else []
        for port, source_mac, destination_mac in probe.exits:
            if far := self.far_end((site, port)):
                arrivals.append((*far, source_mac, destination_mac))
        for there, in_port, source_mac, destination_mac in arrivals:
            if rule_key(0, 0xFFFE, eth_type=PROBE) in self.by_site[there].entries:
                frame = ProbeFrame(probe.secret, probe.serial, probe.frame_bytes, source_mac, destination_mac)
                yield there, m.ProbeSeen(frame, in_port)
