"""The tenants' traffic, which is what makes the simulated switches count."""

from __future__ import annotations

from collections.abc import Iterator
from ipaddress import IPv6Address
from socket import inet_aton
from typing import Any

from dpkt.ethernet import ETH_TYPE_IP6, Ethernet
from dpkt.ip import IP
from dpkt.ip6 import IP6
from dpkt.udp import UDP

from idc_pricing_app.dataplane import messages as m
from idc_pricing_app.dataplane.cookies import NO_HOST
from idc_pricing_app.dataplane.state import METER

from .frames import Passage, Stream
from .switches import Switches

_BYTES_PER_KBIT = 125
_OVER_ITS_RATE = 1.2
_ONE_IDLE_IN = 4


def is_idle(port: int) -> bool:
    return port % _ONE_IDLE_IN == 0


def carry(network: Switches, requests: list[Any], seconds: float) -> Iterator[tuple[str, m.PacketIn]]:
    """Send above the rate of each request that is not idle. Yield the packets that switches send up, and which."""
    streams = dict.fromkeys(Stream.of(request) for request in requests)
    for stream in streams:
        if stream.port and is_idle(stream.port):
            continue
        passages: list[Passage] = []
        stream.there(network, passages)
        _count(network, passages, seconds)
        if stream.endpoints:
            way_back: list[Passage] = []
            stream.back(network, way_back)
            _count(network, way_back, seconds)
        elif network.by_site[stream.src].full_table is not None:  # only then does anything come of its replies
            stream.back(network, passages)
        for passage in passages:
            if passage.rule.cookie == NO_HOST and not stream.endpoints:
                yield passage.site, m.PacketIn(NO_HOST, 0, _frame(passage.packet))


def _count(network: Switches, passages: list[Passage], seconds: float) -> None:
    passed_bytes = 0
    for site, key, rule, _, share in passages:
        switch = network.by_site[site]
        if rule.meter is not None and passed_bytes == 0:  # the first meter is the one that limits it
            passed_bytes = round(switch.entries[METER, rule.meter].rate * _BYTES_PER_KBIT * seconds)
            offered_bytes = round(passed_bytes * _OVER_ITS_RATE)
            switch.counted_bytes[METER, rule.meter] += offered_bytes
            switch.dropped_bytes[METER, rule.meter] += offered_bytes - passed_bytes
        elif rule.meter is not None:
            switch.counted_bytes[METER, rule.meter] += round(passed_bytes * share)
        switch.counted_bytes[key] += round(passed_bytes * share)


def _frame(packet: dict[str, Any]) -> bytes:
    datagram = UDP(sport=packet.get("udp_src", 1), dport=packet.get("udp_dst", 1))
    if "ipv6_src" in packet:
        src, dst = (IPv6Address(packet[field]).packed for field in ("ipv6_src", "ipv6_dst"))
        return bytes(Ethernet(type=ETH_TYPE_IP6, data=IP6(src=src, dst=dst, nxt=17, plen=len(datagram), data=datagram)))
    addressed = IP(src=inet_aton(packet["ipv4_src"]), dst=inet_aton(packet["ipv4_dst"]), p=17, data=datagram)
    return bytes(Ethernet(data=addressed))
