"""Which IP packets a request claims."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from typing import Any, NamedTuple

ICMP = 1
TCP = 6
UDP = 17
ICMPV6 = 58
PROTOCOLS = {"icmp": ICMP, "tcp": TCP, "udp": UDP}
PROTOCOL_NAMES = {number: name for name, number in PROTOCOLS.items()}
IP_VERSIONS = (4, 6)


@lru_cache(maxsize=65536)
def network(prefix: str) -> IPv4Network | IPv6Network:
    return ip_network(prefix)


def version_of(address_or_prefix: str) -> int:
    return 6 if ":" in address_or_prefix else 4


def of_version(prefixes: Iterable[str], version: int) -> tuple[str, ...]:
    return tuple(prefix for prefix in prefixes if version_of(prefix) == version)


def holds(prefixes: Iterable[str], address: str) -> bool:
    return any(ip_address(address) in network(prefix) for prefix in prefixes)


def common(ours: Iterable[str], theirs: Iterable[str]) -> tuple[str, ...]:
    """Return the prefixes that cover the addresses in both of two sets of prefixes."""
    pairs = [(network(a), network(b)) for b in theirs for a in ours if version_of(a) == version_of(b)]
    return tuple(sorted({str(max(a, b, key=lambda n: n.prefixlen)) for a, b in pairs if a.overlaps(b)}))


class WantedMatch(NamedTuple):
    """A match as a tenant gives it. A prefix of None is all that the tenant may claim at that site."""

    ipv4_src: str | None = None
    ipv4_dst: str | None = None
    protocol: int | None = None
    src_port: int | None = None
    dst_port: int | None = None
    ipv6_src: str | None = None
    ipv6_dst: str | None = None

    def prefixes(self, version: int) -> tuple[str | None, str | None]:
        """Return the source and the destination that it names in one version of IP."""
        if version == 4:
            return self.ipv4_src, self.ipv4_dst
        return self.ipv6_src, self.ipv6_dst

    @property
    def named_versions(self) -> tuple[int, ...]:
        return tuple(version for version in IP_VERSIONS if any(self.prefixes(version)))


@lru_cache(maxsize=4096)
def _versions_in_both(sources: tuple[str, ...], destinations: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(sorted(set(map(version_of, sources)) & set(map(version_of, destinations))))


class Match(NamedTuple):
    """Prefixes of either version, a protocol and ports; None is any.

    Ports with no protocol mean both TCP and UDP, and ICMP means that of each version.
    """

    sources: tuple[str, ...]
    destinations: tuple[str, ...]
    protocol: int | None = None
    src_port: int | None = None
    dst_port: int | None = None

    @property
    def versions(self) -> tuple[int, ...]:
        """The versions of IP that it has prefixes of at both ends."""
        return _versions_in_both(self.sources, self.destinations)

    def protocols(self, version: int) -> tuple[int | None, ...]:
        if self.protocol is None and (self.src_port or self.dst_port):
            return TCP, UDP
        if self.protocol == ICMP and version == 6:
            return (ICMPV6,)
        return (self.protocol,)

    def reversed(self) -> Match:
        return Match(self.destinations, self.sources, self.protocol, self.dst_port, self.src_port)

    def overlaps(self, other: object) -> bool:
        """Return whether one packet could match both."""
        if not isinstance(other, Match):
            return False
        if not (_may_agree(self.src_port, other.src_port) and _may_agree(self.dst_port, other.dst_port)):
            return False
        shared = Match(common(self.sources, other.sources), common(self.destinations, other.destinations))
        for version in shared.versions:
            if any(_may_agree(ours, theirs) for ours in self.protocols(version) for theirs in other.protocols(version)):
                return True
        return False

    def document(self) -> dict[str, Any]:
        document = {
            "ipv4_src": of_version(self.sources, 4),
            "ipv4_dst": of_version(self.destinations, 4),
            "protocol": PROTOCOL_NAMES.get(self.protocol or 0, self.protocol),
            "src_port": self.src_port,
            "dst_port": self.dst_port,
        }
        if 6 in self.versions:
            document["ipv6_src"] = of_version(self.sources, 6)
            document["ipv6_dst"] = of_version(self.destinations, 6)
        return document


def _may_agree(ours: int | None, theirs: int | None) -> bool:
    return ours is None or theirs is None or ours == theirs
