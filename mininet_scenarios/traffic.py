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


class Received:
    """The frames that reached one port of one host."""

    def __init__(self, tenths: dict[str, int]) -> None:
        self._tenths = {int(tenth): count for tenth, count in tenths.items()}
        self.bytes = sum(self._tenths.values())
        self.first_at = min(self._tenths) / 10 if self._tenths else None
        self.last_at = (max(self._tenths) + 1) / 10 if self._tenths else None

    def mbps(self, begin: float, end: float) -> float:
        tenths = range(round(begin * 10), round(end * 10))
        return sum(self._tenths.get(tenth, 0) for tenth in tenths) * 8e-5 / max(len(tenths), 1)


def _script(name: str, *arguments: object) -> list[str]:
    return [sys.executable, "-I", "-S", str(Path(__file__).with_name(name)), *map(str, arguments)]


class Traffic:
    """Every process ends by itself, and ``stop`` ends them sooner."""

    def __init__(self, testbed: Testbed) -> None:
        self._testbed = testbed
        self._counters: dict[str, subprocess.Popen[Any]] = {}
        self._processes: list[subprocess.Popen[Any]] = []

    def listen(self, site: str, port: int) -> None:
        if site not in self._counters:
            command = _script("counter.py")
            self._counters[site] = self._testbed.spawn(site, command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self._ask(site, b"")
        command = ["iperf3", "--server", "--one-off", "--interval", "0", "--port", str(port)]
        self._processes.append(self._testbed.spawn(site, command))

    def send(
        self, src: str, dst: str, port: int, protocol: str, seconds: float, mbps: float, flows: int = 1
    ) -> subprocess.Popen[Any]:
        """Send UDP at ``mbps`` in all, or TCP as fast as it will go."""
        if protocol == "udp":  # not with iperf3, which takes a whole processor to pace it
            return self.flood(src, dst, port, seconds, mbps, [0] * flows)
        command = ["iperf3", "--client", self._testbed.address(dst), "--port", str(port), "--interval", "0"]
        command += ["--time", str(math.ceil(seconds)), "--parallel", str(flows)]
        self._processes.append(self._testbed.spawn(src, command))
        return self._processes[-1]

    def flood(
        self, src: str, dst: str, port: int, seconds: float, mbps: float, from_ports: Sequence[int]
    ) -> subprocess.Popen[Any]:
        """Send UDP whether or not it gets through, one flow from each port. Port 0 is any."""
        command = _script("flood.py", self._testbed.address(dst), port, seconds, mbps, *from_ports)
        self._processes.append(self._testbed.spawn(src, command))
        return self._processes[-1]

    def received(self, site: str, port: int) -> Received:
        return Received(json.loads(self._ask(site, b"\n")).get(str(port), {}))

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
        self._processes, self._counters = [], {}
