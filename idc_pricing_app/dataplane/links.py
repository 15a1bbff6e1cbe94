"""The links as the switches report them: where each cable is plugged in, whether it works, and what it carries."""

from __future__ import annotations

import logging
from collections.abc import Iterable

from ..config.loading import Settings
from ..model.wiring import End, LinkFailures, Ports
from .cable import SILENT_SECONDS, Cable
from .messages import PortState

log = logging.getLogger(__name__)

Link = tuple[str, str]

_PROBE_SECONDS = 0.25
_SUSPECT_SECONDS, _HURRIED_SECONDS = 0.45, 0.05  # a full link loses some probes, so a quiet one is sent many
_RETRY_SECONDS = 1.0


class Links:
    """The ports and failures start as an earlier controller left them, until the switches say otherwise.

    Each probe also comes straight back from the switch that sends it. The next waits for that, so
    that a count of ``_rounds`` is a count of real chances to cross.
    """

    def __init__(self, settings: Settings, learnt: Ports, failures: LinkFailures) -> None:
        self._topology, self._wiring = settings.topology, settings.wiring
        self.failures = failures._replace(down=failures.down & {(a, b) for a, b, _ in self._topology.pairs})
        self.cables: dict[End, Cable] = {}
        self._at_site: dict[str, list[End]] = {site: [] for site in self._topology.sites}
        for a, b, _ in self._topology.pairs:
            for number in range(len(self._topology.cables_of(a, b))):
                failed = (a, b) in failures.down or (a, b, number) in failures.cables
                self.cables[a, b, number] = self.cables[b, a, number] = Cable(a, b, number, not failed)
                self._at_site[a].append((a, b, number))
                self._at_site[b].append((b, a, number))
        self.learnt = {end: port for end, port in learnt.items() if end in self.cables}
        self.ports = {**self.learnt, **self._wiring.ports}
        self.site_up_since: dict[str, float] = {}
        self.measured_mbps: dict[Link, float] = {}
        self.version = 0
        """It rises whenever a cable's ports or state change."""
        self._up: dict[str, dict[int, bool]] = {}
        self._reports_liveness: set[str] = set()
        self._rounds: dict[str, int] = {}
        self._probed: dict[str, tuple[float, bool]] = {}
        self._miswired: dict[End, tuple[float, str]] = {}
        self._sent: dict[str, tuple[float, dict[int, int]]] = {}

    def working(self, a: str, b: str) -> dict[int, float]:
        """Return the cables of a link that are up, with their shares of its capacity."""
        shares = self._topology.cables_of(a, b)
        if any((a, b, n) not in self._wiring.ports and (b, a, n) not in self._wiring.ports for n in range(len(shares))):
            shares = (min(shares),) * len(shares)  # a probe does not tell which cable is the larger
        return {n: share for n, share in enumerate(shares) if self.cables[a, b, n].up}

    def site_port_is_down(self, site: str) -> bool:
        return site in self._up and not self._up[site].get(self._wiring.sites[site].port)

    def report(self, site: str, states: Iterable[PortState], now: float, *, complete: bool) -> None:
        """Take in some of a switch's ports, or all."""
        states, was_down = list(states), self.site_port_is_down(site)
        if complete:
            self._up[site], self._rounds[site] = {}, 0
            for end in self._at_site[site]:
                self.cables[end].await_probes(self._rounds, now)
        if site in self._up:
            if any(state.live for state in states):  # a switch that never sets the flag means nothing by its absence
                self._reports_liveness.add(site)
            self._up[site].update({s.port: s.up and (s.live or site not in self._reports_liveness) for s in states})
            self._probed.pop(site, None)
        if was_down or self.site_port_is_down(site):
            self.site_up_since[site] = now
        self.judge(now)

    def forget(self, site: str) -> None:
        """A switch is gone. Its links may still carry traffic, so they keep their state unless their far ends fail."""
        for known in (self._up, self._sent, self._rounds, self._probed):
            known.pop(site, None)
        self._reports_liveness.discard(site)
        self.measured_mbps = {link: rate for link, rate in self.measured_mbps.items() if link[0] != site}

    def next_probe(self, site: str, now: float) -> float:
        sent_at, answered = self._probed.get(site, (-_RETRY_SECONDS, True))
        if sent_at > now:  # the clock stepped back
            return now
        cables = [self.cables[end] for end in self._at_site[site] if end[1] in self._rounds]
        hurried = any(cable.overdue(_SUSPECT_SECONDS, now) for cable in cables)
        return sent_at + (_RETRY_SECONDS if not answered else _HURRIED_SECONDS if hurried else _PROBE_SECONDS)

    def probe(self, site: str, now: float) -> list[int]:
        """Return the ports to probe now: those of the links, and while one that may move is lost, all others."""
        self._probed[site], ends = (now, False), self._at_site[site]
        ports = {self.ports[end] for end in ends if end in self.ports}
        if any(end not in self._wiring.ports and not (end in self.ports and self.cables[end].up) for end in ends):
            ports |= {port for port, up in self._up.get(site, {}).items() if up and port < 0xFFFFFF00}
        return sorted(ports - {self._wiring.sites[site].port})

    def probe_returned(self, site: str) -> None:
        if site in self._rounds and site in self._probed:
            self._rounds[site] += 1
            self._probed[site] = self._probed[site][0], True

    def probe_crossed(self, a: str, a_port: int, b: str, b_port: int, now: float) -> None:
        """Hear that a probe left ``a`` by a port and reached ``b`` by one."""
        numbers = [end[2] for end in self._at_site[a] if end[1] == b]
        wired = next(
            (n for n in numbers if (self.ports.get((a, b, n)), self.ports.get((b, a, n))) == (a_port, b_port)), None
        )
        if wired is None:
            wired = self._learn(a, a_port, b, b_port, numbers, now)
        if wired is not None:
            self.cables[a, b, wired].hear(b, self._rounds, now)

    def _learn(self, a: str, a_port: int, b: str, b_port: int, numbers: list[int], now: float) -> int | None:
        given = self._wiring.ports
        for site, port, far, far_port in ((a, a_port, b, b_port), (b, b_port, a, a_port)):
            for end in self._at_site[site]:
                if given.get(end) == port and (end[1] != far or given.get((far, site, end[2]), far_port) != far_port):
                    self._miswired[end] = now, f"is miswired: port {port} of {site} leads to port {far_port} of {far}"
                    return None
        if b_port == self._wiring.sites[b].port:
            return None
        before = dict(self.learnt)
        for end, port in before.items():  # whatever was learnt of these two ports is out of date
            if (end[0], port) in ((a, a_port), (b, b_port)):
                self.learnt.pop(end, None)
                self.learnt.pop((end[1], end[0], end[2]), None)
        free = [
            n
            for n in numbers
            if (given.get((a, b, n), a_port), given.get((b, a, n), b_port)) == (a_port, b_port)
            and not (self.cables[a, b, n].up and (a, b, n) in self.learnt)
        ]
        number = min(
            free,
            key=lambda n: ((a, b, n) not in given and (b, a, n) not in given, (a, b, n) in self.learnt),
            default=None,
        )
        if number is not None:
            self.learnt.update({(a, b, number): a_port, (b, a, number): b_port})
        if self.learnt != before:
            self.ports, self.version = {**self.learnt, **given}, self.version + 1
        return number

    def _fault(self, cable: Cable, now: float) -> str | None:
        for site, far in (cable.sites, cable.sites[::-1]):
            end = site, far, cable.number
            if end in self._miswired and abs(now - self._miswired[end][0]) < SILENT_SECONDS:
                return self._miswired[end][1]
            if site in self._up and end in self.ports and not self._up[site].get(self.ports[end]):
                return "is down"
        return None

    def judge(self, now: float) -> None:
        """Bring each cable's state up to date, and with them ``failures``."""
        down, shares = set(), {}
        for a, b, _ in self._topology.pairs:
            count = len(self._topology.cables_of(a, b))
            for cable in (self.cables[a, b, number] for number in range(count)):
                was_up = cable.up
                cable.judge(self._fault(cable, now), self._rounds, now)
                if cable.up != was_up:
                    log.warning("%s %s", self.name_of(cable), cable.problem or "is up")
                    self.version += 1
            if count == 1:
                share = float(self.cables[a, b, 0].up)
            elif all(self._rounds.get(site) for site in (a, b)) or not all(
                self.cables[a, b, n].up for n in range(count)
            ):
                share = sum(self.working(a, b).values())
            else:
                share = self.failures.shares.get((a, b), 1.0)
            if not share:
                down.add((a, b))
            elif share < 1 - 1e-9:
                shares[a, b] = share
        lost = (end for end, cable in self.cables.items() if end[:2] in shares and not cable.up)
        self.failures = LinkFailures(frozenset(down), shares, frozenset(lost))

    def name_of(self, cable: Cable) -> str:
        link = "the link " + "-".join(cable.sites)
        return link if len(self._topology.cables_of(*cable.sites)) == 1 else f"cable {cable.number + 1} of {link}"

    def problems(self) -> list[str]:
        found = [f"{self.name_of(c)} {c.problem}" for end, c in self.cables.items() if end[:2] == c.sites and c.problem]
        return found + [self.site_port_problem(site) for site in list(self._up) if self.site_port_is_down(site)]

    def site_port_problem(self, site: str) -> str:
        return f"site {site}: its own port, {self._wiring.sites[site].port}, is down or missing"

    def count(self, site: str, sent: Iterable[tuple[int, int]], now: float) -> None:
        then, before = self._sent.get(site, (now, {}))
        after, rates = dict(sent), dict[Link, float]()
        for end in self._at_site[site]:
            if now > then and (port := self.ports.get(end)) in before and port in after:
                rates[end[:2]] = rates.get(end[:2], 0) + max(after[port] - before[port], 0) * 8e-6 / (now - then)
        self.measured_mbps.update(rates)
        self._sent[site] = now, after
