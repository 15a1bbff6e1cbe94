"""What happens at a site's own port: answering ARP, finding hosts, and tracking flows."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ..model.match import PROTOCOL_NAMES
from ..model.wiring import Wiring
from . import packets
from .messages import FlowCount, Message, PacketIn, PacketOut
from .packets import Arp, Datagram, FiveTuple
from .pipeline import HOST, NO_HOST, SEEN_FLOW, Pipeline
from .state import Change, Rule, SwitchState
from .token_bucket import TokenBucket

MAX_HOSTS = 4096


class Flow(NamedTuple):
    """What reached the ingress switch, before any meter, since the flow's rule was added."""

    packets: int
    bytes: int
    first_seen: float


class Edge:
    def __init__(self, wiring: Wiring, pipeline: Pipeline) -> None:
        self._wiring, self._pipeline = wiring, pipeline
        self.hosts: dict[str, dict[str, str]] = {site: {} for site in wiring.sites}
        self.flows: dict[str, dict[tuple[FiveTuple, int], Flow]] = {site: {} for site in wiring.sites}
        self.hosts_changed = False
        self.packet_ins = 0
        # The switches' meters limit packet-ins too. This holds even if one does not.
        self._bucket = TokenBucket(3 * pipeline.options.packet_ins_per_second)

    def receive(self, site: str, event: PacketIn, now: float) -> list[tuple[str, Message]]:
        """Return the messages that a packet calls for, each with the site to send it to."""
        self.packet_ins += 1
        packet = None if self._bucket.wait(site, now) else packets.parse(event.frame)
        if isinstance(packet, Arp):
            self._learn(site, packet.sender, packet.sender_mac)
            return self._answer(site, packet) if packet.is_request else []
        if isinstance(packet, Datagram) and event.cookie == NO_HOST:
            return self.look_for(site, packet.flow.ipv4_dst, packet.flow.ipv4_src)
        if isinstance(packet, Datagram) and event.cookie == SEEN_FLOW:
            self._learn(site, packet.flow.ipv4_src, packet.sender_mac)
            flows, key = self.flows[site], (packet.flow, event.metadata)
            if key not in flows and len(flows) < self._pipeline.options.max_flows:
                flows[key] = Flow(0, 0, now)
                return [(site, Change(*self._pipeline.flow(*key)))]
        return []

    def _answer(self, site: str, request: Arp) -> list[tuple[str, Message]]:
        """Stand in for the site's gateway and for every address at another site."""
        here, there = self._wiring.sites[site], self._wiring.site_of(request.target)
        if request.sender == request.target or (there in (here, None) and request.target != here.gateway):
            return []
        reply: Message = PacketOut(here.port, packets.arp(request.target, request.sender, request.sender_mac))
        # Traffic is about to follow, so find its receiver now, and spare the first packet.
        search = self.look_for(there.name, request.target, request.sender) if there and there != here else []
        return [*search, (site, reply)]

    def look_for(self, name: str, address: str, asker: str) -> list[tuple[str, Message]]:
        """Ask for a host on its own site's port, and nowhere else."""
        site = self._wiring.sites[name]
        if site.mac or address in self.hosts[name] or not site.holds(address):
            return []
        return [(name, PacketOut(site.port, packets.arp(site.gateway or asker, address)))]

    def _learn(self, name: str, address: str, mac: str) -> None:
        site, hosts = self._wiring.sites[name], self.hosts[name]
        if hosts.get(address) == mac or site.mac or int(mac[:2], 16) & 1 or not site.holds(address):
            return
        if address not in hosts and len(hosts) >= MAX_HOSTS:
            del hosts[next(iter(hosts))]
        hosts[address], self.hosts_changed = mac, True

    def adopt(self, site: str, installed: SwitchState) -> None:
        """Take over the hosts that an earlier controller found."""
        for key, entry in installed.items():
            if isinstance(entry, Rule) and entry.cookie == HOST:
                address, mac = dict(key[3]).get("ipv4_dst"), dict(entry.actions).get("eth_dst")
                if isinstance(address, str) and mac and address not in self.hosts[site]:
                    self._learn(site, address, mac)

    def count(self, site: str, counts: Iterable[FlowCount], asked_at: float) -> None:
        """Replace a site's flows by those that its switch holds, and those added since it was asked."""
        flows = {
            key: flow for key, flow in self.flows[site].items() if flow.first_seen >= asked_at and not flow.packets
        }
        for match, packet_count, byte_count, age in counts:
            name = PROTOCOL_NAMES.get(match.get("ip_proto", 0))
            fields = ("ipv4_src", "ipv4_dst", "ip_proto", f"{name}_src", f"{name}_dst")
            five = FiveTuple._make(map(match.get, fields))
            flows[five, match.get("metadata", 0)] = Flow(packet_count, byte_count, asked_at - age)
        self.flows[site] = flows
