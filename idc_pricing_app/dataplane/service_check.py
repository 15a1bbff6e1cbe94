"""Whether a contract's packets can arrive, which decides what it is billed for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..model.contract import GRACE_SECONDS, Cause, Contract
from ..model.match import Match
from .account import Account, Problem
from .cable import Cable
from .links import Links
from .packets import FiveTuple
from .pipeline import Needs, Pipeline
from .placement import CablePath
from .port_states import Handoff
from .state import SiteEntry, kind_of
from .switch import Switch
from .undelivered import Undelivered, covers
from .units import LONG_AGO

_INSTALLING = Problem(Cause.INSTALLING, "its rules are being installed")
_MOST_TELLING_FIRST = (Cause.FAULT, Cause.NOT_ARRIVING, Cause.OUT_OF_TOUCH, Cause.INSTALLING)


class Finding(NamedTuple):
    """Something has worked from ``since``, or there is a ``problem``. It was last known to work at ``as_of``."""

    since: float = LONG_AGO
    as_of: float = LONG_AGO
    problem: Problem | None = None
    unseen: bool = False
    """Whether the problem is only that a switch cannot be asked, or has not yet been read."""

    @property
    def is_faulty(self) -> bool:
        return self.problem is not None and not self.unseen

    @property
    def is_known_to_work(self) -> bool:
        return self.problem is None and self.as_of > LONG_AGO


class ServiceCheck:
    """One look at the switches' confirmed state, their ports, the probes on their links, and the counts of traffic."""

    def __init__(
        self, switches: Mapping[str, Switch], links: Links, pipeline: Pipeline, undelivered: Undelivered, now: float
    ) -> None:
        self._undelivered = undelivered
        self._refused_flows: dict[str, dict[FiveTuple, Problem]] = {}
        self._switches = switches
        self._links = links
        self._pipeline = pipeline
        self._now = now
        self._transit: dict[CablePath, Finding] = {}
        self._health: dict[tuple[CablePath, int], Finding] = {}
        self._handoffs: dict[Handoff, Finding] = {}

    def review(self, accounts: Iterable[Account]) -> None:
        """Note in each running contract's account whether it is being served."""
        for account in accounts:
            if account.needs is None or self._now < account.contract.begins:
                continue
            if self._now < account.contract.ends or account.awaits_last_review:
                self._review_one(account, account.needs)

    def _review_one(self, account: Account, needs: Needs) -> None:
        if needs.obstacle is not None:
            account.faulty = True
            account.count_afresh()
            causes = [cause for route, _ in account.contract.paths for cause in self._links.problems_on(route)]
            text = "; ".join([needs.obstacle, *dict.fromkeys(causes)])
            account.unserved(Problem(Cause.FAULT, text), until=LONG_AGO)
            return
        findings = self.network_of(needs)
        # After its end its rules are gone, and it was served for as long as its paths worked.
        if self._now < account.contract.ends:
            findings.append(self._entries([*needs.ahead, *needs.rules]))
            findings += [self.transit(path) for path in needs.paths]
            if refusal := self._refused_delivery(account.contract):
                account.undelivered_at = self._now
                findings.append(Finding(as_of=self._now, problem=refusal))
        since = max(account.whole_since, account.undelivered_at)
        findings.append(Finding(since=since, as_of=self._now, problem=account.loss))
        found = _together(findings)
        if found.problem is None:
            account.served(since=found.since, until=found.as_of)
            return
        if found.is_faulty:
            account.faulty = True
        if found.problem.cause is Cause.FAULT:  # it explains whatever is lost meanwhile
            account.count_afresh()
        has_just_stopped = account.serving or self._now < account.served_until + GRACE_SECONDS
        is_brief_install = found.problem.cause is Cause.INSTALLING and has_just_stopped
        came_after_end = found.as_of >= account.contract.ends
        if is_brief_install or came_after_end:
            account.unserved(problem=None, until=found.as_of)
        else:
            account.unserved(found.problem, until=found.as_of)

    def _refused_delivery(self, contract: Contract) -> Problem | None:
        """Return the problem if a contract's packets, or its replies, go to a host whose rule was refused."""
        if not isinstance(contract.match, Match):
            return None
        for flow, problem in self._refused_flows_at(contract.dst).items():
            if covers(contract.match, flow):
                return problem
        for flow, problem in self._refused_flows_at(contract.src).items():
            if covers(contract.match.reversed(), flow):
                return problem
        return None

    def _refused_flows_at(self, site: str) -> dict[FiveTuple, Problem]:
        if site in self._refused_flows:
            return self._refused_flows[site]
        found = {}
        switch = self._switches.get(site)
        if switch is not None and switch.refused:
            for flow in self._undelivered.flows(site):
                for key in switch.refused.keys() & self._pipeline.routed.delivery_keys(site, flow.dst):
                    text = f"switch {site} refused its rule for the host {flow.dst}: {switch.refused[key]}"
                    found[flow] = Problem(Cause.FAULT, text)
        self._refused_flows[site] = found
        return found

    def network_of(self, needs: Needs) -> list[Finding]:
        """Judge the switches and cables of a contract's paths, and the ports at its ends."""
        findings = [self._path(path, needs.frame_bytes) for path in needs.paths]
        return findings + [self._handoff(handoff) for handoff in needs.handoffs]

    def _path(self, path: CablePath, frame_bytes: int) -> Finding:
        if (path, frame_bytes) not in self._health:
            cables = self._links.cables
            findings = [self._switch(site) for site in path.route]
            findings += [self._cable(cables[end], frame_bytes) for end in path.ends if end in cables]
            self._health[path, frame_bytes] = _together(findings)
        return self._health[path, frame_bytes]

    def transit(self, path: CablePath) -> Finding:
        """Judge whether the switches on a path hold its rules."""
        if path not in self._transit:
            if self._pipeline.paths.is_wired(path):
                self._transit[path] = self._entries(self._pipeline.paths.set_up(path).transit_rules)
            else:
                self._transit[path] = Finding(problem=_INSTALLING)
        return self._transit[path]

    def is_confirmed(self, label: str) -> bool:
        """Return whether every switch on a label's path holds its rule."""
        return self._entries(self._pipeline.paths.transit_rules.get(label, [])).problem is None

    def _cable(self, cable: Cable, frame_bytes: int) -> Finding:
        problem = None
        if cable.problem is not None:
            problem = Problem(Cause.FAULT, f"{self._links.name_of(cable)} {cable.problem}", cable.faulty_since)
        elif shortfall := cable.shortfall(frame_bytes):
            problem = Problem(Cause.FAULT, f"{self._links.name_of(cable)} {shortfall}")
        since = max(cable.up_since, cable.has_carried_since(frame_bytes))
        return Finding(since=since, as_of=min(cable.heard_at.values()), problem=problem)

    def _handoff(self, handoff: Handoff) -> Finding:
        if handoff not in self._handoffs:
            words = self._links.port_states.problem(handoff)
            problem = None if words is None else Problem(Cause.FAULT, words)
            self._handoffs[handoff] = Finding(self._links.port_states.up_since(handoff), self._now, problem)
        return self._handoffs[handoff]

    def _switch(self, site: str) -> Finding:
        switch = self._switches.get(site)
        if switch is None:
            return Finding(problem=Problem(Cause.OUT_OF_TOUCH, f"switch {site}: it is not connected"), unseen=True)
        if switch.known:
            return Finding(as_of=switch.heard_at)
        obstacle = switch.fault if switch.deposed else switch.why_unread
        if obstacle is not None:  # its traffic may well be passing
            return Finding(problem=Problem(Cause.OUT_OF_TOUCH, f"switch {site}: {obstacle}"), unseen=True)
        if switch.fault is not None:
            return Finding(as_of=switch.heard_at, problem=Problem(Cause.FAULT, f"switch {site}: {switch.fault}"))
        return Finding(as_of=switch.heard_at, problem=_INSTALLING, unseen=True)

    def _entries(self, entries: list[SiteEntry]) -> Finding:
        since = LONG_AGO
        problem = None
        for site, key, entry in entries:
            switch = self._switches.get(site)
            if switch is None or not switch.known:
                return self._switch(site)
            if key in switch.refused:
                text = f"switch {site} refused its {kind_of(key)}: {switch.refused[key]}"
                return Finding(as_of=self._now, problem=Problem(Cause.FAULT, text))
            if switch.installed.get(key) != entry:
                problem = _INSTALLING
            since = max(since, switch.installed_since.get(key, LONG_AGO))
        return Finding(since=since, as_of=self._now, problem=problem)


def _together(findings: list[Finding]) -> Finding:
    """Judge something that needs all of several things. Its problem is the first of those that tell the most."""
    # Every review does this for every contract, so the findings are taken apart in one pass.
    all_since, all_as_of, all_problems, _ = zip(*findings)
    since = max(all_since)
    as_of = min(all_as_of)
    problems = [problem for problem in all_problems if problem is not None]
    if not problems:
        return Finding(since=since, as_of=as_of)
    return Finding(
        since=since,
        as_of=as_of,
        problem=min(problems, key=lambda problem: _MOST_TELLING_FIRST.index(problem.cause)),
        unseen=not any(finding.is_faulty for finding in findings),
    )
