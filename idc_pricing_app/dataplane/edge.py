"""What happens at a site's own port: answering ARP, finding hosts, and tracking flows."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ..model.contract import Contract
from ..model.match import PROTOCOL_NAMES, network
from ..model.wiring import Wiring
from . import packets
from .messages import FlowCount, Message, PacketIn, PacketOut
from .packets import Arp, Datagram, FiveTuple
from .pipeline import ANSWERED_ARP, HOST, NO_HOST, SEEN_FLOW, Piece, Pipeline
from .state import Change, Rule, SwitchState
from .token_bucket import TokenBucket

MAX_HOSTS = 4096
_REFRESH_SECONDS, _SCAN_SECONDS = 15, 300
_ASKS_A_SECOND = 50  # at each site
_LARGEST_SCAN = 256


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
        self._expected: dict[str, dict[str, str]] = {}  # by site: each prefix under contract, and an address to ask as
        self._scanned_at: dict[str, float] = {}
        self._to_ask: dict[str, dict[str, str]] = defaultdict(dict)
        self._refreshed_at = self._asked_at = float("-inf")
        # The switches' meters limit packet-ins too. This holds even if one does not.
        self._bucket = TokenBucket(3 * pipeline.options.packet_ins_per_second)

    def receive(self, site: str, event: PacketIn, now: float) -> list[tuple[str, Message]]:
        """Return the messages that a packet calls for, each with the site to send it to."""
        self.packet_ins += 1
        packet = None if self._bucket.wait(site, now) else packets.parse(event.frame)
        if isinstance(packet, Arp) and event.cookie == ANSWERED_ARP:  # this is the switch's own reply
            self._learn(site, packet.target, packet.target_mac)
            there = self._wiring.site_of(packet.sender)
            return self.look_for(there.name, packet.sender, packet.target) if there and there.name != site else []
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
        """Stand in for the site's gateway and for every address at another site, where its switch cannot."""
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

    def expect(self, contracts: Iterable[Contract]) -> None:
        """Note the addresses that contracts are about to carry traffic between."""
        self._expected = defaultdict(dict)
        for src, dst, ours, theirs in {(c.src, c.dst, c.match.ipv4_src, c.match.ipv4_dst) for c in contracts}:
            for site, own, other in ((src, ours, theirs), (dst, theirs, ours)):
                if site in self._wiring.sites and not self._wiring.sites[site].mac:
                    self._expected[site].update(dict.fromkeys(own, other[0].partition("/")[0]))

    def look_for_hosts(self, now: float) -> list[tuple[str, Message]]:
        """Ask again for known hosts, whose MACs may change unannounced, and scan the small prefixes under contract.

        So the switches know every receiver beforehand, and new flows do not need the controller.
        """
        if (seconds := abs(now - self._asked_at)) < 0.1:
            return []
        self._asked_at, refresh = now, abs(now - self._refreshed_at) > _REFRESH_SECONDS
        self._refreshed_at = now if refresh else self._refreshed_at
        for site, prefixes in self._expected.items():
            if refresh:
                self._to_ask[site] = {
                    **dict.fromkeys(self.hosts[site], next(iter(prefixes.values()))),
                    **self._to_ask[site],
                }
            for prefix, asker in prefixes.items():
                addresses = network(prefix)
                if (
                    addresses.num_addresses <= _LARGEST_SCAN
                    and abs(now - self._scanned_at.get(prefix, -1e9)) > _SCAN_SECONDS
                ):
                    self._scanned_at[prefix] = now
                    self._to_ask[site].update(
                        {str(host): asker for host in addresses.hosts() if str(host) not in self.hosts[site]}
                    )
        asks: list[tuple[str, Message]] = []
        for name, waiting in self._to_ask.items():
            port, gateway = self._wiring.sites[name].port, self._wiring.sites[name].gateway
            for address in list(itertools.islice(waiting, round(min(seconds, 1) * _ASKS_A_SECOND))):
                asker = waiting.pop(address)
                if address != gateway:
                    asks.append((name, PacketOut(port, packets.arp(gateway or asker, address))))
        return asks

    def host_rules(self) -> list[Piece]:
        self.hosts_changed = False
        return [
            self._pipeline.host(site, host, mac) for site, hosts in self.hosts.items() for host, mac in hosts.items()
        ]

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
