"""What happens at a site's own port: answering ARP, solicitations and pings, finding hosts, and tracking flows."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ..model.contract import Contract
from ..model.match import PROTOCOL_NAMES
from ..model.wiring import Site, Wiring
from . import packets
from .cookies import ANSWERED_ARP, HOST, NO_HOST, PING, SEEN_FLOW
from .host_scan import HostQuery, HostScan
from .messages import FlowCount, Message, PacketIn, PacketOut
from .packets import PORT_PREFIX, Datagram, FiveTuple, Neighbour
from .pipeline import Pipeline
from .routers import NO_ADDRESS, Routers
from .state import Rule, SiteEntry, SwitchChange, SwitchState, match_of
from .token_bucket import TokenBucket
from .undelivered import Undelivered

MAX_HOSTS = 4096  # at each site
_PACKET_IN_METERS = 3  # for ARP, new flows and unknown hosts
_PINGS_PER_SECOND = 10  # that a site's gateway answers

FlowKey = tuple[FiveTuple, int]
"""A flow's addresses and ports, and the metadata that says whose it is."""


class Flow(NamedTuple):
    """What reached the ingress switch, before any meter, since the flow's rule was added."""

    packets: int
    bytes: int
    first_seen: float


class SiteMessage(NamedTuple):
    """A message for one site's switch."""

    site: str
    message: Message


