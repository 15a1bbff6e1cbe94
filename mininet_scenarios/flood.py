"""Runs on a host, and sends UDP at a steady rate. Unlike iperf3 it has no handshake, so it needs no open path to begin.

flood.py ADDRESS PORT SECONDS MBPS FROM_PORT...
"""

import itertools
import socket
import sys
import time

PAYLOAD_BYTES = 1400
FRAME_BYTES = PAYLOAD_BYTES + 42  # with the headers of Ethernet, IPv4 and UDP
_MBIT_PER_BYTE = 8e-6


def main() -> None:
    address, port, seconds, mbps, *from_ports = sys.argv[1:]
    flows = []
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    for from_port in from_ports:
        flow = socket.socket(family, socket.SOCK_DGRAM)
        flow.bind(("", int(from_port)))
        flows.append(flow)
    payload = bytes(PAYLOAD_BYTES)
    gap_seconds = PAYLOAD_BYTES * _MBIT_PER_BYTE / float(mbps)
    packet_count = int(float(seconds) / gap_seconds)
    began = time.monotonic()
    for sent_count, flow in zip(range(packet_count), itertools.cycle(flows)):
        due_at = began + sent_count * gap_seconds  # counted from the start, so that delays do not add up
        time.sleep(max(due_at - time.monotonic(), 0))
        flow.sendto(payload, (address, int(port)))


if __name__ == "__main__":
    main()
