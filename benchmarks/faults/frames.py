"""Follows frames through the simulated switches' tables. It imports nothing of the product."""

from __future__ import annotations

from functools import lru_cache
from ipaddress import ip_address, ip_network
from typing import Any, NamedTuple

Frame = dict[str, Any]

_CONTROLLER = 0xFFFFFFFD
_MOST_HOPS = 20
_FULL_FRAME_BYTES = 1514
_TAG_PRESENT = 0x1000
_NSH = 0x894F
_WRAPPER_BYTES = 22
_IP_TYPES = {4: 0x0800, 6: 0x86DD}
_TENANTS_HEADERS = {"eth_src": "02:00:00:00:00:01", "eth_dst": "02:00:00:00:00:02", "eth_type": 0x0800}


class Delivery(NamedTuple):
    plugs: list[tuple[str, int]]
    """The site and port of each cable that it left by."""
    meters_kbit: list[int]
    share: float
    endpoint: tuple[str, int | None] | None = None
    """The tenant's port and the VLAN that it came out on, or None if it reached a site's router."""
    is_unchanged: bool = True


class Passage(NamedTuple):
    """A share of some flows has met a rule."""

    site: str
    key: Any
    rule: Any
    packet: Frame
    share: float


@lru_cache(maxsize=4096)
def _within(address: str, prefix: tuple[str, str]) -> bool:
    first, mask = prefix
    return int(ip_address(address)) & int(ip_address(mask)) == int(ip_address(first))


def _matching_key(entries: dict[Any, Any], table: int, packet: Frame) -> Any:
    best = None
    for key in entries:
        if key[0] != "rule" or key[1] != table or (best is not None and key[2] <= best[2]):
            continue
        for field, value in key[3]:
            if field not in packet:
                break
            if not (_within(packet[field], value) if isinstance(value, tuple) else packet[field] == value):
                break
        else:
            best = key
    return best


def lookup(entries: dict[Any, Any], table: int, packet: Frame) -> Any:
    return entries.get(_matching_key(entries, table, packet))


def _vlan_of(frame: Frame) -> int | None:
    return frame["vlan_vid"] - _TAG_PRESENT if frame["vlan_vid"] else None


def _rewritten(frame: Frame, action: str, value: Any) -> Frame:
    if (action, value) == ("encap", "nsh"):
        return {"inside": frame, "eth_type": _NSH, "vlan_vid": 0, "length": frame["length"] + _WRAPPER_BYTES}
    if action == "decap":  # the first takes off the outer MACs, and the second the rest
        return {"inside": frame["inside"]} if "eth_dst" in frame else frame["inside"]
    if action == "pop_vlan":
        return {**frame, "vlan_vid": 0}
    if action == "longer_than":
        return {**frame, "reg0": frame["reg0"] | (frame["length"] > value)}
    return {**frame, action: value}


class _Walk:
    """One frame's way through the network, and the ways of its copies."""

    def __init__(self, network: Any, passages: list[Passage] | None) -> None:
        self._network = network
        self._passages = [] if passages is None else passages
        self.found: list[Delivery] = []

    def enter(self, site: str, in_port: int, frame: Frame, so_far: Delivery) -> None:
        switch = self._network.by_site[site]
        if (site, in_port) in self._network.no_carrier:
            return
        if len(so_far.plugs) >= _MOST_HOPS or frame.get("udp_dst", "none") in switch.dropped_ports:
            return
        metadata = 0
        table = 0
        while table is not None:
            frame = {**frame, "in_port": in_port, "metadata": metadata}
            key = _matching_key(switch.entries, table, frame)
            if key is None:
                return
            rule = switch.entries[key]
            self._passages.append(Passage(site, key, rule, frame, so_far.share))
            if rule.meter is not None:
                so_far = so_far._replace(meters_kbit=[*so_far.meters_kbit, switch.entries["meter", rule.meter].rate])
            frame, has_left_by_a_cable = self._apply(site, rule.actions, frame, so_far)
            if has_left_by_a_cable:
                return
            if rule.metadata is not None:
                metadata = rule.metadata
            table = rule.goto

    def _apply(self, site: str, actions: Any, frame: Frame, so_far: Delivery) -> tuple[Frame, bool]:
        has_left_by_a_cable = False
        for action, value in actions:
            if action == "group":
                has_left_by_a_cable |= self._spread(site, value, frame, so_far)
            elif action == "output" and (site, value) in self._network.cables:
                self._cross((site, value), frame, so_far)
                has_left_by_a_cable = True
            elif action == "output" and value != _CONTROLLER:
                self._deliver(site, value, frame, so_far)
            else:
                frame = _rewritten(frame, action, value)
        return frame, has_left_by_a_cable

    def _spread(self, site: str, group_id: int, frame: Frame, so_far: Delivery) -> bool:
        group = self._network.by_site[site].entries["group", group_id]
        buckets = group.buckets
        if group.skips_dead_ports:
            buckets = [one for one in buckets if (site, dict(one[1])["output"]) not in self._network.no_carrier]
        all_weights = sum(weight for weight, _ in buckets)
        has_left_by_a_cable = False
        for weight, actions in buckets:
            part = so_far._replace(share=so_far.share * weight / all_weights)
            has_left_by_a_cable |= self._apply(site, actions, frame, part)[1]
        return has_left_by_a_cable

    def _cross(self, plug: tuple[str, int], frame: Frame, so_far: Delivery) -> None:
        crossing_share = self._network.crossing_share(plug, frame["eth_dst"], frame["length"], _vlan_of(frame))
        if crossing_share > 0:
            far_site, in_port = self._network.cables[plug]
            onward = Delivery([*so_far.plugs, plug], so_far.meters_kbit, so_far.share * crossing_share)
            self.enter(far_site, in_port, frame, onward)

    def _deliver(self, site: str, number: int, frame: Frame, so_far: Delivery) -> None:
        if (site, number) in self._network.no_carrier:
            return
        for port in self._network.wiring.tenant_ports_at(site):
            if number in port.numbers:
                is_unchanged = all(frame.get(field) == value for field, value in _TENANTS_HEADERS.items())
                self.found.append(so_far._replace(endpoint=(port.name, _vlan_of(frame)), is_unchanged=is_unchanged))
                return
        if frame["eth_dst"] == self._network.router_macs[site]:
            self.found.append(so_far)