class Edge:
    def __init__(self, wiring: Wiring, pipeline: Pipeline) -> None:
        self._wiring = wiring
        self._routed = pipeline.routed
        self.hosts: dict[str, dict[str, str]] = {site: {} for site in wiring.sites}
        """By site, the MAC of each address, the oldest first."""
        self.flows: dict[str, dict[FlowKey, Flow]] = {site: {} for site in wiring.sites}
        self.routers = Routers(wiring)
        self._pings = TokenBucket(_PINGS_PER_SECOND)
        self.undelivered = Undelivered()
        self.hosts_changed = False
        self.packet_ins = 0
        self._scan = HostScan(wiring)
        # The switches' meters limit packet-ins too. This holds even if one does not.
        self._bucket = TokenBucket(_PACKET_IN_METERS * pipeline.options.packet_ins_per_second)

    def receive(self, site: str, packet_in: PacketIn, now: float) -> list[SiteMessage]:
        """Return the messages that a packet calls for."""
        self.packet_ins += 1
        if not self._wiring.sites[site].ports:  # an earlier config's rule has sent it
            return []
        if self._bucket.wait(site, now) > 0:
            return []
        if packet_in.cookie == PING:
            return self._answer_ping(site, packet_in.frame, now)
        packet = packets.parse(packet_in.frame)
        if isinstance(packet, Neighbour) and packet_in.cookie == ANSWERED_ARP:
            return self._see_answer(site, packet)
        if isinstance(packet, Neighbour):
            self._learn(site, packet.sender, packet.sender_mac)
            return self._answer(site, packet) if packet.is_request else []
        if isinstance(packet, Datagram) and packet_in.cookie == NO_HOST:
            self.undelivered.see(site, packet.flow, now)
            return self._look_for(HostQuery(site=site, address=packet.flow.dst, asker=packet.flow.src))
        if isinstance(packet, Datagram) and packet_in.cookie == SEEN_FLOW:
            is_addressed_for_a_carrier = packet.receiver_mac.startswith(PORT_PREFIX)
            if not (is_addressed_for_a_carrier or self._wiring.sites[site].has_router):
                self._learn(site, packet.flow.src, packet.sender_mac)
            return self._track(site, packet.flow, packet_in.metadata, now)
        return []

    def _answer_ping(self, site: str, frame: bytes, now: float) -> list[SiteMessage]:
        reply = packets.echo_reply(frame)
        if reply is None or self._pings.wait(site, now) > 0:
            return []
        return [SiteMessage(site, PacketOut(port=self._wiring.sites[site].ports[0], frame=reply))]

    def _see_answer(self, site: str, reply: Neighbour) -> list[SiteMessage]:
        """Take in the copy of a reply that the switch made by itself. Its target is the host that asked."""
        self._learn(site, reply.target, reply.target_mac)
        return self._look_for_receiver(site, sender=reply.target, receiver=reply.sender)

    def _answer(self, name: str, request: Neighbour) -> list[SiteMessage]:
        """Stand in for the site's gateway and for every address at another site, where its switch cannot."""
        site = self._wiring.sites[name]
        is_announcement = request.sender in (request.target, packets.NO_IPV6_ADDRESS)
        is_remote = self._wiring.site_of(request.target) not in (site, None)
        if is_announcement or not (is_remote or request.target in site.gateways):
            return []
        reply = packets.answer(request)
        messages = self._look_for_receiver(name, sender=request.sender, receiver=request.target)
        messages.append(SiteMessage(name, PacketOut(port=site.ports[0], frame=reply)))
        return messages

    def _look_for_receiver(self, site: str, sender: str, receiver: str) -> list[SiteMessage]:
        """Traffic is about to follow an answer to ARP. Finding its receiver now spares the first packet."""
        far_site = self._wiring.site_of(receiver)
        if far_site is None or far_site.name == site:
            return []
        return self._look_for(HostQuery(site=far_site.name, address=receiver, asker=sender))

    def _look_for(self, query: HostQuery) -> list[SiteMessage]:
        site = self._wiring.sites[query.site]
        if site.has_router or query.address in self.hosts[query.site] or not site.holds(query.address):
            return []
        return [self._question(query)]

    def _question(self, query: HostQuery) -> SiteMessage:
        """Ask for a host on its own site's port, and nowhere else."""
        site = self._wiring.sites[query.site]
        request = packets.question(query.address, ipv4_asker=site.gateway or query.asker)
        return SiteMessage(query.site, PacketOut(port=site.ports[0], frame=request))

    def expect(self, contracts: Iterable[Contract]) -> None:
        """Note the contracts whose hosts are to be looked for."""
        self._scan.expect(contracts)

    def look_for_hosts(self, now: float) -> list[SiteMessage]:
        queries = self._scan.due(self.hosts, now)
        queries += [HostQuery(site.name, str(site.router), asker=NO_ADDRESS) for site in self.routers.due(now)]
        return [self._question(query) for query in queries]

    def host_rules(self) -> list[SiteEntry]:
        self.hosts_changed = False
        rules: list[SiteEntry] = []
        for site, hosts in self.hosts.items():
            rules += [self._routed.host(site, address, mac) for address, mac in hosts.items()]
        for site, mac in self.routers.macs.items():
            rules += [self._routed.host(site, prefix, mac) for prefix in self._wiring.sites[site].prefixes]
        return rules

    def _learn(self, name: str, address: str, mac: str) -> None:
        site = self._wiring.sites[name]
        if site.router:
            self.hosts_changed |= self.routers.hear(name, address, mac)
            return
        hosts = self.hosts[name]
        if hosts.get(address) == mac or site.mac or packets.is_multicast(mac) or not site.holds(address):
            return
        if address not in hosts and len(hosts) >= MAX_HOSTS:
            oldest = next(iter(hosts))
            del hosts[oldest]
        hosts[address] = mac
        self.hosts_changed = True

    def adopt(self, site: str, installed: SwitchState) -> None:
        """Take over the hosts that an earlier controller found."""
        if not self._wiring.sites[site].ports:
            return
        if self._wiring.sites[site].router:
            self._adopt_router(self._wiring.sites[site], installed)
            return
        for key, entry in installed.items():
            if isinstance(entry, Rule) and entry.cookie == HOST:
                address = match_of(key).get("ipv4_dst") or match_of(key).get("ipv6_dst")
                mac = dict(entry.actions).get("eth_dst")
                if isinstance(address, str) and mac and address not in self.hosts[site]:
                    self._learn(site, address, mac)

    def _adopt_router(self, site: Site, installed: SwitchState) -> None:
        """Until it answers, it has the MAC that the switch delivers to: as a router, or as a host."""
        for prefix in (*site.prefixes, str(site.router)):
            rule = installed.get(self._routed.host(site.name, prefix, packets.OUR_MAC).key)
            mac = dict(rule.actions).get("eth_dst") if isinstance(rule, Rule) else None
            if mac and site.name not in self.routers.macs:
                self._learn(site.name, str(site.router), mac)

    def _track(self, site: str, five_tuple: FiveTuple, metadata: int, now: float) -> list[SiteMessage]:
        """Add a rule to count a new flow, if the site has room for one."""
        flows = self.flows[site]
        if (five_tuple, metadata) in flows or len(flows) >= self._routed.options.max_flows:
            return []
        flows[five_tuple, metadata] = Flow(packets=0, bytes=0, first_seen=now)
        rule = self._routed.flow(site, five_tuple, metadata)
        return [SiteMessage(site, SwitchChange(rule.key, rule.entry))]

    def count(self, site: str, counts: Iterable[FlowCount], asked_at: float) -> None:
        """Replace a site's flows by those that its switch holds, and those added since it was asked."""
        flows = {}
        for key, flow in self.flows[site].items():
            if flow.first_seen >= asked_at and flow.packets == 0:
                flows[key] = flow
        for count in counts:
            flows[_flow_key(count)] = Flow(packets=count.packets, bytes=count.bytes, first_seen=asked_at - count.age)
        self.flows[site] = flows


def _flow_key(count: FlowCount) -> FlowKey:
    protocol_name = PROTOCOL_NAMES.get(count.match.get("ip_proto", 0))
    ip = "ipv6" if "ipv6_src" in count.match else "ipv4"
    field_names = (f"{ip}_src", f"{ip}_dst", "ip_proto", f"{protocol_name}_src", f"{protocol_name}_dst")
    five_tuple = FiveTuple._make(count.match.get(name) for name in field_names)
    return five_tuple, count.match.get("metadata", 0)  # a switch leaves out the metadata of an unclaimed flow
