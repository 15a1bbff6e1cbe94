"""The wanted state of every switch: the standing rules, a route's, a contract's and a flow's."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from ipaddress import IPv4Address
from typing import Any, NamedTuple

from ..config.loading import Settings
from ..model.contract import Contract
from ..model.match import ICMP, PROTOCOL_NAMES, Match, network
from ..model.wiring import End, Ports, Site
from . import meters
from .cookies import (
    ANSWER_ARP,
    ANSWERED_ARP,
    ARRIVAL,
    BY_LENGTH,
    CLAIM,
    FLOW,
    HOST,
    ICMP_ERROR,
    KIND_MASK,
    NO_HOST,
    PING,
    SEEN_ARP,
    SEEN_FLOW,
    STANDING,
    TRANSIT,
)
from .links import far_end
from .packets import (
    ARP,
    ARP_REPLY,
    ARP_REQUEST,
    ECHO_REQUEST,
    IPV4,
    LABEL_PREFIX,
    OUR_MAC,
    PROBE,
    TIME_EXCEEDED,
    UNREACHABLE,
    FiveTuple,
    hashed_mac,
    port_mac,
)
from .placement import CablePath, Placement
from .state import CONTROLLER, GROUP, IN_PORT, METER, Actions, Group, Key, Rule, SwitchEntry, SwitchState, rule_key

REPLY = 1 << 48  # in metadata, beside the contract's number
FLOW_IDLE_SECONDS = 30

# Priorities. Probes are caught in table 0, above any other app's rules.
_PROBE_TABLE = 0
_FORGED_PROBE_PRIORITY = 0xFFFF
_PROBE_PRIORITY = 0xFFFE
# In the entry table.
_ENTRY_EXCEPTION_PRIORITY = 30_001
_ENTRY_PRIORITY = 30_000
# In the claim table.
_ACKNOWLEDGEMENT_PRIORITY = 400
_CONTRACT_PRIORITY = 300
_REPLY_PRIORITY = 200
_ICMP_ERROR_PRIORITY = 150
_BEST_EFFORT_PRIORITY = 100
# In the track and deliver tables.
_FLOW_PRIORITY = 100
_HOST_PRIORITY = 100
_NOT_IPV4_PRIORITY = 1
_TABLE_MISS_PRIORITY = 0
# In the count table.
_UNCOUNTED_PRIORITY = 200
_ARRIVAL_PRIORITY = 100

_LATE_COUNT_SECONDS = 1  # timeouts are whole seconds, and the count must not end before the claim

_TO_CONTROLLER: Actions = (("output", CONTROLLER),)
_TURN_INTO_ARP_REPLY: Actions = (
    ("move", ("eth_src", "eth_dst")),
    ("eth_src", OUR_MAC),
    ("arp_op", ARP_REPLY),
    ("move", ("arp_sha", "arp_tha")),
    ("arp_sha", OUR_MAC),
    # Swap the two IP addresses, by way of a register.
    ("move", ("arp_tpa", "reg0")),
    ("move", ("arp_spa", "arp_tpa")),
    ("move", ("reg0", "arp_spa")),
    ("output", IN_PORT),
)
_LONGEST_ACKNOWLEDGEMENT_BYTES = 94  # Ethernet, IPv4, and a TCP header with all the options that fit
_SHORT = 2  # in reg0, for a frame that is no longer than that
_MARK_SHORT: Actions = (("reg0", _SHORT), ("longer_than", _LONGEST_ACKNOWLEDGEMENT_BYTES))
_TRIAL_GROUP = Group(buckets=())
_ICMP_ERROR_TYPES = (UNREACHABLE, TIME_EXCEEDED)

LACK_OF_GROUPS = "it has no select groups, so it cannot split a rate"
_LACKS_BY_COOKIE = {
    ANSWER_ARP: "it cannot answer ARP by itself, so traffic stops within about 20 s of losing the controller",
    BY_LENGTH: "it cannot match a frame's length, so a full contract can drop another's TCP acknowledgements",
}


def lack_shown_by(entry: SwitchEntry | None) -> str | None:
    """Return what a switch lacks if it refuses an entry that it can do without."""
    if isinstance(entry, Rule):
        return _LACKS_BY_COOKIE.get(entry.cookie & KIND_MASK)
    if entry == _TRIAL_GROUP:
        return LACK_OF_GROUPS
    return None


def labels(entry: SwitchEntry, state: SwitchState) -> set[str]:
    """Return the labels of the paths that an entry sends packets down, by itself or through a group in ``state``."""
    if isinstance(entry, Group):
        found: set[str] = set()
        for _, actions in entry.buckets:
            found |= _labels_written_by(actions)
        return found
    if not isinstance(entry, Rule) or entry.meter is None:  # such a rule may write a host's MAC, which is no label
        return set()
    group = state.get((GROUP, dict(entry.actions).get("group")))
    if group is None:
        return _labels_written_by(entry.actions)
    return labels(group, state)


def _labels_written_by(actions: Actions) -> set[str]:
    return {value for action, value in actions if action in ("eth_dst", "eth_src") and value.startswith(LABEL_PREFIX)}


class SiteEntry(NamedTuple):
    """An entry that one site's switch is to hold."""

    site: str
    key: Key
    entry: SwitchEntry


