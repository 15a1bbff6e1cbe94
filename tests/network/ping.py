"""Runs on a host, and prints how many pings were answered: ping.py ADDRESS COUNT PAYLOAD_BYTES GAP_SECONDS

The kernel makes and checks the checksums, and hands over only the answers to this socket.
"""

import contextlib
import os
import socket
import struct
import sys
import time

ECHO_REQUEST = 8
HEADER = struct.Struct("!BBHHH")

address, count, payload_bytes, gap_seconds = sys.argv[1:]
payload = os.urandom(int(payload_bytes))
pinger = socket.socket(socket.AF_INET, socket.SOCK_DGRAM, socket.IPPROTO_ICMP)
for number in range(int(count)):
    pinger.sendto(HEADER.pack(ECHO_REQUEST, 0, 0, 0, number) + payload, (address, 0))
    time.sleep(float(gap_seconds))
pinger.settimeout(1)
answered = 0
with contextlib.suppress(socket.timeout):
    while True:
        answered += pinger.recv(65535)[HEADER.size :] == payload
print(answered)
