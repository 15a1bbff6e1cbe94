"""Senders, and what their receivers got."""

from __future__ import annotations

import json
import math
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .testbed import Testbed

MBIT_PER_BYTE = 8e-6
_TENTHS_PER_SECOND = 10
_ANY_PORT = 0


class Received:
    """The frames that reached one port of one host."""

    def __init__(self, bytes_by_tenth: dict[str, int]) -> None:
        self._bytes_by_tenth = {int(tenth): count for tenth, count in bytes_by_tenth.items()}
        self.bytes = sum(self._bytes_by_tenth.values())
        self.first_at: float | None = None
        self.last_at: float | None = None
        if self._bytes_by_tenth:
            self.first_at = min(self._bytes_by_tenth) / _TENTHS_PER_SECOND
            self.last_at = (max(self._bytes_by_tenth) + 1) / _TENTHS_PER_SECOND

    def mbps(self, begin: float, end: float) -> float:
        """Return the mean rate between two times, each taken to the nearest tenth of a second."""
        tenths = range(round(begin * _TENTHS_PER_SECOND), round(end * _TENTHS_PER_SECOND))
        received_bytes = sum(self._bytes_by_tenth.get(tenth, 0) for tenth in tenths)
        seconds = max(len(tenths), 1) / _TENTHS_PER_SECOND
        return received_bytes * MBIT_PER_BYTE / seconds


def _script(name: str, *arguments: object) -> list[str]:
    """Return the command for one of our scripts. With no site packages to load, it starts at once."""
    path = Path(__file__).with_name(name)
    return [sys.executable, "-I", "-S", str(path), *map(str, arguments)]


class Traffic:
    """Every process ends by itself, and ``stop`` ends them sooner."""

    def __init__(self, testbed: Testbed) -> None:
        self._testbed = testbed
        self._counters: dict[str, subprocess.Popen[Any]] = {}
        self._processes: list[subprocess.Popen[Any]] = []

    def _start(self, site: str, command: list[str]) -> subprocess.Popen[Any]:
        process = self._testbed.spawn(site, command)
        self._processes.append(process)
        return process

    def listen(self, site: str, port: int) -> None:
        if site not in self._counters:
            command = _script("counter.py")
            self._counters[site] = self._testbed.spawn(site, command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self._ask(site, b"")  # its first line says that it is counting
        command = ["iperf3", "--server", "--one-off", "--interval", "0", "--port", str(port)]
        self._start(site, command)

    def send(
        self, src: str, dst: str, port: int, protocol: str, seconds: float, mbps: float, flows: int = 1
    ) -> subprocess.Popen[Any]:
        """Send UDP at ``mbps`` in all, or TCP as fast as it will go."""
        if protocol == "udp":  # not with iperf3, which takes a whole processor to pace it
            return self.flood(src, dst, port, seconds, mbps, [_ANY_PORT] * flows)
        command = ["iperf3", "--client", self._testbed.address(dst), "--port", str(port), "--interval", "0"]
        command += ["--time", str(math.ceil(seconds)), "--parallel", str(flows)]
        return self._start(src, command)

    def flood(
        self,
        src: str,
        dst: str,
        port: int,
        seconds: float,
        mbps: float,
        from_ports: Sequence[int],
        address: str | None = None,
    ) -> subprocess.Popen[Any]:
        """Send UDP whether or not it gets through, one flow from each port. Port 0 is any.

        It goes to the IPv4 address of ``dst``, unless another ``address`` is given.
        """
        command = _script("flood.py", address or self._testbed.address(dst), port, seconds, mbps, *from_ports)
        return self._start(src, command)

    def received(self, site: str, port: int) -> Received:
        counts_by_port = json.loads(self._ask(site, b"\n"))
        return Received(counts_by_port.get(str(port), {}))

    def _ask(self, site: str, question: bytes) -> bytes:
        counter = self._counters[site]
        assert counter.stdin and counter.stdout
        counter.stdin.write(question)
        counter.stdin.flush()
        return counter.stdout.readline()

    def stop(self) -> None:
        for process in (*self._processes, *self._counters.values()):
            process.kill()
            process.communicate()
        self._processes = []
        self._counters = {}