class PathSetup(NamedTuple):
    """The actions that send a packet down a path, and one rule for each later switch."""

    actions: Actions
    transit_rules: list[SiteEntry]


class Needs(NamedTuple):
    """What a contract needs of the switches."""

    meters_and_groups: list[SiteEntry]
    """These go in ahead of time."""
    rules: list[SiteEntry]
    """These are in place while it runs. Those for its replies come last."""
    paths: list[CablePath]
    """That of its replies comes last."""
    placement: Placement | None
    expires: float
    arrival_meter: SiteEntry
    arrival_rules: list[SiteEntry]
    """With that meter, these count what leaves its last switch. Its traffic passes without them."""
    obstacle: str | None = None
    """Why it has no way through, if so. It then needs only its meters, which keep its counts."""


class Unwired(Exception):
    """A link's port is not known."""


@lru_cache(maxsize=65536)
def _address(prefix: str) -> Any:
    """Return a prefix as a switch reports it: nothing, one address, or an address and a mask."""
    addresses = network(prefix)
    if addresses.prefixlen == 0:
        return None
    if addresses.prefixlen == addresses.max_prefixlen:
        return str(addresses.network_address)
    return str(addresses.network_address), str(addresses.netmask)


def _transport_fields(protocol: int | None, src_port: int | None, dst_port: int | None) -> dict[str, Any]:
    name = None if protocol is None else PROTOCOL_NAMES.get(protocol)
    return {"ip_proto": protocol, f"{name}_src": src_port, f"{name}_dst": dst_port}


def _match_fields(match: Match) -> Iterator[dict[str, Any]]:
    """Yield the fields of each rule that it takes to cover a match."""
    for protocol in match.protocols:
        transport = _transport_fields(protocol, match.src_port, match.dst_port)
        for src in match.ipv4_src:
            for dst in match.ipv4_dst:
                yield {"eth_type": IPV4, "ipv4_src": _address(src), "ipv4_dst": _address(dst), **transport}


def _icmp_error_fields(towards: str) -> Iterator[dict[str, Any]]:
    for icmp_type in _ICMP_ERROR_TYPES:
        yield {"eth_type": IPV4, "ipv4_dst": _address(towards), "ip_proto": ICMP, "icmpv4_type": icmp_type}


