"""The tables of the pipeline, the fields that each may match, and the priorities within each."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..config.schema import DataplaneSection
from .state import Key, rule_key

UNTAGGED = 0
"""As a ``vlan_vid``. A rule that leaves the field out matches tagged frames too."""
_TAG_PRESENT = 0x1000

# Up to the claim table, the metadata is the dpid of the site that a packet is for. After it, these may be set.
REPLY = 1 << 48  # beside a contract's number
CIRCUIT_LABEL = 1 << 49  # beside a circuit's label

MISS_PRIORITY = 0
# In the probe table, above any other app's rules.
NOT_A_PROBE_PRIORITY = 0xFFFF
PROBE_PRIORITY = 0xFFFE
# In the entry table.
ENTRY_EXCEPTION_PRIORITY = 30_001
ENTRY_PRIORITY = 30_000
# In the claim table.
ACKNOWLEDGEMENT_PRIORITY = 400
CONTRACT_PRIORITY = 300
REPLY_PRIORITY = 200
ICMP_ERROR_PRIORITY = 150
BEST_EFFORT_PRIORITY = 100
# In the other tables.
EXCEPTION_PRIORITY = 200
USUAL_PRIORITY = 100
LOW_PRIORITY = 1

_SOURCES = ("ipv4_src", "ipv6_src")
_DESTINATIONS = ("ipv4_dst", "ipv6_dst")
_TRANSPORT = ("ip_proto", "tcp_src", "tcp_dst", "udp_src", "udp_dst")
_ICMP = ("icmpv4_type", "icmpv6_type")
_NEIGHBOURS = ("arp_op", "arp_tpa", "icmpv6_code", "ipv6_nd_target")
_HEADERS = ("eth_type", *_SOURCES, *_DESTINATIONS, *_TRANSPORT)

_FIELDS = {
    "probe": ("in_port", "eth_type"),
    "entry": (
        "in_port",
        "vlan_vid",
        "eth_src",
        "eth_dst",
        "eth_type",
        *_DESTINATIONS,
        *_TRANSPORT,
        *_ICMP,
        *_NEIGHBOURS,
    ),
    "admit": ("in_port", "vlan_vid", "eth_type", *_SOURCES, "ip_proto", *_ICMP, "icmpv6_code"),
    "claim": ("metadata", "reg0", *_HEADERS, *_ICMP),
    "track": ("metadata", *_HEADERS, *_ICMP),
    "deliver": ("eth_type", *_DESTINATIONS, "nsh_spi"),
    "arrivals": ("metadata", *_HEADERS),
}


def tagged(vlan: int | None) -> int:
    """Return the ``vlan_vid`` of the frames with some outer tag, or with None, of those that have none."""
    return UNTAGGED if vlan is None else _TAG_PRESENT | vlan


class Table(NamedTuple):
    number: int
    fields: frozenset[str]

    def key(self, priority: int, **match: Any) -> Key:
        key = rule_key(self.number, priority, **match)
        assert all(field in self.fields for field, _ in key[3]), f"table {self.number} does not declare {match}"
        return key


class Tables(NamedTuple):
    """A frame from a host or a tenant passes entry, admit, claim and track, or leaves by a link from one of them.

    One from a link passes entry, and at the end of its path deliver and arrivals.
    """

    probe: Table
    """Always table 0, which may be the entry table too."""
    entry: Table
    admit: Table
    claim: Table
    track: Table
    deliver: Table
    arrivals: Table

    @classmethod
    def of(cls, options: DataplaneSection) -> Tables:
        numbers = (0, *options.tables)
        return cls._make(Table(number, frozenset(_FIELDS[name])) for name, number in zip(cls._fields, numbers))
