"""The frames that the controller reads and writes: ARP, neighbour discovery, IP headers, pings and probes."""

from __future__ import annotations

import hashlib
import struct
from functools import lru_cache
from ipaddress import IPv6Address
from socket import inet_aton, inet_ntoa
from typing import Any, NamedTuple

import dpkt
from dpkt.arp import ARP as ArpPacket
from dpkt.ethernet import Ethernet
from dpkt.icmp import ICMP as IcmpMessage
from dpkt.icmp6 import ICMP6 as Icmpv6Message
from dpkt.ip import IP as IpPacket
from dpkt.ip6 import IP6 as Ipv6Packet

from ..model.match import ICMP, ICMPV6, TCP, UDP, version_of

# Ethernet types.
IPV4 = 0x0800
ARP = 0x0806
VLAN = 0x8100
IPV6 = 0x86DD
NSH = 0x894F  # the network service header, of RFC 8300
PROBE = 0x88B5  # set aside by the IEEE for local use. Unlike LLDP, it passes any bridge on the way

ARP_REQUEST = 1
ARP_REPLY = 2

# ICMP types.
ECHO_REPLY = 0
UNREACHABLE = 3
ECHO_REQUEST = 8
TIME_EXCEEDED = 11
ICMP_ERRORS = (UNREACHABLE, TIME_EXCEEDED)

# ICMPv6 types, and the parts of neighbour discovery.
ICMPV6_ERRORS = (1, 2, 3)  # unreachable, packet too big, time exceeded
SOLICITATION = 135
ADVERTISEMENT = 136
SOURCE_MAC_OPTION = 1
TARGET_MAC_OPTION = 2
ANSWER_FLAGS = 0xE000_0000  # from a router, solicited, and overriding
NO_IPV6_ADDRESS = "::"

OUR_MAC = "02:1d:c0:00:00:01"
OUR_LINK_LOCAL = "fe80::1d:c0ff:fe00:1"
BROADCAST = "ff:ff:ff:ff:ff:ff"
# Both prefixes make a unicast MAC that is locally administered.
LABEL_PREFIX = "06:"
PORT_PREFIX = "0e:"
SECRET_BYTES = 8
ETHERNET_BYTES = 14
LEAST_FRAME_BYTES = 60
TAG_BYTES = 4
_NSH_BYTES = 8
CIRCUIT_OVERHEAD_BYTES = ETHERNET_BYTES + _NSH_BYTES + 2 * TAG_BYTES
"""On a link, a circuit's frame has an outer header and a label, its port's tag, and perhaps one of the tenant's own."""

_NO_MAC = bytes(6)
_MULTICAST_BIT = 0x01
_MAC_HASH_BYTES = 5
_ARP_FOR_IPV4 = (dpkt.arp.ARP_HRD_ETH, IPV4, 6, 4)  # the kinds of address, and their lengths
_NEIGHBOUR_BODY = struct.Struct("!I16sBB6s")  # flags, target, and one option: its type, its length and a MAC
_NEIGHBOUR_TARGET = slice(4, 20)
_ONLY_ON_THIS_LINK = 255  # as a hop limit
_TRANSPORT_PORTS = struct.Struct("!HH")
_PROBE_BODY = struct.Struct(f"!{SECRET_BYTES}sQH")  # secret, serial number, bytes in the frame


class Neighbour(NamedTuple):
    """A request or a reply of ARP, or the same of neighbour discovery in ARP's terms."""

    is_request: bool
    sender_mac: str
    sender: str
    target: str
    target_mac: str


class FiveTuple(NamedTuple):
    src: str
    dst: str
    protocol: int
    src_port: int | None
    dst_port: int | None

    @property
    def version(self) -> int:
        return version_of(self.src)


class Datagram(NamedTuple):
    sender_mac: str
    flow: FiveTuple
    receiver_mac: str


class ProbeFrame(NamedTuple):
    secret: bytes
    serial: int
    frame_bytes: int
    source_mac: str
    destination_mac: str


def is_multicast(mac: str) -> bool:
    first_byte = int(mac[:2], 16)
    return bool(first_byte & _MULTICAST_BIT)


def hashed_mac(prefix: str, name: str) -> str:
    """Return a MAC that any controller works out alike, with nothing stored."""
    digest = hashlib.sha256(name.encode()).digest()
    return prefix + digest[:_MAC_HASH_BYTES].hex(":")


@lru_cache(maxsize=65536)
def port_mac(dpid: int, port: int) -> str:
    """Return the MAC that probes leave a port with. A carrier learns it, and so traffic can be sent to it."""
    return hashed_mac(PORT_PREFIX, f"{dpid} {port}")