class Pipeline:
    """A packet from a host passes the tables entry, claim and track.

    One from a link passes entry, and at the end of its path deliver and count.
    """

    def __init__(self, settings: Settings, ports: Ports) -> None:
        self.options = settings.config.dataplane
        self._sites = settings.wiring.sites
        self._carriers = settings.wiring.carriers
        self._ports = ports
        self._entry_table, self._claim_table, self._track_table, self._deliver_table, self._count_table = (
            self.options.tables
        )
        self._to_paid_queue: Actions = ()
        if self.options.paid_queue is not None:
            self._to_paid_queue = (("queue", self.options.paid_queue),)
        self._setups: dict[tuple[CablePath, bool, bool], PathSetup] = {}
        self.transit_rules: dict[str, list[SiteEntry]] = {}
        """The rules of each label that ``set_up`` has given out."""

    def standing(self, name: str) -> Iterator[SiteEntry]:
        """Yield what a site needs whatever is sold."""
        site = self._sites[name]
        yield from self._packet_in_rules(site)
        yield from self._probe_rules(site)
        yield from self._feature_trials(site)
        if site.gateway:
            yield self._ping_rule(site)
        if site.mac:
            for prefix in site.prefixes:
                yield self.host(name, prefix, site.mac, cookie=STANDING)
        unclaimed = rule_key(self._claim_table, _TABLE_MISS_PRIORITY)
        yield SiteEntry(name, unclaimed, Rule(cookie=STANDING, goto=self._track_table))
        uncounted = rule_key(self._count_table, _UNCOUNTED_PRIORITY, metadata=REPLY)
        yield SiteEntry(name, uncounted, Rule(cookie=STANDING))
        remote_prefixes: list[str] = []
        for other in self._sites.values():
            if other is not site:
                remote_prefixes += other.prefixes
        yield from self._arp_answers(site, remote_prefixes)
        yield from self._admission_rules(site, remote_prefixes)

    def _packet_in_rules(self, site: Site) -> Iterator[SiteEntry]:
        """Yield the rules that hand packets to the controller, each after its meter."""
        usual_meter = meters.for_packet_ins(self.options)
        flows_meter = meters.for_new_flows(self.options, len(self._sites))
        other_arp = rule_key(self._entry_table, _ENTRY_PRIORITY, in_port=site.port, eth_type=ARP)
        # The packet has left by the time it reaches the track table, so the meters of these two drop only the copy.
        answered_arp = rule_key(self._track_table, _NOT_IPV4_PRIORITY, eth_type=ARP)
        new_flow = rule_key(self._track_table, _TABLE_MISS_PRIORITY)
        unknown_host = rule_key(self._deliver_table, _TABLE_MISS_PRIORITY)
        for key, cookie, meter_number, meter in (
            (other_arp, SEEN_ARP, meters.ARP, usual_meter),
            (answered_arp, ANSWERED_ARP, meters.ARP, usual_meter),
            (new_flow, SEEN_FLOW, meters.NEW_FLOWS, flows_meter),
            (unknown_host, NO_HOST, meters.UNKNOWN_HOSTS, usual_meter),
        ):
            meter_id = self.options.first_meter + meter_number
            yield SiteEntry(site.name, (METER, meter_id), meter)
            yield SiteEntry(site.name, key, Rule(cookie=cookie, meter=meter_id, actions=_TO_CONTROLLER))

    def _ping_rule(self, site: Site) -> SiteEntry:
        key = rule_key(
            self._entry_table,
            _ENTRY_PRIORITY,
            in_port=site.port,
            eth_type=IPV4,
            ipv4_dst=site.gateway,
            ip_proto=ICMP,
            icmpv4_type=ECHO_REQUEST,
        )
        meter_id = self.options.first_meter + meters.ARP
        return SiteEntry(site.name, key, Rule(cookie=PING, meter=meter_id, actions=(("send_up_whole", None),)))

    def _probe_rules(self, site: Site) -> Iterator[SiteEntry]:
        any_probe = rule_key(_PROBE_TABLE, _PROBE_PRIORITY, eth_type=PROBE)
        yield SiteEntry(site.name, any_probe, Rule(cookie=STANDING, actions=_TO_CONTROLLER))
        from_a_host = rule_key(_PROBE_TABLE, _FORGED_PROBE_PRIORITY, eth_type=PROBE, in_port=site.port)
        yield SiteEntry(site.name, from_a_host, Rule(cookie=STANDING))  # with no actions, it drops

    def _feature_trials(self, site: Site) -> Iterator[SiteEntry]:
        """No packet uses these. They show from the start whether the switch has what a contract may need."""
        key = rule_key(self._track_table, _NOT_IPV4_PRIORITY, eth_type=PROBE)
        yield SiteEntry(site.name, key, Rule(cookie=BY_LENGTH, actions=_MARK_SHORT))
        yield SiteEntry(site.name, (GROUP, self.options.first_meter), _TRIAL_GROUP)

    def _arp_answers(self, site: Site, remote_prefixes: list[str]) -> Iterator[SiteEntry]:
        answer = Rule(cookie=ANSWER_ARP, actions=_TURN_INTO_ARP_REPLY, goto=self._track_table)
        targets = list(remote_prefixes)
        if site.gateway:
            targets.append(site.gateway)
        for target in targets:
            key = rule_key(
                self._entry_table,
                _ENTRY_EXCEPTION_PRIORITY,
                in_port=site.port,
                eth_type=ARP,
                arp_op=ARP_REQUEST,
                arp_tpa=_address(target),
            )
            yield SiteEntry(site.name, key, answer)

    def _admission_rules(self, site: Site, remote_prefixes: list[str]) -> Iterator[SiteEntry]:
        """Only packets from a site's own addresses go on to be claimed, so that no host can borrow another's."""
        admit = Rule(cookie=STANDING, goto=self._claim_table)
        for remote in remote_prefixes:
            for own in site.prefixes:
                key = rule_key(
                    self._entry_table,
                    _ENTRY_PRIORITY,
                    in_port=site.port,
                    eth_type=IPV4,
                    ipv4_src=_address(own),
                    ipv4_dst=_address(remote),
                )
                yield SiteEntry(site.name, key, admit)
            if site.router and not site.holds(site.router):
                for fields in _icmp_error_fields(remote):
                    key = rule_key(
                        self._entry_table, _ENTRY_PRIORITY, in_port=site.port, ipv4_src=site.router, **fields
                    )
                    yield SiteEntry(site.name, key, admit)

    def best_effort(self, site: str, rate_mbps: float, paths: list[CablePath]) -> Iterator[SiteEntry]:
        """Yield what carries a site's unclaimed traffic down some paths, through one meter."""
        meter_id = self.options.first_meter + meters.BEST_EFFORT
        yield SiteEntry(site, (METER, meter_id), meters.for_best_effort(self.options, rate_mbps))
        for path in paths:
            setup = self.set_up(path, paid=False)
            yield from setup.transit_rules
            rule = Rule(cookie=STANDING, meter=meter_id, actions=setup.actions, goto=self._track_table)
            for prefix in self._sites[path.route[-1]].prefixes:
                key = rule_key(self._claim_table, _BEST_EFFORT_PRIORITY, eth_type=IPV4, ipv4_dst=_address(prefix))
                yield SiteEntry(site, key, rule)

    def is_wired(self, path: CablePath) -> bool:
        """Return whether the ports of all a path's cables are known."""
        return all(end in self._ports and far_end(end) in self._ports for end in path.ends)

    def set_up(self, path: CablePath, *, paid: bool = True, uncounted: bool = False) -> PathSetup:
        """Return what sends packets down a path, or raise Unwired.

        Packets that a contract's match covers, but which are another's, go ``uncounted`` by a label of their own.
        """
        if (path, paid, uncounted) not in self._setups:
            self._setups[path, paid, uncounted] = self._new_setup(path, self._to_paid_queue if paid else (), uncounted)
        return self._setups[path, paid, uncounted]

    def paid_transit_rules(self, path: CablePath) -> list[SiteEntry]:
        """Return the rules that carry contracts' packets down a path, counted or not."""
        return self.set_up(path).transit_rules + self.set_up(path, uncounted=True).transit_rules

    def _new_setup(self, path: CablePath, to_queue: Actions, uncounted: bool) -> PathSetup:
        if not self.is_wired(path):
            raise Unwired(f"the ports of its route, {'-'.join(path.route)}, are not all known")
        label = self._label(path, has_own_queue=bool(to_queue), uncounted=uncounted)
        ends = path.ends
        outputs: list[Actions] = []
        for end_before, end in zip([None, *ends], ends):
            outputs.append((*self._addressing(label, end_before, end), *to_queue, ("output", self._ports[end])))
        rules = [Rule(cookie=TRANSIT, actions=output) for output in outputs[1:]]
        rules.append(Rule(cookie=TRANSIT, metadata=REPLY if uncounted else None, goto=self._deliver_table))
        transit_rules = []
        for site, end, rule in zip(path.route[1:], ends, rules):
            label_field = "eth_src" if end in self._carriers else "eth_dst"
            key = rule_key(
                self._entry_table, _ENTRY_PRIORITY, in_port=self._ports[far_end(end)], **{label_field: label}
            )
            transit_rules.append(SiteEntry(site, key, rule))
        self.transit_rules[label] = transit_rules
        return PathSetup(actions=outputs[0], transit_rules=transit_rules)

    def _addressing(self, label: str, end_before: End | None, end: End) -> Actions:
        """Return what gives a frame the MACs for its next cable.

        A carrier delivers only to a MAC that it has learnt. So there the label is the source, and the destination
        is what the far port's probes come from.
        """
        if end in self._carriers:
            _, far_site, _ = end
            return ("eth_src", label), ("eth_dst", port_mac(self._sites[far_site].dpid, self._ports[far_end(end)]))
        if end_before is None:
            return (("eth_dst", label),)
        if end_before in self._carriers:
            return ("eth_src", OUR_MAC), ("eth_dst", label)
        return ()

    def _label(self, path: CablePath, *, has_own_queue: bool, uncounted: bool) -> str:
        """A path's label is a hash in the destination MAC.

        So frames keep their size, and a restarted controller or a standby comes to the same label with nothing stored.
        """
        name = repr([self._sites[site].dpid for site in path.route])
        if any(number > 0 for number in path.cables):
            name += repr(path.cables)
        if has_own_queue:
            name += "paid"
        if uncounted:
            name += "uncounted"
        if self._carriers.intersection(path.ends):
            name += repr([end in self._carriers for end in path.ends])
        return hashed_mac(LABEL_PREFIX, name)

    def _meter_id(self, number: int) -> int:
        return meters.contract_meter_id(self.options, number)

    def _contract_meters(self, contract: Contract) -> list[SiteEntry]:
        """Return the meter that a contract's flows share, and the small one for what comes back."""
        meter = meters.for_rate(self.options, contract.rate_mbps)
        reply_meter = meters.for_replies(self.options, contract.rate_mbps)
        return [
            SiteEntry(contract.src, (METER, self._meter_id(contract.meter)), meter),
            SiteEntry(contract.dst, (METER, self._meter_id(contract.reply_meter)), reply_meter),
        ]

    def blocked_contract(self, contract: Contract, obstacle: str, expires: float) -> Needs:
        """Return what a contract needs while it has no way through."""
        return Needs(
            meters_and_groups=self._contract_meters(contract),
            rules=[],
            paths=[],
            arrival_meter=self._arrival_meter(contract),
            arrival_rules=[],
            placement=None,
            expires=expires,
            obstacle=obstacle,
        )

    def contract(self, contract: Contract, placement: Placement, expires: float) -> Needs:
        """Return what carries a contract and its replies, or raise Unwired."""
        meters_and_groups = self._contract_meters(contract)
        meter_id = self._meter_id(contract.meter)
        if len(placement.shares) == 1:
            actions = self.set_up(placement.shares[0].path).actions
        else:
            # A split contract's group has the id of its meter.
            buckets = tuple((share.parts, self.set_up(share.path).actions) for share in placement.shares)
            meters_and_groups.append(SiteEntry(contract.src, (GROUP, meter_id), Group(buckets)))
            actions = (("group", meter_id),)
        reply_path = placement.reply_path
        forward = Rule(
            cookie=CLAIM | contract.number,
            meter=meter_id,
            actions=actions,
            metadata=contract.number,
            goto=self._track_table,
            expires=expires,
        )
        reply = Rule(
            cookie=CLAIM | contract.number,
            meter=self._meter_id(contract.reply_meter),
            actions=self.set_up(reply_path).actions,
            metadata=REPLY | contract.number,
            goto=self._track_table,
            expires=expires,
        )
        rules = []
        for fields in _match_fields(contract.match):
            rules.append(SiteEntry(contract.src, rule_key(self._claim_table, _CONTRACT_PRIORITY, **fields), forward))
        for fields in _match_fields(contract.match.reversed()):
            rules.append(SiteEntry(contract.dst, rule_key(self._claim_table, _REPLY_PRIORITY, **fields), reply))
        paths = [share.path for share in placement.shares]
        paths.append(reply_path)
        return Needs(
            meters_and_groups=meters_and_groups,
            rules=rules,
            paths=paths,
            placement=placement,
            expires=expires,
            arrival_meter=self._arrival_meter(contract),
            arrival_rules=self._arrival_rules(contract, expires),
        )

    def _arrival_meter(self, contract: Contract) -> SiteEntry:
        meter = meters.for_arrivals(self.options, contract.rate_mbps)
        return SiteEntry(contract.dst, (METER, self._meter_id(contract.arrival_meter)), meter)

    def _arrival_rules(self, contract: Contract, expires: float) -> list[SiteEntry]:
        """A meter counts at once and is cheap to read. A rule's own count lags, and goes with the rule."""
        count = Rule(
            cookie=ARRIVAL | contract.number,
            meter=self._meter_id(contract.arrival_meter),
            expires=expires + _LATE_COUNT_SECONDS,
        )
        keys = [rule_key(self._count_table, _ARRIVAL_PRIORITY, **fields) for fields in _match_fields(contract.match)]
        return [SiteEntry(contract.dst, key, count) for key in keys]

    def acknowledgements(self, site: str, replies: Match, needs: Needs) -> Iterator[SiteEntry]:
        """Yield the rules that put a contract's bare TCP acknowledgements before the claim of another contract."""
        reply = needs.rules[-1].entry
        assert isinstance(reply, Rule)
        mark = Rule(cookie=BY_LENGTH, actions=_MARK_SHORT, goto=self._claim_table)
        claim = reply._replace(cookie=BY_LENGTH, actions=self.set_up(needs.paths[-1], uncounted=True).actions)
        in_port = self._sites[site].port
        for fields in _match_fields(replies):
            mark_key = rule_key(self._entry_table, _ENTRY_EXCEPTION_PRIORITY, in_port=in_port, **fields)
            yield SiteEntry(site, mark_key, mark)
            claim_key = rule_key(self._claim_table, _ACKNOWLEDGEMENT_PRIORITY, reg0=_SHORT, **fields)
            yield SiteEntry(site, claim_key, claim)

    def icmp_errors(self, site: str, prefix: str, needs: Needs) -> Iterator[SiteEntry]:
        """Yield the rules that carry a site's ICMP errors back to a contract's senders, as its replies.

        They may come from any router there, and TCP stalls without the one that says "fragmentation needed".
        """
        reply = needs.rules[-1].entry
        assert isinstance(reply, Rule)
        for fields in _icmp_error_fields(prefix):
            key = rule_key(self._claim_table, _ICMP_ERROR_PRIORITY, **fields)
            yield SiteEntry(site, key, reply._replace(cookie=ICMP_ERROR))

    def host(self, site: str, prefix: str, mac: str, cookie: int = HOST) -> SiteEntry:
        """Return the rule that delivers to a host, or to a router that takes a whole prefix."""
        key = rule_key(self._deliver_table, _HOST_PRIORITY, eth_type=IPV4, ipv4_dst=_address(prefix))
        actions = (("eth_src", OUR_MAC), ("eth_dst", mac), ("output", self._sites[site].port))
        return SiteEntry(site, key, Rule(cookie=cookie, actions=actions, goto=self._count_table))

    def delivery_keys(self, site: str, address: str) -> list[Key]:
        """Return the keys of the rules that could deliver to an address: its host's, and its site's router's."""
        prefixes = [prefix for prefix in self._sites[site].prefixes if IPv4Address(address) in network(prefix)]
        return [self.host(site, prefix, OUR_MAC).key for prefix in (address, *prefixes)]

    def flow(self, site: str, flow: FiveTuple, metadata: int) -> SiteEntry:
        """Return the rule that counts a flow. The metadata is the switch's own word on whose it is."""
        transport = _transport_fields(flow.protocol, flow.src_port, flow.dst_port)
        key = rule_key(
            self._track_table,
            _FLOW_PRIORITY,
            metadata=metadata,
            eth_type=IPV4,
            ipv4_src=flow.ipv4_src,
            ipv4_dst=flow.ipv4_dst,
            **transport,
        )
        return SiteEntry(site, key, Rule(cookie=FLOW, idle_timeout=FLOW_IDLE_SECONDS))
