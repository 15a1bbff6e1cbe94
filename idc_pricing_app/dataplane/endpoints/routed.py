"""A site's own port, on which untagged IP packets belong to a request by their addresses.

The entry table looks up the site that a packet is for, and the admit table checks that it is from this one. So a rule
never has to list a whole site's prefixes again, and rules grow with the sum of the prefixes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ...model.contract import Contract
from ...model.match import ICMP, Match, holds, of_version, version_of
from ...model.wiring import Site
from .. import ip_fields, meters
from ..cookies import BY_LENGTH, CLAIM, FLOW, HOST, ICMP_ERROR, NO_HOST, PING, SEEN_FLOW, STANDING
from ..ip_fields import Fields
from ..packets import ECHO_REQUEST, OUR_MAC, PROBE, FiveTuple
from ..paths import Unwired
from ..port_states import Handoff
from ..state import METER, TO_CONTROLLER, Actions, Key, Rule, SiteEntry
from ..tables import (
    ACKNOWLEDGEMENT_PRIORITY,
    BEST_EFFORT_PRIORITY,
    CONTRACT_PRIORITY,
    ENTRY_EXCEPTION_PRIORITY,
    ENTRY_PRIORITY,
    ICMP_ERROR_PRIORITY,
    LOW_PRIORITY,
    MISS_PRIORITY,
    NOT_A_PROBE_PRIORITY,
    REPLY,
    REPLY_PRIORITY,
    UNTAGGED,
    USUAL_PRIORITY,
)
from .kind import Direction, EndpointKind
from .neighbours import neighbour_rules

_FLOW_IDLE_SECONDS = 30
_UNMARKED = 0  # the metadata of a flow that is unclaimed, and of an arrival that is neither a reply nor a circuit's
_LONGEST_ACKNOWLEDGEMENT_BYTES = {4: 94, 6: 114}  # Ethernet, IP, and a TCP header with all the options that fit
_SHORT = 2  # in reg0, for a frame that is no longer than that


def _mark_short(version: int) -> Actions:
    return ("reg0", _SHORT), ("longer_than", _LONGEST_ACKNOWLEDGEMENT_BYTES[version])


class Routed(EndpointKind):
    def handoffs_at(self, site: str) -> list[Handoff]:
        numbers = self.wiring.sites[site].ports
        return [Handoff(site, numbers)] if numbers else []

    def standing(self, site: Site) -> Iterator[SiteEntry]:
        if not site.ports:
            return
        tables = self.tables
        others = [other for other in self.wiring.sites.values() if other is not site and other.ports]
        remote_prefixes = [prefix for other in others for prefix in other.prefixes]
        yield from self._packet_in_rules(site)
        yield from neighbour_rules(tables, site, remote_prefixes, self.options.first_meter + meters.ARP)
        for number in site.ports:
            forged_probe = tables.probe.key(NOT_A_PROBE_PRIORITY, eth_type=PROBE, in_port=number)
            yield SiteEntry(site.name, forged_probe, Rule(cookie=STANDING))  # with no actions, it drops
        yield from self._entry_rules(site, others)
        yield from self._admission_rules(site)
        if site.gateway:
            yield from self._ping_rules(site, site.gateway)
        if site.mac:
            for prefix in site.prefixes:
                yield self.host(site.name, prefix, site.mac, cookie=STANDING)
        unclaimed = Rule(cookie=STANDING, metadata=_UNMARKED, goto=tables.track.number)
        yield SiteEntry(site.name, tables.claim.key(MISS_PRIORITY), unclaimed)
        # No packet meets this rule. It shows from the start whether the switch can tell a frame's length.
        trial = Rule(cookie=BY_LENGTH, actions=_mark_short(4))
        yield SiteEntry(site.name, tables.track.key(LOW_PRIORITY, eth_type=PROBE), trial)

    def _on_own_port(self, site: Site, priority: int, fields: Fields, rule: Rule) -> Iterator[SiteEntry]:
        for number in site.ports:
            yield SiteEntry(
                site.name, self.tables.entry.key(priority, in_port=number, vlan_vid=UNTAGGED, **fields), rule
            )

    def _packet_in_rules(self, site: Site) -> Iterator[SiteEntry]:
        """Yield the meters for what goes to the controller, and the rules for new flows and unknown hosts."""
        first_meter = self.options.first_meter
        usual_meter = meters.for_packet_ins(self.options)
        flows_meter = meters.for_new_flows(self.options, len(self.wiring.sites))
        yield SiteEntry(site.name, (METER, first_meter + meters.ARP), usual_meter)
        for table, cookie, meter_number, meter in (
            (self.tables.track, SEEN_FLOW, meters.NEW_FLOWS, flows_meter),
            (self.tables.deliver, NO_HOST, meters.UNKNOWN_HOSTS, usual_meter),
        ):
            rule = Rule(cookie=cookie, meter=first_meter + meter_number, actions=TO_CONTROLLER)
            yield SiteEntry(site.name, (METER, rule.meter), meter)
            yield SiteEntry(site.name, table.key(MISS_PRIORITY), rule)

    def _ping_rules(self, site: Site, gateway: str) -> Iterator[SiteEntry]:
        fields = {**ip_fields.destination(gateway), "ip_proto": ICMP, "icmpv4_type": ECHO_REQUEST}
        rule = Rule(cookie=PING, meter=self.options.first_meter + meters.ARP, actions=(("send_up_whole", None),))
        return self._on_own_port(site, ENTRY_PRIORITY, fields, rule)

    def _entry_rules(self, site: Site, others: Iterable[Site]) -> Iterator[SiteEntry]:
        own_versions = set(map(version_of, site.prefixes))
        for other in others:
            for_other = Rule(cookie=STANDING, metadata=other.dpid, goto=self.tables.admit.number)
            for prefix in other.prefixes:
                if version_of(prefix) in own_versions:
                    yield from self._on_own_port(site, ENTRY_PRIORITY, ip_fields.destination(prefix), for_other)

    def _admission_rules(self, site: Site) -> Iterator[SiteEntry]:
        """Only packets from a site's own addresses go on to be claimed, so that no host can borrow another's."""
        admitted = [ip_fields.source(prefix) for prefix in site.prefixes]
        if site.router and not site.holds(site.router):
            errors = ip_fields.icmp_errors(version_of(site.router))
            admitted += [{**ip_fields.source(site.router), **error} for error in errors]
        admit = Rule(cookie=STANDING, goto=self.tables.claim.number)
        for number in site.ports:
            for fields in admitted:
                yield SiteEntry(site.name, self.tables.admit.key(USUAL_PRIORITY, in_port=number, **fields), admit)

    # Contracts

    def handoffs(self, contract: Contract) -> tuple[Handoff, Handoff]:
        for site in (contract.src, contract.dst):
            if site not in self.wiring.sites or not self.handoffs_at(site):
                raise Unwired(f"{site} has no port of its own")
        return self.handoffs_at(contract.src)[0], self.handoffs_at(contract.dst)[0]

    def _named(self, site: str, prefixes: Iterable[str], version: int) -> list[str | None]:
        """Return the prefixes that a rule must name. None stands for all of a site's."""
        own = of_version(prefixes, version)
        if set(own) == set(of_version(self.wiring.sites[site].prefixes, version)):
            return [None]
        return list(own)

    def _fields(self, match: Match, src: str, dst: str, *, sources_are_checked: bool) -> Iterator[Fields]:
        """Yield the fields of each rule that it takes to cover a match, among the packets for its destination site."""
        for version in match.versions:
            sources: Iterable[str | None] = of_version(match.sources, version)
            if sources_are_checked:
                sources = self._named(src, match.sources, version)
            for source in sources:
                for destination in self._named(dst, match.destinations, version):
                    addresses = ip_fields.source(source) if source else {}
                    addresses.update(ip_fields.destination(destination) if destination else {})
                    for transport in ip_fields.transports(match, version):
                        yield {**addresses, **transport}

    def _claims(self, priority: int, match: Match, src: str, dst: str, **more: int) -> list[Key]:
        dpid = self.wiring.sites[dst].dpid
        all_fields = self._fields(match, src, dst, sources_are_checked=True)
        return [self.tables.claim.key(priority, metadata=dpid, **fields, **more) for fields in all_fields]

    def forward(self, contract: Contract) -> Direction:
        match = contract.match
        assert isinstance(match, Match)
        arriving = self._fields(match, contract.src, contract.dst, sources_are_checked=False)
        return Direction(
            claims=self._claims(CONTRACT_PRIORITY, match, contract.src, contract.dst),
            treatment=Rule(cookie=CLAIM | contract.number, metadata=contract.number, goto=self.tables.track.number),
            arrivals=[self.tables.arrivals.key(USUAL_PRIORITY, metadata=_UNMARKED, **fields) for fields in arriving],
            delivery=[],
        )

    def back(self, contract: Contract) -> Direction:
        assert isinstance(contract.match, Match)
        metadata = REPLY | contract.number
        return Direction(
            claims=self._claims(REPLY_PRIORITY, contract.match.reversed(), contract.dst, contract.src),
            treatment=Rule(cookie=CLAIM | contract.number, metadata=metadata, goto=self.tables.track.number),
            arrivals=[],
            delivery=[],
        )

    def acknowledgements(self, contract: Contract, replies: Match, claim: Rule) -> Iterator[SiteEntry]:
        """Yield the rules that put a contract's bare TCP acknowledgements before the claim of another contract."""
        site = self.wiring.sites[contract.dst]
        dpid = self.wiring.sites[contract.src].dpid
        for version in replies.versions:
            mark = Rule(cookie=BY_LENGTH, actions=_mark_short(version), metadata=dpid, goto=self.tables.admit.number)
            for prefix in of_version(replies.destinations, version):
                for transport in ip_fields.transports(replies, version):
                    fields = {**ip_fields.destination(prefix), **transport}
                    yield from self._on_own_port(site, ENTRY_EXCEPTION_PRIORITY, fields, mark)
        for key in self._claims(ACKNOWLEDGEMENT_PRIORITY, replies, contract.dst, contract.src, reg0=_SHORT):
            yield SiteEntry(site.name, key, claim._replace(cookie=BY_LENGTH))

    def icmp_errors(self, site: str, prefix: str, reply: Rule) -> Iterator[SiteEntry]:
        """Yield the rules that carry a site's ICMP errors back to a contract's senders, as its replies.

        They may come from any router there, and TCP stalls without the one that says that a packet is too big.
        """
        for error in ip_fields.icmp_errors(version_of(prefix)):
            key = self.tables.claim.key(ICMP_ERROR_PRIORITY, **{**ip_fields.destination(prefix), **error})
            yield SiteEntry(site, key, reply._replace(cookie=ICMP_ERROR))

    def best_effort(self, src: str, dst: str, meter_id: int, actions: Actions) -> SiteEntry:
        key = self.tables.claim.key(BEST_EFFORT_PRIORITY, metadata=self.wiring.sites[dst].dpid)
        rule = Rule(cookie=STANDING, meter=meter_id, actions=actions, metadata=_UNMARKED, goto=self.tables.track.number)
        return SiteEntry(src, key, rule)

    # Hosts and flows

    def host(self, site: str, prefix: str, mac: str, cookie: int = HOST) -> SiteEntry:
        """Return the rule that delivers to a host, or to a router that takes a whole prefix."""
        key = self.tables.deliver.key(USUAL_PRIORITY, **ip_fields.destination(prefix))
        actions = (("eth_src", OUR_MAC), ("eth_dst", mac), *self.output(self.wiring.sites[site].ports))
        return SiteEntry(site, key, Rule(cookie=cookie, actions=actions, goto=self.tables.arrivals.number))

    def delivery_keys(self, site: str, address: str) -> list[Key]:
        """Return the keys of the rules that could deliver to an address: its host's, and its site's router's."""
        prefixes = [prefix for prefix in self.wiring.sites[site].prefixes if holds([prefix], address)]
        return [self.host(site, prefix, OUR_MAC).key for prefix in (address, *prefixes)]

    def flow(self, site: str, flow: FiveTuple, metadata: int) -> SiteEntry:
        """Return the rule that counts a flow. The metadata is the switch's own word on whose it is."""
        fields = {
            **ip_fields.source(flow.src),
            **ip_fields.destination(flow.dst),
            **ip_fields.transport(flow.protocol, flow.src_port, flow.dst_port),
        }
        key = self.tables.track.key(USUAL_PRIORITY, metadata=metadata, **fields)
        return SiteEntry(site, key, Rule(cookie=FLOW, idle_timeout=_FLOW_IDLE_SECONDS))