def _ethernet(frame: bytes) -> Ethernet | None:
    """A frame that has crossed a link, or is a copy of one that will, may have a carrier's tag. That is left out."""
    type_at = ETHERNET_BYTES - 2
    if int.from_bytes(frame[type_at:ETHERNET_BYTES], "big") == VLAN:
        frame = frame[:type_at] + frame[type_at + TAG_BYTES :]
    try:
        return Ethernet(frame)
    except (dpkt.Error, struct.error, IndexError, AttributeError, ValueError, RecursionError):
        return None  # dpkt lets all of these through on frames that are malformed


def parse(frame: bytes) -> Neighbour | Datagram | None:
    """Return what a frame is, or None if it is neither ARP nor IP, or is cut short."""
    ethernet = _ethernet(frame)
    if ethernet is None:
        return None
    if ethernet.type == ARP and isinstance(ethernet.data, ArpPacket):
        return _parse_arp(ethernet.data)
    if ethernet.type == IPV4 and isinstance(ethernet.data, IpPacket):
        flow = _five_tuple(ethernet.data)
        return Datagram(sender_mac=ethernet.src.hex(":"), flow=flow, receiver_mac=ethernet.dst.hex(":"))
    if ethernet.type == IPV6 and isinstance(ethernet.data, Ipv6Packet):
        return _parse_ipv6(ethernet, ethernet.data)
    return None


def _parse_ipv6(ethernet: Ethernet, packet: Ipv6Packet) -> Neighbour | Datagram | None:
    if not hasattr(packet, "p"):  # its extension headers were cut short, or hide the rest
        return None
    src = str(IPv6Address(packet.src))
    dst = str(IPv6Address(packet.dst))
    sender_mac = ethernet.src.hex(":")
    receiver_mac = ethernet.dst.hex(":")
    message = packet.data
    if not (isinstance(message, Icmpv6Message) and message.type in (SOLICITATION, ADVERTISEMENT)):
        is_fragment = dpkt.ip.IP_PROTO_FRAGMENT in packet.extension_hdrs
        flow = _with_ports(FiveTuple(src, dst, packet.p, None, None), message, is_fragment)
        return Datagram(sender_mac=sender_mac, flow=flow, receiver_mac=receiver_mac)
    body = bytes(message.data)
    if packet.hlim != _ONLY_ON_THIS_LINK or len(body) < _NEIGHBOUR_TARGET.stop:
        return None
    target = str(IPv6Address(body[_NEIGHBOUR_TARGET]))
    if message.type == SOLICITATION:
        return Neighbour(is_request=True, sender_mac=sender_mac, sender=src, target=target, target_mac=receiver_mac)
    return Neighbour(is_request=False, sender_mac=sender_mac, sender=target, target=dst, target_mac=receiver_mac)


def _parse_arp(packet: ArpPacket) -> Neighbour | None:
    if (packet.hrd, packet.pro, packet.hln, packet.pln) != _ARP_FOR_IPV4 or packet.op not in (ARP_REQUEST, ARP_REPLY):
        return None
    return Neighbour(
        is_request=packet.op == ARP_REQUEST,
        sender_mac=packet.sha.hex(":"),
        sender=inet_ntoa(packet.spa),
        target=inet_ntoa(packet.tpa),
        target_mac=packet.tha.hex(":"),
    )


def _is_fragment(packet: IpPacket) -> bool:
    return bool(packet.mf or packet.offset)


def _five_tuple(packet: IpPacket) -> FiveTuple:
    flow = FiveTuple(inet_ntoa(packet.src), inet_ntoa(packet.dst), protocol=packet.p, src_port=None, dst_port=None)
    return _with_ports(flow, packet.data, _is_fragment(packet))


def _with_ports(flow: FiveTuple, payload: Any, is_fragment: bool) -> FiveTuple:
    if flow.protocol not in (TCP, UDP):
        return flow
    if not isinstance(payload, bytes) and not is_fragment:
        return flow._replace(src_port=payload.sport, dst_port=payload.dport)
    if is_fragment or len(payload) < _TRANSPORT_PORTS.size:
        return flow._replace(src_port=0, dst_port=0)  # as a switch sees them
    src_port, dst_port = _TRANSPORT_PORTS.unpack_from(payload)  # a packet-in has cut its header short
    return flow._replace(src_port=src_port, dst_port=dst_port)