def _addressed(network: Any, src: str, dst: str, version: int) -> Frame:
    fields: Frame = {"eth_type": _IP_TYPES[version]}
    for end, site in (("src", src), ("dst", dst)):
        prefix = next(prefix for prefix in map(ip_network, network.sites[site].prefixes) if prefix.version == version)
        fields[f"ipv{version}_{end}"] = str(prefix[1])
    return fields


def send(
    network: Any, src: str, dst: str, passages: list[Passage] | None = None, version: int = 4, **fields: Any
) -> list[Delivery]:
    """Follow a packet of full size from the first address at one site to that at another.

    Add the rules that it meets to a list.
    """
    frame = {"vlan_vid": 0, "length": _FULL_FRAME_BYTES, **_addressed(network, src, dst, version), **fields}
    walk = _Walk(network, passages)
    walk.enter(src, fields.get("in_port", network.sites[src].ports[0]), frame, Delivery([], [], 1.0))
    return walk.found


def send_from_port(network: Any, name: str, vlan: int | None, passages: list[Passage] | None = None) -> list[Delivery]:
    """Follow a frame from a tenant's port. Its addresses are those of two sites, to tempt their rules."""
    port = network.wiring.tenant_ports[name]
    other_site = next(site for site in network.sites if site != port.site)
    frame = {**_addressed(network, port.site, other_site, 4), **_TENANTS_HEADERS, "length": _FULL_FRAME_BYTES}
    frame["vlan_vid"] = 0 if vlan is None else _TAG_PRESENT | vlan
    working = [number for number in port.numbers if (port.site, number) not in network.no_carrier]
    walk = _Walk(network, passages)
    if working:
        walk.enter(port.site, working[-1], frame, Delivery([], [], 1.0))
    return walk.found


class Stream(NamedTuple):
    """What a request's tenant sends: UDP to one port, or frames on a circuit. A standing order's requests share one."""

    src: str
    dst: str
    port: int = 0
    endpoints: tuple[tuple[str, int | None], ...] = ()
    version: int = 4

    @classmethod
    def of(cls, request: Any) -> Stream:
        if request["circuit"]:
            endpoints = tuple((end["port"], end["vlan"]) for end in request["circuit"].values())
            return cls(request["src"], request["dst"], endpoints=endpoints)
        match = request["match"]
        uses_ipv6 = "ipv6_dst" in match and (match["dst_port"] % 3 == 0 or not match["ipv4_dst"])
        return cls(request["src"], request["dst"], match["dst_port"], version=6 if uses_ipv6 else 4)

    def there(self, network: Any, passages: list[Passage] | None = None) -> list[Delivery]:
        if self.endpoints:
            near, far = self.endpoints
            return [way for way in send_from_port(network, *near, passages) if way.endpoint == far]
        return send(network, self.src, self.dst, passages, self.version, ip_proto=17, udp_dst=self.port)

    def back(self, network: Any, passages: list[Passage] | None = None) -> list[Delivery]:
        if self.endpoints:
            return Stream(self.dst, self.src, endpoints=self.endpoints[::-1]).there(network, passages)
        return send(network, self.dst, self.src, passages, self.version, ip_proto=17, udp_src=self.port, length=60)

    def icmp_error(self, network: Any) -> list[Delivery]:
        """Follow "fragmentation needed", or "packet too big", back to the sender."""
        if self.version == 4:
            return send(network, self.dst, self.src, ip_proto=1, icmpv4_type=3)
        return send(network, self.dst, self.src, version=6, ip_proto=58, icmpv6_type=2)
