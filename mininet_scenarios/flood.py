"""Runs on a host, and sends UDP at a steady rate. Unlike iperf3 it has no handshake, so it needs no open path to begin.

flood.py ADDRESS PORT SECONDS MBPS FROM_PORT...
"""

import itertools
import socket
import sys
import time

_PAYLOAD = bytes(1400)


def main() -> None:
    address, port, seconds, mbps, *from_ports = sys.argv[1:]
    flows = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in from_ports]
    for flow, from_port in zip(flows, from_ports):
        flow.bind(("", int(from_port)))
    began, gap = time.monotonic(), len(_PAYLOAD) * 8e-6 / float(mbps)
    for n, flow in zip(range(int(float(seconds) / gap)), itertools.cycle(flows)):
        time.sleep(max(began + n * gap - time.monotonic(), 0))
        flow.sendto(_PAYLOAD, (address, int(port)))


if __name__ == "__main__":
    main()
