"""IP prefixes, protocols and ports as the fields of a rule."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from ..model.match import ICMP, ICMPV6, PROTOCOL_NAMES, Match, network, version_of
from .packets import ICMP_ERRORS, ICMPV6_ERRORS, IPV4, IPV6

Fields = dict[str, Any]

ETHERNET_TYPES = {4: IPV4, 6: IPV6}


@lru_cache(maxsize=65536)
def masked(prefix: str) -> Any:
    """Return a prefix as a switch reports it: nothing, one address, or an address and a mask."""
    addresses = network(prefix)
    if addresses.prefixlen == 0:
        return None
    if addresses.prefixlen == addresses.max_prefixlen:
        return str(addresses.network_address)
    return str(addresses.network_address), str(addresses.netmask)


def source(prefix: str) -> Fields:
    version = version_of(prefix)
    return {"eth_type": ETHERNET_TYPES[version], f"ipv{version}_src": masked(prefix)}


def destination(prefix: str) -> Fields:
    version = version_of(prefix)
    return {"eth_type": ETHERNET_TYPES[version], f"ipv{version}_dst": masked(prefix)}


def transport(protocol: int | None, src_port: int | None, dst_port: int | None) -> Fields:
    name = None if protocol is None else PROTOCOL_NAMES.get(protocol)
    return {"ip_proto": protocol, f"{name}_src": src_port, f"{name}_dst": dst_port}


def transports(match: Match, version: int) -> Iterator[Fields]:
    for protocol in match.protocols(version):
        yield {"eth_type": ETHERNET_TYPES[version], **transport(protocol, match.src_port, match.dst_port)}


def icmp_errors(version: int) -> list[Fields]:
    if version == 4:
        return [{"eth_type": IPV4, "ip_proto": ICMP, "icmpv4_type": kind} for kind in ICMP_ERRORS]
    return [{"eth_type": IPV6, "ip_proto": ICMPV6, "icmpv6_type": kind} for kind in ICMPV6_ERRORS]
