"""Runs on a host, and counts the bytes of the frames that it receives, by port and tenth of a second.

For each line on standard input it prints {port: {tenth: bytes}}.
"""

import json
import select
import socket
import struct
import sys
from collections import Counter, defaultdict

_IPV4, _SO_TIMESTAMP, _SO_RCVBUFFORCE = 0x0800, 29, 33


def main() -> None:
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_IPV4))
    tap.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 1 << 25)
    tap.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
    counts: dict[int, Counter[int]] = defaultdict(Counter)
    print(flush=True)
    while True:
        if tap not in select.select([tap, sys.stdin], [], [])[0]:
            if not sys.stdin.readline():
                return
            print(json.dumps(counts), flush=True)
            continue
        head, ((_, _, stamp),), _, _ = tap.recvmsg(80, 64)
        if head[23] in (socket.IPPROTO_TCP, socket.IPPROTO_UDP):
            seconds, micros = struct.unpack("ll", stamp)
            (port,) = struct.unpack_from("!H", head, 16 + 4 * (head[14] & 15))
            counts[port][seconds * 10 + micros // 100_000] += 14 + int.from_bytes(head[16:18], "big")


if __name__ == "__main__":
    main()
