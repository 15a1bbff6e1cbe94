"""The frames that the controller reads and writes: ARP, IPv4 headers, answers to pings, and probes."""

from __future__ import annotations

import hashlib
import struct
from functools import lru_cache
from socket import inet_aton, inet_ntoa
from typing import NamedTuple

import dpkt
from dpkt.arp import ARP as ArpPacket
from dpkt.ethernet import Ethernet
from dpkt.icmp import ICMP as IcmpMessage
from dpkt.ip import IP as IpPacket

from ..model.match import ICMP, TCP, UDP

# Ethernet types.
IPV4 = 0x0800
ARP = 0x0806
PROBE = 0x88B5  # set aside by the IEEE for local use. Unlike LLDP, it passes any bridge on the way

ARP_REQUEST = 1
ARP_REPLY = 2

# ICMP types.
ECHO_REPLY = 0
UNREACHABLE = 3
ECHO_REQUEST = 8
TIME_EXCEEDED = 11

OUR_MAC = "02:1d:c0:00:00:01"
BROADCAST = "ff:ff:ff:ff:ff:ff"
# Both prefixes make a unicast MAC that is locally administered.
LABEL_PREFIX = "06:"
PORT_PREFIX = "0e:"
SECRET_BYTES = 8
ETHERNET_BYTES = 14
LEAST_FRAME_BYTES = 60

_NO_MAC = bytes(6)
_MULTICAST_BIT = 0x01
_MAC_HASH_BYTES = 5
_ARP_FOR_IPV4 = (dpkt.arp.ARP_HRD_ETH, IPV4, 6, 4)  # the kinds of address, and their lengths
_TRANSPORT_PORTS = struct.Struct("!HH")
_PROBE_BODY = struct.Struct(f"!{SECRET_BYTES}sQH")  # secret, serial number, bytes in the frame


class Arp(NamedTuple):
    is_request: bool
    sender_mac: str
    sender: str
    target: str
    target_mac: str


class FiveTuple(NamedTuple):
    ipv4_src: str
    ipv4_dst: str
    protocol: int
    src_port: int | None
    dst_port: int | None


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
    try:
        return Ethernet(frame)
    except (dpkt.Error, struct.error, IndexError, AttributeError, ValueError, RecursionError):
        return None  # dpkt lets all of these through on frames that are malformed


def parse(frame: bytes) -> Arp | Datagram | None:
    """Return what a frame is, or None if it is neither ARP nor IPv4, or is cut short."""
    ethernet = _ethernet(frame)
    if ethernet is None:
        return None
    if ethernet.type == ARP and isinstance(ethernet.data, ArpPacket):
        return _parse_arp(ethernet.data)
    if ethernet.type == IPV4 and isinstance(ethernet.data, IpPacket):
        flow = _five_tuple(ethernet.data)
        return Datagram(sender_mac=ethernet.src.hex(":"), flow=flow, receiver_mac=ethernet.dst.hex(":"))
    return None


def _parse_arp(packet: ArpPacket) -> Arp | None:
    if (packet.hrd, packet.pro, packet.hln, packet.pln) != _ARP_FOR_IPV4 or packet.op not in (ARP_REQUEST, ARP_REPLY):
        return None
    return Arp(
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
    if packet.p not in (TCP, UDP):
        return flow
    if not isinstance(packet.data, bytes) and not _is_fragment(packet):
        return flow._replace(src_port=packet.data.sport, dst_port=packet.data.dport)
    if _is_fragment(packet) or len(packet.data) < _TRANSPORT_PORTS.size:
        return flow._replace(src_port=0, dst_port=0)  # as a switch sees them
    src_port, dst_port = _TRANSPORT_PORTS.unpack_from(packet.data)  # a packet-in has cut its header short
    return flow._replace(src_port=src_port, dst_port=dst_port)


def _mac_bytes(mac: str) -> bytes:
    return bytes.fromhex(mac.replace(":", ""))


def _frame(destination: bytes, ethernet_type: int, payload: bytes) -> bytes:
    ethernet = Ethernet(dst=destination, src=_mac_bytes(OUR_MAC), type=ethernet_type, data=payload)
    return bytes(ethernet).ljust(LEAST_FRAME_BYTES, b"\0")


def arp(sender: str, target: str, target_mac: str | None = None) -> bytes:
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
    ethernet = _ethernet(frame[: ETHERNET_BYTES + _PROBE_BODY.size])
    if ethernet is None or ethernet.type != PROBE or len(ethernet.data) < _PROBE_BODY.size:
        return None
    secret, serial, frame_bytes = _PROBE_BODY.unpack(ethernet.data)
    return ProbeFrame(secret, serial, frame_bytes, ethernet.src.hex(":"), ethernet.dst.hex(":"))
