"""The links as the switches report them: where each cable is plugged in, whether it works, and what it carries."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..config.loading import Settings
from ..model.topology import Link, Route
from ..model.wiring import End, LinkFailures, Ports
from .cable import SILENT_SECONDS, Cable
from .messages import PortCount, PortState
from .packets import CIRCUIT_OVERHEAD_BYTES, ETHERNET_BYTES, ProbeFrame
from .port_states import PortStates
from .state import LAST_PHYSICAL_PORT
from .units import MBIT_PER_BYTE

log = logging.getLogger(__name__)


_PROBE_SECONDS = 0.25
_RETRY_SECONDS = 1.0  # after a probe that did not even come back from its own switch
# A full link loses some probes, so one that has been quiet for a while is sent many.
_SUSPECT_SECONDS = 0.45
_HURRIED_SECONDS = 0.05
_ROUNDING_ERROR = 1e-9


class Plug(NamedTuple):
    """A port of a site's switch."""

    site: str
    port: int


class Quality(NamedTuple):
    """Each is None until it has been measured."""

    loss: float | None
    largest_frame_bytes: int | None


class _LastProbe(NamedTuple):
    sent_at: float
    returned: bool


class _Miswiring(NamedTuple):
    seen_at: float
    problem: str


class _PortCounts(NamedTuple):
    read_at: float
    bytes_sent: dict[int, int]


def far_end(end: End) -> End:
    """Return the other end of the same cable."""
    site, far_site, number = end
    return far_site, site, number