def _mac_bytes(mac: str) -> bytes:
    return bytes.fromhex(mac.replace(":", ""))


def _frame(destination: bytes, ethernet_type: int, payload: bytes) -> bytes:
    ethernet = Ethernet(dst=destination, src=_mac_bytes(OUR_MAC), type=ethernet_type, data=payload)
    return bytes(ethernet).ljust(LEAST_FRAME_BYTES, b"\0")


def question(address: str, ipv4_asker: str) -> bytes:
    """Return the frame that asks for the MAC of an address."""
    if version_of(address) == 4:
        return _arp(sender=ipv4_asker, target=address)
    last_bytes = IPv6Address(address).packed[-3:]
    group = IPv6Address(IPv6Address("ff02::1:ff00:0").packed[:-3] + last_bytes)
    body = _NEIGHBOUR_BODY.pack(0, IPv6Address(address).packed, SOURCE_MAC_OPTION, 1, _mac_bytes(OUR_MAC))
    return _discovery(SOLICITATION, body, OUR_LINK_LOCAL, str(group), _mac_bytes("33:33:ff") + last_bytes)


def answer(request: Neighbour) -> bytes:
    """Return the frame that puts the address which was asked for at our MAC."""
    if version_of(request.target) == 4:
        return _arp(sender=request.target, target=request.sender, target_mac=request.sender_mac)
    target = IPv6Address(request.target).packed
    body = _NEIGHBOUR_BODY.pack(ANSWER_FLAGS, target, TARGET_MAC_OPTION, 1, _mac_bytes(OUR_MAC))
    return _discovery(ADVERTISEMENT, body, request.target, request.sender, _mac_bytes(request.sender_mac))


def _discovery(kind: int, body: bytes, src: str, dst: str, destination_mac: bytes) -> bytes:
    message = Icmpv6Message(type=kind, data=body)
    packet = Ipv6Packet(src=IPv6Address(src).packed, dst=IPv6Address(dst).packed, hlim=_ONLY_ON_THIS_LINK)
    packet.nxt = ICMPV6
    packet.p = ICMPV6
    packet.plen = len(message)
    packet.data = message
    return _frame(destination_mac, IPV6, bytes(packet))


def _arp(sender: str, target: str, target_mac: str | None = None) -> bytes:
    """Return a reply that puts ``sender`` at our MAC, or with no ``target_mac`` a request for ``target``."""
    packet = ArpPacket(
        op=ARP_REQUEST, sha=_mac_bytes(OUR_MAC), spa=inet_aton(sender), tha=_NO_MAC, tpa=inet_aton(target)
    )
    if target_mac is None:
        return _frame(_mac_bytes(BROADCAST), ARP, bytes(packet))
    packet.op = ARP_REPLY
    packet.tha = _mac_bytes(target_mac)
    return _frame(packet.tha, ARP, bytes(packet))


def echo_reply(frame: bytes) -> bytes | None:
    """Return the answer to a ping, or None if a frame is not a whole one."""
    ethernet = _ethernet(frame)
    if ethernet is None or not isinstance(ethernet.data, IpPacket):
        return None
    asked = ethernet.data
    is_whole = not _is_fragment(asked) and len(frame) >= ETHERNET_BYTES + asked.len
    if not (is_whole and isinstance(asked.data, IcmpMessage) and asked.data.type == ECHO_REQUEST):
        return None
    echo = IcmpMessage(type=ECHO_REPLY, data=bytes(asked.data.data))
    answer = IpPacket(src=asked.dst, dst=asked.src, p=ICMP, id=asked.id, data=echo)
    return _frame(ethernet.src, IPV4, bytes(answer))


def probe(secret: bytes, serial: int, frame_bytes: int) -> bytes:
    """Return a probe. The switch fills in its two MACs, for each port that it sends it out of."""
    body = _PROBE_BODY.pack(secret, serial, frame_bytes)
    return _frame(_NO_MAC, PROBE, body).ljust(frame_bytes, b"\0")


def parse_probe(frame: bytes) -> ProbeFrame | None:
    """Return what a probe says, or None for any other frame."""
    ethernet = _ethernet(frame[: ETHERNET_BYTES + TAG_BYTES + _PROBE_BODY.size])
    if ethernet is None or ethernet.type != PROBE or len(ethernet.data) < _PROBE_BODY.size:
        return None
    secret, serial, frame_bytes = _PROBE_BODY.unpack_from(ethernet.data)
    return ProbeFrame(secret, serial, frame_bytes, ethernet.src.hex(":"), ethernet.dst.hex(":"))
