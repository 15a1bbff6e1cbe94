"""Runs on a host, and counts the bytes of the frames that it receives, by port and tenth of a second.

For each line on standard input it prints {port: {tenth: bytes}}.
"""

import json
import select
import socket
import struct
import sys
from collections import Counter, defaultdict

_ANY_TYPE = 0x0003
_IPV4 = b"\x08\x00"
_IPV6 = b"\x86\xdd"
# Linux's numbers for two options that Python does not name.
_SO_TIMESTAMP = 29
_SO_RCVBUFFORCE = 33
_BUFFER_BYTES = 32 * 2**20
_HEAD_BYTES = 80  # enough for the headers up to the ports
_TIMESTAMP_BYTES = 64
_ETHERNET_BYTES = 14
_IPV4_HEADER = struct.Struct("!BxH5xB")  # version and header length, total length, protocol
_IPV4_LENGTH_MASK = 0x0F  # in words of 4 bytes
_IPV6_HEADER = struct.Struct("!4xHB33x")  # length of the payload, protocol
_DST_PORT = struct.Struct("!2xH")  # of TCP or UDP
_TIMEVAL = struct.Struct("ll")
_MICROSECONDS_PER_TENTH = 100_000


def _count_frame(tap: socket.socket, counts: dict[int, Counter[int]]) -> None:
    head, ancillary, _, (_, _, direction, _, _) = tap.recvmsg(_HEAD_BYTES, _TIMESTAMP_BYTES)
    ethernet_type = head[_ETHERNET_BYTES - len(_IPV4) : _ETHERNET_BYTES]
    if direction == socket.PACKET_OUTGOING or ethernet_type not in (_IPV4, _IPV6):
        return
    if ethernet_type == _IPV4:
        version_and_length, packet_bytes, protocol = _IPV4_HEADER.unpack_from(head, _ETHERNET_BYTES)
        ip_header_bytes = 4 * (version_and_length & _IPV4_LENGTH_MASK)
    else:
        payload_bytes, protocol = _IPV6_HEADER.unpack_from(head, _ETHERNET_BYTES)
        ip_header_bytes = _IPV6_HEADER.size
        packet_bytes = ip_header_bytes + payload_bytes
    if protocol not in (socket.IPPROTO_TCP, socket.IPPROTO_UDP):
        return
    (dst_port,) = _DST_PORT.unpack_from(head, _ETHERNET_BYTES + ip_header_bytes)
    # The kernel's time of arrival is right even if this process was held up.
    _, _, timestamp = ancillary[0]
    seconds, microseconds = _TIMEVAL.unpack(timestamp)
    tenth = seconds * 10 + microseconds // _MICROSECONDS_PER_TENTH
    counts[dst_port][tenth] += _ETHERNET_BYTES + packet_bytes


def main() -> None:
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_ANY_TYPE))
    tap.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
    tap.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
    counts: dict[int, Counter[int]] = defaultdict(Counter)
    print(flush=True)  # to say that it is counting
    while True:
        readable, _, _ = select.select([tap, sys.stdin], [], [])
        if tap in readable:  # first, so that an answer has every frame that came before the question
            _count_frame(tap, counts)
        elif sys.stdin.readline():
            print(json.dumps(counts), flush=True)
        else:
            return


if __name__ == "__main__":
    main()
