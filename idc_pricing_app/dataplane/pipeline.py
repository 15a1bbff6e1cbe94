"""The wanted state of every switch: the standing rules, a route's, a contract's and a flow's."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ..config.loading import Settings
from ..model.contract import Contract
from ..model.match import PROTOCOL_NAMES, Match, network
from ..model.wiring import Ports
from . import meters
from .packets import ARP, IPV4, OUR_MAC, PROBE, FiveTuple
from .placement import CablePath, Placed
from .state import CONTROLLER, GROUP, IN_PORT, METER, Actions, Group, Key, Rule, SwitchEntry, SwitchState, rule_key

# A cookie is our mark, then the rule's kind, then for a contract its number.
OURS, OURS_MASK = 0x1DC5 << 48, 0xFFFF << 48
STANDING, TRANSIT, CLAIM, HOST, SEEN_ARP, SEEN_FLOW, NO_HOST, ANSWER_ARP, BY_LENGTH, ANSWERED_ARP = (
    OURS | kind << 40 for kind in range(1, 11)
)
_KIND_MASK = OURS_MASK | 0xFF << 40
FLOW = OURS | 1 << 47
FLOW_MASK = OURS_MASK | FLOW
REPLY = 1 << 48  # in metadata, beside the contract's number

FLOW_IDLE_SECONDS = 30
_ENTRY_PRIORITY = 30_000
_TO_CONTROLLER: Actions = (("output", CONTROLLER),)
_ARP_REPLY: Actions = (
    *(("move", ("eth_src", "eth_dst")), ("eth_src", OUR_MAC), ("arp_op", 2)),
    *(("move", ("arp_sha", "arp_tha")), ("arp_sha", OUR_MAC)),
    *(("move", ("arp_tpa", "reg0")), ("move", ("arp_spa", "arp_tpa")), ("move", ("reg0", "arp_spa"))),
    ("output", IN_PORT),
)
_SHORT = 2  # in reg0, for a frame that is no longer than the longest bare TCP acknowledgement
_MARK_SHORT: Actions = ("reg0", _SHORT), ("longer_than", 94)


def lack_shown_by(entry: SwitchEntry | None) -> str | None:
    """Return what a switch lacks if it refuses an entry that it can do without."""
    if entry == Group(()):
        return "it has no select groups, so it cannot split a rate"
    return {
        ANSWER_ARP: "it cannot answer ARP by itself, so traffic stops within about 20 s of losing the controller",
        BY_LENGTH: "it cannot match a frame's length, so a full contract can drop another's TCP acknowledgements",
    }.get(getattr(entry, "cookie", 0) & _KIND_MASK)


def labels(entry: SwitchEntry, state: SwitchState) -> set[str]:
    """Return the labels of the paths that an entry sends packets down, by itself or through a group in ``state``."""
    if isinstance(entry, Group):
        return {value for _, actions in entry.buckets for action, value in actions if action == "eth_dst"}
    if not isinstance(entry, Rule) or entry.goto is None:  # the last table writes a host's MAC, which is no label
        return set()
    group = state.get((GROUP, dict(entry.actions).get("group")), Group(((1, entry.actions),)))
    return labels(group, state)


class Piece(NamedTuple):
    site: str
    key: Key
    entry: SwitchEntry


class Needs(NamedTuple):
    """What a contract needs: meters and groups ahead of time, rules while it runs, and some paths."""

    ahead: list[Piece]
    rules: list[Piece]
    paths: list[CablePath]
    placed: Placed
    expires: float
    obstacle: str | None = None


class Unwired(Exception):
    """A link's port is not known."""


@lru_cache(maxsize=65536)
def _address(prefix: str) -> Any:
    """Return a prefix as a switch reports it."""
    net = network(prefix)
    if net.prefixlen == 0:
        return None
    return str(net.network_address) if net.prefixlen == 32 else (str(net.network_address), str(net.netmask))


def _transport(protocol: int | None, src_port: int | None, dst_port: int | None) -> dict[str, Any]:
    name = PROTOCOL_NAMES.get(protocol or 0)
    return {"ip_proto": protocol, f"{name}_src": src_port, f"{name}_dst": dst_port}


def _matches(match: Match) -> Iterator[dict[str, Any]]:
    for protocol in match.protocols:
        transport = _transport(protocol, match.src_port, match.dst_port)
        for src in match.ipv4_src:
            for dst in match.ipv4_dst:
                yield {"eth_type": IPV4, "ipv4_src": _address(src), "ipv4_dst": _address(dst), **transport}


