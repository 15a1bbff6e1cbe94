"""The little of Ethernet, ARP and IPv4 that the controller reads and writes."""

from __future__ import annotations

import struct
from socket import inet_aton, inet_ntoa
from typing import NamedTuple

from ..model.match import TCP, UDP

IPV4, ARP = 0x0800, 0x0806
PROBE = 0x88B5  # set aside by the IEEE for local use. Unlike LLDP, it passes any bridge on the way
OUR_MAC = "02:1d:c0:00:00:01"
BROADCAST = "ff:ff:ff:ff:ff:ff"
_ARP_HEAD = struct.pack("!HHBB", 1, IPV4, 6, 4)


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


def parse(frame: bytes) -> Arp | Datagram | None:
    """Return what a frame is, or None if it is neither ARP nor IPv4, or is cut short."""
    kind = int.from_bytes(frame[12:14], "big")
    if kind == ARP and len(frame) >= 42 and frame[14:20] == _ARP_HEAD:
        sender, target = inet_ntoa(frame[28:32]), inet_ntoa(frame[38:42])
        return Arp(frame[21] == 1, frame[22:28].hex(":"), sender, target, frame[32:38].hex(":"))
    if kind != IPV4 or len(frame) < 34:
        return None
    protocol, payload = frame[23], 14 + 4 * (frame[14] & 15)
    ports: tuple[int | None, int | None] = None, None
    if protocol in (TCP, UDP):
        fragment = int.from_bytes(frame[20:22], "big") & 0x3FFF  # a switch sees a fragment's ports as 0
        ports = (0, 0) if fragment or len(frame) < payload + 4 else struct.unpack_from("!HH", frame, payload)
    flow = FiveTuple(inet_ntoa(frame[26:30]), inet_ntoa(frame[30:34]), protocol, *ports)
    return Datagram(frame[6:12].hex(":"), flow)


def arp(sender: str, target: str, target_mac: str | None = None) -> bytes:
    """Return a reply that puts ``sender`` at our MAC, or with no ``target_mac`` a request for ``target``."""
    ours, theirs = (bytes.fromhex(mac.replace(":", "")) for mac in (OUR_MAC, target_mac or BROADCAST))
    head = theirs + ours + struct.pack("!H", ARP) + _ARP_HEAD + struct.pack("!H", 2 if target_mac else 1)
    body = ours + inet_aton(sender) + (theirs if target_mac else bytes(6)) + inet_aton(target)
    return (head + body).ljust(60, b"\0")


def probe(secret: bytes, dpid: int) -> bytes:
    return (b"\xff" * 6 + bytes(6) + struct.pack("!H8sQ", PROBE, secret, dpid)).ljust(60, b"\0")


def probe_source(port: int) -> str:
    """Return the source MAC that tells by which port a probe left."""
    return "02:1e:" + port.to_bytes(4, "big").hex(":")


def parse_probe(frame: bytes) -> tuple[bytes, int, int] | None:
    """Return a probe's secret, datapath id and port."""
    port, kind, secret, dpid = struct.unpack_from("!8xIH8sQ", frame.ljust(30, b"\0"))
    return (secret, dpid, port) if kind == PROBE else None
