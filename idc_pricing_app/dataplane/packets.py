"""The little of Ethernet, ARP and IPv4 that the controller reads and writes."""

from __future__ import annotations

import struct
from socket import inet_aton, inet_ntoa
from typing import NamedTuple

from ..model.match import TCP, UDP

# Ethernet types.
IPV4 = 0x0800
ARP = 0x0806
PROBE = 0x88B5  # set aside by the IEEE for local use. Unlike LLDP, it passes any bridge on the way

ARP_REQUEST = 1
ARP_REPLY = 2

OUR_MAC = "02:1d:c0:00:00:01"
BROADCAST = "ff:ff:ff:ff:ff:ff"
SECRET_BYTES = 8

_NO_MAC = bytes(6)
_LEAST_FRAME_BYTES = 60
_MULTICAST_BIT = 0x01
_PROBE_SOURCE_PREFIX = "02:1e:"

_ETHERNET = struct.Struct("!6s6sH")  # destination, source, type
_ARP_BODY = struct.Struct("!6sH6s4s6s4s")  # kinds of address, operation, sender's MAC and IP, target's MAC and IP
_ARP_FOR_IPV4 = struct.pack("!HHBB", 1, IPV4, 6, 4)  # Ethernet and IPv4, and the lengths of their addresses
_IPV4_HEADER = struct.Struct("!B5xHxB2x4s4s")  # version and length, flags and offset, protocol, source, destination
_IPV4_LENGTH_MASK = 0x0F  # in words of 4 bytes
_IPV4_FRAGMENT_MASK = 0x3FFF  # "more fragments", and the offset
_TRANSPORT_PORTS = struct.Struct("!HH")
_PROBE_BODY = struct.Struct(f"!{SECRET_BYTES}sQ")  # secret, datapath id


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


class ProbeFrame(NamedTuple):
    """A probe that left switch ``dpid`` by ``port``."""

    secret: bytes
    dpid: int
    port: int


def is_multicast(mac: str) -> bool:
    first_byte = int(mac[:2], 16)
    return bool(first_byte & _MULTICAST_BIT)


def parse(frame: bytes) -> Arp | Datagram | None:
    """Return what a frame is, or None if it is neither ARP nor IPv4, or is cut short."""
    if len(frame) < _ETHERNET.size:
        return None
    _, source_mac, ethernet_type = _ETHERNET.unpack_from(frame)
    payload = frame[_ETHERNET.size :]
    if ethernet_type == ARP:
        return _parse_arp(payload)
    if ethernet_type == IPV4 and len(payload) >= _IPV4_HEADER.size:
        return Datagram(sender_mac=source_mac.hex(":"), flow=_parse_ipv4(payload))
    return None


def _parse_arp(payload: bytes) -> Arp | None:
    if len(payload) < _ARP_BODY.size:
        return None
    address_kinds, operation, sender_mac, sender, target_mac, target = _ARP_BODY.unpack_from(payload)
    if address_kinds != _ARP_FOR_IPV4:
        return None
    return Arp(
        is_request=operation & 0xFF == ARP_REQUEST,
        sender_mac=sender_mac.hex(":"),
        sender=inet_ntoa(sender),
        target=inet_ntoa(target),
        target_mac=target_mac.hex(":"),
    )


def _parse_ipv4(packet: bytes) -> FiveTuple:
    version_and_length, flags_and_offset, protocol, source, destination = _IPV4_HEADER.unpack_from(packet)
    flow = FiveTuple(
        ipv4_src=inet_ntoa(source), ipv4_dst=inet_ntoa(destination), protocol=protocol, src_port=None, dst_port=None
    )
    if protocol not in (TCP, UDP):
        return flow
    header_bytes = 4 * (version_and_length & _IPV4_LENGTH_MASK)
    is_fragment = bool(flags_and_offset & _IPV4_FRAGMENT_MASK)
    if is_fragment or len(packet) < header_bytes + _TRANSPORT_PORTS.size:
        return flow._replace(src_port=0, dst_port=0)  # as a switch sees them
    src_port, dst_port = _TRANSPORT_PORTS.unpack_from(packet, header_bytes)
    return flow._replace(src_port=src_port, dst_port=dst_port)


def _mac_bytes(mac: str) -> bytes:
    return bytes.fromhex(mac.replace(":", ""))


def _frame(destination: bytes, source: bytes, ethernet_type: int, payload: bytes) -> bytes:
    header = _ETHERNET.pack(destination, source, ethernet_type)
    return (header + payload).ljust(_LEAST_FRAME_BYTES, b"\0")


def arp(sender: str, target: str, target_mac: str | None = None) -> bytes:
    """Return a reply that puts ``sender`` at our MAC, or with no ``target_mac`` a request for ``target``."""
    our_mac = _mac_bytes(OUR_MAC)
    if target_mac is None:
        operation = ARP_REQUEST
        destination = _mac_bytes(BROADCAST)
        their_mac = _NO_MAC
    else:
        operation = ARP_REPLY
        destination = _mac_bytes(target_mac)
        their_mac = destination
    body = _ARP_BODY.pack(_ARP_FOR_IPV4, operation, our_mac, inet_aton(sender), their_mac, inet_aton(target))
    return _frame(destination, our_mac, ARP, body)


def probe(secret: bytes, dpid: int) -> bytes:
    """Return a probe. The switch fills in its source MAC, for each port that it sends it out of."""
    return _frame(_mac_bytes(BROADCAST), _NO_MAC, PROBE, _PROBE_BODY.pack(secret, dpid))


def probe_source(port: int) -> str:
    """Return the source MAC that tells by which port a probe left."""
    return _PROBE_SOURCE_PREFIX + port.to_bytes(4, "big").hex(":")


def parse_probe(frame: bytes) -> ProbeFrame | None:
    """Return what a probe says, or None for any other frame."""
    padded = frame.ljust(_ETHERNET.size + _PROBE_BODY.size, b"\0")
    _, source_mac, ethernet_type = _ETHERNET.unpack_from(padded)
    if ethernet_type != PROBE:
        return None
    secret, dpid = _PROBE_BODY.unpack_from(padded, _ETHERNET.size)
    return ProbeFrame(secret=secret, dpid=dpid, port=int.from_bytes(source_mac[-4:], "big"))