class Links:
    """The ports and failures start as an earlier controller left them, until the switches say otherwise.

    Each probe also comes straight back from the switch that sends it. The next waits for that, so
    that a count of ``_rounds`` is a count of real chances to cross.
    """

    def __init__(self, settings: Settings, learnt: Ports, failures: LinkFailures) -> None:
        self._topology = settings.topology
        self._wiring = settings.wiring
        self._options = settings.config.dataplane
        self.cables: dict[End, Cable] = {}
        self._cables_by_pair: dict[Link, list[Cable]] = {}
        self._ends_at: dict[str, list[End]] = {site: [] for site in self._topology.sites}
        for a, b, _ in self._topology.pairs:
            self._add_cables(a, b, failures)
        self.failures = failures._replace(down=failures.down & set(self._cables_by_pair))
        self.learnt = {end: port for end, port in learnt.items() if end in self.cables}
        self._unlearn({Plug(site, port) for site in self._wiring.sites for port in self._wiring.edge_ports(site)})
        self.ports = {**self.learnt, **self._wiring.ports}
        self.port_states = PortStates(self._wiring)
        self.measured_mbps: dict[Link, float] = {}
        self.version = 0
        """It rises whenever a cable's ports or state change."""
        self._rounds: dict[str, int] = {}
        self._last_probes: dict[str, _LastProbe] = {}
        self._miswirings: dict[End, _Miswiring] = {}
        self._port_counts: dict[str, _PortCounts] = {}

    def _add_cables(self, a: str, b: str, failures: LinkFailures) -> None:
        self._cables_by_pair[a, b] = []
        for number in range(len(self._topology.cables_of(a, b))):
            failed = (a, b) in failures.down or (a, b, number) in failures.cables
            cable = Cable(a, b, number, up=not failed, options=self._options)
            self._cables_by_pair[a, b].append(cable)
            self.cables[a, b, number] = cable
            self.cables[b, a, number] = cable
            self._ends_at[a].append((a, b, number))
            self._ends_at[b].append((b, a, number))

    def _is_configured(self, end: End) -> bool:
        """Return whether the config gives either of a cable's ports."""
        return end in self._wiring.ports or far_end(end) in self._wiring.ports

    def working(self, a: str, b: str) -> dict[int, float]:
        """Return the cables of a link that are up, with their shares of its capacity."""
        shares = self._topology.cables_of(a, b)
        numbers = range(len(shares))
        if not all(self._is_configured((a, b, number)) for number in numbers):
            shares = (min(shares),) * len(shares)  # a probe does not tell which cable is the larger
        return {number: shares[number] for number in numbers if self.cables[a, b, number].up}

    def report(self, site: str, states: Iterable[PortState], now: float, *, complete: bool) -> None:
        """Take in some of a switch's ports, or all."""
        self.port_states.report(site, states, now, complete=complete)
        if complete:
            self.await_probes(site, now)
        self._last_probes.pop(site, None)  # so that the next is sent at once
        self.judge(now)

    def await_probes(self, site: str, now: float) -> None:
        """Note that a switch can probe from now on."""
        self._rounds[site] = 0
        for end in self._ends_at[site]:
            self.cables[end].await_probes(self._rounds, now)

    def forget(self, site: str) -> None:
        """A switch is gone. Its links may still carry traffic, so they keep their state unless their far ends fail."""
        self.port_states.forget(site)
        self._port_counts.pop(site, None)
        self._rounds.pop(site, None)
        self._last_probes.pop(site, None)
        self.measured_mbps = {(a, b): mbps for (a, b), mbps in self.measured_mbps.items() if a != site}

    def next_probe(self, site: str, now: float) -> float:
        """Return when a switch is next to probe its links."""
        last = self._last_probes.get(site)
        if last is None or last.sent_at > now:  # the clock may have stepped back
            return now
        if not last.returned:
            return last.sent_at + _RETRY_SECONDS
        for _, far_site, number in self._ends_at[site]:
            cable = self.cables[site, far_site, number]
            is_suspect = cable.overdue(_SUSPECT_SECONDS, now) or cable.wants_more_probes(far_site, now)
            if far_site in self._rounds and is_suspect:
                return last.sent_at + _HURRIED_SECONDS
        return last.sent_at + _PROBE_SECONDS

    def begin_round(self, site: str, now: float) -> list[End]:
        """Note that a switch probes now, and return the ends of its cables whose two ports are known."""
        self._last_probes[site] = _LastProbe(sent_at=now, returned=False)
        return [end for end in self._ends_at[site] if end in self.ports and far_end(end) in self.ports]

    def ports_to_search(self, site: str, now: float) -> list[tuple[int, int | None]]:
        """Return the ports to broadcast on, each with a VLAN.

        They are those of cables in doubt, and while a cable that may move is lost, all.
        """
        found = []
        for end in self._ends_at[site]:
            ports = []
            if self._may_have_moved(end):
                ports += [port for port in self.port_states.up_at(site) if port <= LAST_PHYSICAL_PORT]
            if end in self.ports and self._is_in_doubt(end, now):
                ports.append(self.ports[end])
            found += [(port, self._wiring.vlans.get(end)) for port in sorted(ports)]
        edge_ports = self._wiring.edge_ports(site) if found else set()
        return [(port, vlan) for port, vlan in dict.fromkeys(found) if port not in edge_ports]

    def _is_in_doubt(self, end: End, now: float) -> bool:
        cable = self.cables[end]
        return far_end(end) not in self.ports or not cable.up or cable.overdue(_SUSPECT_SECONDS, now)

    def _may_have_moved(self, end: End) -> bool:
        if end in self._wiring.ports:
            return False
        return end not in self.ports or not self.cables[end].up

    def probe_returned(self, site: str) -> None:
        if site in self._rounds and site in self._last_probes:
            self._rounds[site] += 1
            self._last_probes[site] = self._last_probes[site]._replace(returned=True)

    def probe_crossed(self, source: Plug, target: Plug, probe: ProbeFrame, now: float) -> None:
        """Hear that a probe left one switch by a port, and reached another by one."""
        end = self._known_end(source, target)
        if end is None:
            end = self._learn(source, target, now)
        if end is not None:
            self.cables[end].hear(target.site, probe, self._rounds, now)

    def _ends_towards(self, site: str, far_site: str) -> list[End]:
        return [(a, b, number) for a, b, number in self._ends_at[site] if b == far_site]

    def _known_end(self, source: Plug, target: Plug) -> End | None:
        for end in self._ends_towards(source.site, target.site):
            if self.ports.get(end) == source.port and self.ports.get(far_end(end)) == target.port:
                return end
        return None

    def _learn(self, source: Plug, target: Plug, now: float) -> End | None:
        """Take two ports to be those of a cable, if the config leaves one for them. Return its end at ``source``."""
        for near, far in ((source, target), (target, source)):
            if miswired := self._end_contradicted(near, far):
                problem = f"is miswired: port {near.port} of {near.site} leads to port {far.port} of {far.site}"
                self._miswirings[miswired] = _Miswiring(seen_at=now, problem=problem)
                return None
        if target.port in self._wiring.edge_ports(target.site):
            return None
        before = dict(self.learnt)
        self._unlearn({source, target})
        end = self._free_end(source, target)
        if end is not None:
            self.learnt[end] = source.port
            self.learnt[far_end(end)] = target.port
        if self.learnt != before:
            self.ports = {**self.learnt, **self._wiring.ports}
            self.version += 1
        return end

    def _end_contradicted(self, near: Plug, far: Plug) -> End | None:
        """Return the end that the config puts at ``near``, if it has that lead somewhere other than ``far``."""
        configured = self._wiring.ports
        for end in self._ends_at[near.site]:
            if configured.get(end) == near.port:
                _, far_site, _ = end
                expected = Plug(site=far_site, port=configured.get(far_end(end), far.port))
                if expected != far:
                    return end
        return None

    def _unlearn(self, plugs: set[Plug]) -> None:
        """Drop the cables that were learnt to be in some ports."""
        for end, port in list(self.learnt.items()):
            site, _, _ = end
            if Plug(site, port) in plugs:
                self.learnt.pop(end, None)
                self.learnt.pop(far_end(end), None)

    def _free_end(self, source: Plug, target: Plug) -> End | None:
        """Choose the cable that two ports belong to: first one that the config names, then one that has no ports."""
        configured = self._wiring.ports
        free = []
        for end in self._ends_towards(source.site, target.site):
            fits_source = configured.get(end, source.port) == source.port
            fits_target = configured.get(far_end(end), target.port) == target.port
            works_elsewhere = self.cables[end].up and end in self.learnt
            if fits_source and fits_target and not works_elsewhere:
                free.append(end)
        return min(free, key=lambda end: (not self._is_configured(end), end in self.learnt), default=None)

    def judge(self, now: float) -> None:
        """Bring each cable's state up to date, and with them ``failures``."""
        down = set()
        shares = {}
        for pair, cables in self._cables_by_pair.items():
            for cable in cables:
                self._judge_cable(cable, now)
            share = self._working_share(pair)
            if share == 0:
                down.add(pair)
            elif share < 1 - _ROUNDING_ERROR:
                shares[pair] = share
        lost = [(a, b, number) for (a, b, number), cable in self.cables.items() if (a, b) in shares and not cable.up]
        self.failures = self.failures._replace(down=frozenset(down), shares=shares, cables=frozenset(lost))

    def shun(self, links_by_contract: Mapping[int, frozenset[Link]]) -> None:
        self.failures = self.failures._replace(shunned=links_by_contract)

    def _judge_cable(self, cable: Cable, now: float) -> None:
        was_up = cable.up
        cable.judge(self._fault(cable, now), self._rounds, now)
        if cable.up != was_up:
            log.warning("%s %s", self.name_of(cable), cable.problem or "is up")
            self.version += 1

    def _fault(self, cable: Cable, now: float) -> str | None:
        a, b = cable.sites
        for site, far_site in ((a, b), (b, a)):
            end = (site, far_site, cable.number)
            miswiring = self._miswirings.get(end)
            if miswiring and abs(now - miswiring.seen_at) < SILENT_SECONDS:
                return miswiring.problem
            if end in self.ports and self.port_states.is_down(site, self.ports[end]):
                return "is down"
        return None

    def _working_share(self, pair: Link) -> float:
        """Return the part of its capacity that a pair of sites has."""
        cables = self._cables_by_pair[pair]
        all_up = all(cable.up for cable in cables)
        if len(cables) == 1:
            return 1.0 if all_up else 0.0
        both_have_probed = all(self._rounds.get(site, 0) > 0 for site in pair)
        if all_up and not both_have_probed:
            return self.failures.shares.get(pair, 1.0)  # nothing new is known
        return sum(self.working(*pair).values())

    def name_of(self, cable: Cable) -> str:
        link = "the link " + "-".join(cable.sites)
        if len(self._cables_by_pair[cable.sites]) == 1:
            return link
        return f"cable {cable.number + 1} of {link}"

    def problems(self) -> list[str]:
        found: list[str] = []
        for cables in self._cables_by_pair.values():
            found += [f"{self.name_of(cable)} {cable.problem}" for cable in cables if cable.problem]
        return found + [f"{self.name_of(cable)} {words}" for cable, words in self._shortfalls_for_circuits().items()]

    def problems_on(self, route: Route) -> list[str]:
        """Return what is wrong with the cables of a route's links."""
        found = []
        for a, b in zip(route, route[1:]):
            cables = self._cables_by_pair.get((a, b)) or self._cables_by_pair.get((b, a), [])
            found += [f"{self.name_of(cable)} {cable.problem}" for cable in cables if cable.problem]
        return found

    def quality(self, link: Link) -> Quality:
        """Return the worst that probes show of a link's cables: those that work, if any do."""
        a, b = link
        cables = [self.cables[end] for end in self._ends_towards(a, b)]
        cables = [cable for cable in cables if cable.up] or cables
        losses = [cable.loss_towards(b) for cable in cables]
        sizes = [cable.frame_sizes[b].largest_bytes for cable in cables]
        return Quality(
            loss=max((loss for loss in losses if loss is not None), default=None),
            largest_frame_bytes=min((size for size in sizes if size is not None), default=None),
        )

    def _shortfalls_for_circuits(self) -> dict[Cable, str]:
        if not self._wiring.tenant_ports:
            return {}
        frame_bytes = ETHERNET_BYTES + self._options.mtu + CIRCUIT_OVERHEAD_BYTES
        found = {cable: cable.shortfall(frame_bytes) for cable in self.cables.values() if cable.up}
        return {cable: shortfall for cable, shortfall in found.items() if shortfall}

    def too_small_for_circuits(self) -> frozenset[Link]:
        pairs = [cable.sites for cable in self._shortfalls_for_circuits()]
        return frozenset([*pairs, *((b, a) for a, b in pairs)])

    def count(self, site: str, counts: Iterable[PortCount], now: float) -> None:
        """Measure the links that leave a site, by what its ports have sent since they were last counted."""
        before = self._port_counts.get(site)
        after = _PortCounts(read_at=now, bytes_sent=dict(counts))
        self._port_counts[site] = after
        if before is None or now <= before.read_at:
            return
        rates_mbps: dict[Link, float] = {}
        for _, far_site, number in self._ends_at[site]:
            port = self.ports.get((site, far_site, number))
            if port in before.bytes_sent and port in after.bytes_sent:
                gained_bytes = max(after.bytes_sent[port] - before.bytes_sent[port], 0)
                cable_mbps = gained_bytes * MBIT_PER_BYTE / (now - before.read_at)
                rates_mbps[site, far_site] = rates_mbps.get((site, far_site), 0) + cable_mbps
        self.measured_mbps.update(rates_mbps)
