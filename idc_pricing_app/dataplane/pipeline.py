"""The wanted state of every switch: the standing rules, a route's, a contract's and a flow's."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ..config.loading import Settings
from ..model.contract import Contract
from ..model.load import Paths
from ..model.match import PROTOCOL_NAMES, Match, network
from ..model.topology import Route, Topology
from ..model.wiring import Ports
from . import meters
from .packets import ARP, IPV4, LLDP, OUR_MAC, FiveTuple
from .state import CONTROLLER, GROUP, METER, Actions, Entry, Group, Key, Rule, rule_key

# A cookie is our mark, then the rule's kind, then for a contract its number.
OURS, OURS_MASK = 0x1DC5 << 48, 0xFFFF << 48
STANDING, TRANSIT, CLAIM, HOST, SEEN_ARP, SEEN_FLOW, NO_HOST = (OURS | kind << 40 for kind in range(1, 8))
FLOW = OURS | 1 << 47
FLOW_MASK = OURS_MASK | FLOW
REPLY = 1 << 48  # in metadata, beside the contract's number

FLOW_IDLE_SECONDS = 30
_ENTRY_PRIORITY = 30_000
_TO_CONTROLLER: Actions = (("output", CONTROLLER),)


class Piece(NamedTuple):
    site: str
    key: Key
    entry: Entry


class Needs(NamedTuple):
    """What a contract needs: meters and groups ahead of time, rules while it runs, and some routes."""

    ahead: list[Piece]
    rules: list[Piece]
    routes: list[Route]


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


class Pipeline:
    """A packet from a host passes ENTRY, CLAIM and TRACK; one from a link passes ENTRY, and at its end DELIVER."""

    def __init__(self, settings: Settings, ports: Ports) -> None:
        self.options, self.sites, self.ports = settings.config.dataplane, settings.wiring.sites, ports
        self.entry, self.claim, self.track, self.deliver = self.options.tables
        self._discovers = settings.discovers
        self._routes: dict[Route, tuple[Actions, list[Piece]]] = {}

    def meter_id(self, number: int) -> int:
        return meters.contract_meter_id(self.options, number)

    def standing(self, name: str, topology: Topology) -> Iterator[Piece]:
        """Yield what a site needs whatever is sold. Best-effort routes put pieces on other switches too."""
        site, first = self.sites[name], self.options.first_meter
        punts = meters.for_packet_ins(self.options)
        for meter, key, cookie in (
            (meters.ARP, rule_key(self.entry, _ENTRY_PRIORITY, in_port=site.port, eth_type=ARP), SEEN_ARP),
            # The packet has left by the time it reaches TRACK, so this meter drops only the copy.
            (meters.NEW_FLOWS, rule_key(self.track, 0), SEEN_FLOW),
            (meters.UNKNOWN_HOSTS, rule_key(self.deliver, 0), NO_HOST),
        ):
            yield Piece(name, (METER, first + meter), punts)
            yield Piece(name, key, Rule(cookie, first + meter, _TO_CONTROLLER))
        if self._discovers:
            yield Piece(name, rule_key(self.entry, 0xFFFE, eth_type=LLDP), Rule(STANDING, None, _TO_CONTROLLER))
            yield Piece(name, rule_key(self.entry, 0xFFFF, eth_type=LLDP, in_port=site.port), Rule(STANDING))
        if site.mac:
            yield from (self.host(name, prefix, site.mac, STANDING) for prefix in site.prefixes)
        yield Piece(name, rule_key(self.claim, 0), Rule(STANDING, goto=self.track))
        for other in self.sites.values():
            for theirs in other.prefixes if other is not site else ():
                for ours in site.prefixes:
                    match = {
                        "in_port": site.port,
                        "eth_type": IPV4,
                        "ipv4_src": _address(ours),
                        "ipv4_dst": _address(theirs),
                    }
                    yield Piece(name, rule_key(self.entry, _ENTRY_PRIORITY, **match), Rule(STANDING, goto=self.claim))
        if self.options.unclaimed == "best-effort":
            yield from self._best_effort(name, topology)

    def _best_effort(self, name: str, topology: Topology) -> Iterator[Piece]:
        meter = self.options.first_meter + meters.BEST_EFFORT
        yield Piece(name, (METER, meter), meters.for_best_effort(self.options))
        for other in topology.tree(name).keys() - {name}:
            try:
                actions, transit = self.route(topology.route(name, other))
            except Unwired:
                continue
            yield from transit
            for prefix in self.sites[other].prefixes:
                key = rule_key(self.claim, 100, eth_type=IPV4, ipv4_dst=_address(prefix))
                yield Piece(name, key, Rule(STANDING, meter, actions, goto=self.track))

    def route(self, route: Route) -> tuple[Actions, list[Piece]]:
        """Return the actions that send a packet down a route, and one rule for each later switch.

        The route's label is a hash in the destination MAC. So frames keep their size, and a
        restarted controller or a standby comes to the same label with nothing stored.
        """
        if route not in self._routes:
            for a, b in zip(route, route[1:]):
                if (a, b) not in self.ports or (b, a) not in self.ports:
                    raise Unwired(f"the ports of the link {a}-{b} are not known")
            label = "06:" + hashlib.sha256(repr([self.sites[s].dpid for s in route]).encode()).digest()[:5].hex(":")
            pieces = []
            for before, site, after in zip(route, route[1:], [*route[2:], None]):
                key = rule_key(self.entry, _ENTRY_PRIORITY, in_port=self.ports[site, before], eth_dst=label)
                onward = Rule(TRANSIT, None, (("output", self.ports[site, after]),)) if after else None
                pieces.append(Piece(site, key, onward or Rule(TRANSIT, goto=self.deliver)))
            self._routes[route] = (("eth_dst", label), ("output", self.ports[route[0], route[1]])), pieces
        return self._routes[route]

    def meters(self, contract: Contract) -> list[Piece]:
        """Return the meter that a contract's flows share, and the small one for what comes back."""
        replies = meters.for_replies(self.options, contract.rate_mbps)
        return [
            Piece(
                contract.src, (METER, self.meter_id(contract.meter)), meters.for_rate(self.options, contract.rate_mbps)
            ),
            Piece(contract.dst, (METER, self.meter_id(contract.reply_meter)), replies),
        ]

    def contract(self, contract: Contract) -> Needs:
        paths, ahead = contract.paths_now, self.meters(contract)
        meter, reply_meter, back = ahead[0].key[1], ahead[1].key[1], paths[0][0][::-1]
        actions = self.route(paths[0][0])[0]
        if len(paths) > 1:
            ahead.append(Piece(contract.src, (GROUP, meter), self._split(paths)))
            actions = (("group", meter),)
        number, ends = contract.number, contract.ends
        forward = Rule(CLAIM | number, meter, actions, number, self.track, 0, ends)
        reply = Rule(CLAIM | number, reply_meter, self.route(back)[0], REPLY | number, self.track, 0, ends)
        rules = [Piece(contract.src, key, forward) for key in self._claims(contract.match, 300)]
        rules += [Piece(contract.dst, key, reply) for key in self._claims(contract.match.reversed(), 200)]
        return Needs(ahead, rules, [*(route for route, _ in paths), back])

    def _split(self, paths: Paths) -> Group:
        return Group(tuple((max(round(share * 64), 1), self.route(route)[0]) for route, share in paths))

    def _claims(self, match: Match, priority: int) -> Iterator[Key]:
        for protocol in match.protocols:
            transport = _transport(protocol, match.src_port, match.dst_port)
            for src in match.ipv4_src:
                for dst in match.ipv4_dst:
                    yield rule_key(
                        self.claim, priority, eth_type=IPV4, ipv4_src=_address(src), ipv4_dst=_address(dst), **transport
                    )

    def host(self, site: str, prefix: str, mac: str, cookie: int = HOST) -> Piece:
        key = rule_key(self.deliver, 100, eth_type=IPV4, ipv4_dst=_address(prefix))
        actions = ("eth_src", OUR_MAC), ("eth_dst", mac), ("output", self.sites[site].port)
        return Piece(site, key, Rule(cookie, None, actions))

    def flow(self, flow: FiveTuple, metadata: int) -> tuple[Key, Rule]:
        """Return the rule that counts a flow. The metadata is the switch's own word on whose it is."""
        transport = _transport(flow.protocol, flow.src_port, flow.dst_port)
        match = {"eth_type": IPV4, "ipv4_src": flow.ipv4_src, "ipv4_dst": flow.ipv4_dst, **transport}
        return rule_key(self.track, 100, metadata=metadata, **match), Rule(FLOW, idle_timeout=FLOW_IDLE_SECONDS)
