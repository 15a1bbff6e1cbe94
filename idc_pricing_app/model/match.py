"""Which packets a request claims."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv4Network
from typing import Any, NamedTuple

ICMP = 1
TCP = 6
UDP = 17
PROTOCOLS = {"icmp": ICMP, "tcp": TCP, "udp": UDP}
PROTOCOL_NAMES = {number: name for name, number in PROTOCOLS.items()}


@lru_cache(maxsize=65536)
def network(prefix: str) -> IPv4Network:
    return IPv4Network(prefix)


def common(ours: Iterable[str], theirs: Iterable[str]) -> tuple[str, ...]:
    """Return the prefixes that cover the addresses in both of two sets of prefixes."""
    pairs = [(network(a), network(b)) for b in theirs for a in ours]
    return tuple(sorted({str(max(a, b, key=lambda n: n.prefixlen)) for a, b in pairs if a.overlaps(b)}))


class WantedMatch(NamedTuple):
    """A match as a tenant gives it. A prefix of None is all that the tenant may claim at that site."""

    ipv4_src: str | None = None
    ipv4_dst: str | None = None
    protocol: int | None = None
    src_port: int | None = None
    dst_port: int | None = None


class Match(NamedTuple):
    """Prefixes, a protocol and ports; None is any. Ports with no protocol mean both TCP and UDP."""

    ipv4_src: tuple[str, ...]
    ipv4_dst: tuple[str, ...]
    protocol: int | None = None
    src_port: int | None = None
    dst_port: int | None = None

    @property
    def protocols(self) -> tuple[int | None, ...]:
        if self.protocol is None and (self.src_port or self.dst_port):
            return TCP, UDP
        return (self.protocol,)

    def reversed(self) -> Match:
        return Match(self.ipv4_dst, self.ipv4_src, self.protocol, self.dst_port, self.src_port)

    def overlaps(self, other: Match) -> bool:
        """Return whether one packet could match both."""
        if not (_may_agree(self.src_port, other.src_port) and _may_agree(self.dst_port, other.dst_port)):
            return False
        if not any(_may_agree(ours, theirs) for ours in self.protocols for theirs in other.protocols):
            return False
        return bool(common(self.ipv4_src, other.ipv4_src) and common(self.ipv4_dst, other.ipv4_dst))

    def document(self) -> dict[str, Any]:
        return {**self._asdict(), "protocol": PROTOCOL_NAMES.get(self.protocol or 0, self.protocol)}


def _may_agree(ours: int | None, theirs: int | None) -> bool:
    return ours is None or theirs is None or ours == theirs
