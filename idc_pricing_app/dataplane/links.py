"""The links as the switches report them: which port each is on, whether it is up, and what it carries."""

from __future__ import annotations

import logging
from collections.abc import Iterable

from ..config.loading import Settings
from ..model.wiring import Ports
from .messages import PortState

log = logging.getLogger(__name__)

Link = tuple[str, str]


class Links:
    """``learnt`` and ``down`` start as an earlier controller left them, until the switches say otherwise."""

    def __init__(self, settings: Settings, learnt: Ports, down: Iterable[Link]) -> None:
        self._topology, self._wiring = settings.topology, settings.wiring
        self.learnt = {link: port for link, port in learnt.items() if link in self._topology.link_index}
        self.down = frozenset(down) & {(a, b) for a, b, _ in self._topology.pairs}
        self.up_since: dict[Link, float] = {}
        self.measured_mbps: dict[Link, float] = {}
        self._seen: set[frozenset[str]] = set()
        self._up: dict[str, dict[int, bool]] = {}
        self._sent: dict[str, tuple[float, dict[int, int]]] = {}

    @property
    def ports(self) -> Ports:
        return {**self.learnt, **self._wiring.ports}

    def discover(self, a: str, a_port: int, b: str, b_port: int) -> bool:
        """Note where a link of the topology is plugged in. Return whether that is news."""
        sites, found = self._wiring.sites, {(a, b): a_port, (b, a): b_port}
        if (a, b) not in self._topology.link_index or a_port == sites[a].port or b_port == sites[b].port:
            return False
        ports = self.ports
        working = all(link in ports and self._up.get(link[0], {}).get(ports[link], True) for link in found)
        if working and frozenset((a, b)) in self._seen:
            return False  # nothing new, or a second cable between the two sites
        self._seen.add(frozenset((a, b)))
        self.learnt.update(found)
        return self.ports != ports

    def report(self, site: str, states: Iterable[PortState], now: float, *, complete: bool) -> bool:
        """Take in some of a switch's ports, or all. Return whether a link went down or came up."""
        if complete:
            self._up[site] = {}
        if site in self._up:
            self._up[site].update(states)
        return self.reconsider(now)

    def reconsider(self, now: float) -> bool:
        ports, down = self.ports, set()
        for a, b, _ in self._topology.pairs:
            ends = [
                self._up[s].get(ports[s, far], False)
                for s, far in ((a, b), (b, a))
                if s in self._up and (s, far) in ports
            ]
            if not all(ends) or (not ends and (a, b) in self.down):
                down.add((a, b))
        for a, b in down ^ self.down:
            log.warning("link %s-%s is %s", a, b, "down" if (a, b) in down else "up")
            self.up_since[a, b] = self.up_since[b, a] = now
        changed, self.down = down != self.down, frozenset(down)
        return changed

    def forget(self, site: str) -> None:
        """A switch is gone. Its links may still carry traffic, so their far ends now speak for them."""
        self._up.pop(site, None)
        self._sent.pop(site, None)
        self.measured_mbps = {link: rate for link, rate in self.measured_mbps.items() if link[0] != site}

    def count(self, site: str, sent: Iterable[tuple[int, int]], now: float) -> None:
        then, before = self._sent.get(site, (now, {}))
        after, ports = dict(sent), self.ports
        for far in self._topology.neighbours[site]:
            port = ports.get((site, far))
            if now > then and port in before and port in after:
                self.measured_mbps[site, far] = max(after[port] - before[port], 0) * 8e-6 / (now - then)
        self._sent[site] = now, after