class Pipeline:
    """A packet from a host passes ENTRY, CLAIM and TRACK; one from a link passes ENTRY, and at its end DELIVER."""

    def __init__(self, settings: Settings, ports: Ports) -> None:
        self.options, self.sites, self.ports = settings.config.dataplane, settings.wiring.sites, ports
        self.entry, self.claim, self.track, self.deliver = self.options.tables
        self._paid: Actions = () if self.options.paid_queue is None else (("queue", self.options.paid_queue),)
        self._paths: dict[tuple[CablePath, bool], tuple[Actions, list[Piece]]] = {}
        self.transit: dict[str, list[Piece]] = {}
        """The rules of each label that ``path`` has given out."""

    def meter_id(self, number: int) -> int:
        return meters.contract_meter_id(self.options, number)

    def standing(self, name: str) -> Iterator[Piece]:
        """Yield what a site needs whatever is sold."""
        site, first, punts = self.sites[name], self.options.first_meter, meters.for_packet_ins(self.options)
        for number, meter, key, cookie in (
            (meters.ARP, punts, rule_key(self.entry, _ENTRY_PRIORITY, in_port=site.port, eth_type=ARP), SEEN_ARP),
            # The packet has left by the time it reaches TRACK, so these meters drop only the copy.
            (meters.ARP, punts, rule_key(self.track, 1, eth_type=ARP), ANSWERED_ARP),
            (meters.NEW_FLOWS, meters.for_new_flows(self.options, len(self.sites)), rule_key(self.track, 0), SEEN_FLOW),
            (meters.UNKNOWN_HOSTS, punts, rule_key(self.deliver, 0), NO_HOST),
        ):
            yield Piece(name, (METER, first + number), meter)
            yield Piece(name, key, Rule(cookie, first + number, _TO_CONTROLLER))
        yield Piece(name, rule_key(0, 0xFFFE, eth_type=PROBE), Rule(STANDING, None, _TO_CONTROLLER))
        yield Piece(name, rule_key(0, 0xFFFF, eth_type=PROBE, in_port=site.port), Rule(STANDING))
        # No packet uses these two. They show from the start whether the switch has what a contract may need.
        yield Piece(name, rule_key(self.track, 1, eth_type=PROBE), Rule(BY_LENGTH, None, _MARK_SHORT))
        yield Piece(name, (GROUP, first), Group(()))
        if site.mac:
            yield from (self.host(name, prefix, site.mac, STANDING) for prefix in site.prefixes)
        yield Piece(name, rule_key(self.claim, 0), Rule(STANDING, goto=self.track))
        elsewhere = [prefix for other in self.sites.values() if other is not site for prefix in other.prefixes]
        for target in [*elsewhere, *filter(None, [site.gateway])]:
            key = rule_key(
                self.entry, _ENTRY_PRIORITY + 1, in_port=site.port, eth_type=ARP, arp_op=1, arp_tpa=_address(target)
            )
            yield Piece(name, key, Rule(ANSWER_ARP, None, _ARP_REPLY, goto=self.track))
        for theirs in elsewhere:
            for ours in site.prefixes:
                match = {
                    "in_port": site.port,
                    "eth_type": IPV4,
                    "ipv4_src": _address(ours),
                    "ipv4_dst": _address(theirs),
                }
                yield Piece(name, rule_key(self.entry, _ENTRY_PRIORITY, **match), Rule(STANDING, goto=self.claim))

    def best_effort(self, name: str, rate_mbps: float, paths: list[CablePath]) -> Iterator[Piece]:
        meter = self.options.first_meter + meters.BEST_EFFORT
        yield Piece(name, (METER, meter), meters.for_best_effort(self.options, rate_mbps))
        for path in paths:
            actions, transit = self.path(path, paid=False)
            yield from transit
            for prefix in self.sites[path.route[-1]].prefixes:
                key = rule_key(self.claim, 100, eth_type=IPV4, ipv4_dst=_address(prefix))
                yield Piece(name, key, Rule(STANDING, meter, actions, goto=self.track))

    def is_wired(self, path: CablePath) -> bool:
        return all((a, b, n) in self.ports and (b, a, n) in self.ports for a, b, n in path.ends)

    def path(self, path: CablePath, *, paid: bool = True) -> tuple[Actions, list[Piece]]:
        """Return the actions that send a packet down a path, and one rule for each later switch.

        The path's label is a hash in the destination MAC. So frames keep their size, and a
        restarted controller or a standby comes to the same label with nothing stored.
        """
        if (path, paid) not in self._paths:
            if not self.is_wired(path):
                raise Unwired(f"the ports of its route, {'-'.join(path.route)}, are not all known")
            queue, ends = self._paid if paid else (), path.ends
            name = repr([self.sites[s].dpid for s in path.route]) + (repr(path.cables) if any(path.cables) else "")
            label = "06:" + hashlib.sha256((name + "paid" * len(queue)).encode()).digest()[:5].hex(":")
            pieces = []
            for (before, site, cable), after in zip(ends, [*ends[1:], None]):
                key = rule_key(self.entry, _ENTRY_PRIORITY, in_port=self.ports[site, before, cable], eth_dst=label)
                onward = Rule(TRANSIT, None, (*queue, ("output", self.ports[after]))) if after else None
                pieces.append(Piece(site, key, onward or Rule(TRANSIT, goto=self.deliver)))
            self._paths[path, paid] = (("eth_dst", label), *queue, ("output", self.ports[ends[0]])), pieces
            self.transit[label] = pieces
        return self._paths[path, paid]

    def meters(self, contract: Contract) -> list[Piece]:
        """Return the meter that a contract's flows share, and the small one for what comes back."""
        replies = meters.for_replies(self.options, contract.rate_mbps)
        return [
            Piece(
                contract.src, (METER, self.meter_id(contract.meter)), meters.for_rate(self.options, contract.rate_mbps)
            ),
            Piece(contract.dst, (METER, self.meter_id(contract.reply_meter)), replies),
        ]

    def contract(self, contract: Contract, placed: Placed, expires: float) -> Needs:
        ahead, back = self.meters(contract), placed[0][0].reversed()
        meter, reply_meter, actions = ahead[0].key[1], ahead[1].key[1], self.path(placed[0][0])[0]
        if len(placed) > 1:
            buckets = tuple((parts, self.path(path)[0]) for path, parts in placed)
            ahead.append(Piece(contract.src, (GROUP, meter), Group(buckets)))
            actions = (("group", meter),)
        number = contract.number
        forward = Rule(CLAIM | number, meter, actions, number, self.track, 0, expires)
        reply = Rule(CLAIM | number, reply_meter, self.path(back)[0], REPLY | number, self.track, 0, expires)
        rules = [Piece(contract.src, self._claim(300, fields), forward) for fields in _matches(contract.match)]
        rules += [
            Piece(contract.dst, self._claim(200, fields), reply) for fields in _matches(contract.match.reversed())
        ]
        return Needs(ahead, rules, [*(path for path, _ in placed), back], placed, expires)

    def acknowledgements(self, site: str, replies: Match, needs: Needs) -> Iterator[Piece]:
        """Yield the rules that put a contract's bare TCP acknowledgements before the claim of another contract."""
        reply = needs.rules[-1].entry
        assert isinstance(reply, Rule)
        for fields in _matches(replies):
            key = rule_key(self.entry, _ENTRY_PRIORITY + 1, in_port=self.sites[site].port, **fields)
            yield Piece(site, key, Rule(BY_LENGTH, None, _MARK_SHORT, goto=self.claim))
            yield Piece(site, self._claim(400, {**fields, "reg0": _SHORT}), reply._replace(cookie=BY_LENGTH))

    def _claim(self, priority: int, fields: dict[str, Any]) -> Key:
        return rule_key(self.claim, priority, **fields)

    def host(self, site: str, prefix: str, mac: str, cookie: int = HOST) -> Piece:
        key = rule_key(self.deliver, 100, eth_type=IPV4, ipv4_dst=_address(prefix))
        actions = ("eth_src", OUR_MAC), ("eth_dst", mac), ("output", self.sites[site].port)
        return Piece(site, key, Rule(cookie, None, actions))

    def flow(self, flow: FiveTuple, metadata: int) -> tuple[Key, Rule]:
        """Return the rule that counts a flow. The metadata is the switch's own word on whose it is."""
        transport = _transport(flow.protocol, flow.src_port, flow.dst_port)
        match = {"eth_type": IPV4, "ipv4_src": flow.ipv4_src, "ipv4_dst": flow.ipv4_dst, **transport}
        return rule_key(self.track, 100, metadata=metadata, **match), Rule(FLOW, idle_timeout=FLOW_IDLE_SECONDS)
