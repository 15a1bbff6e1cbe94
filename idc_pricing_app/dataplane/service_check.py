"""Whether a contract's packets can arrive, which decides what it is billed for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import NamedTuple

from ..model.contract import GRACE_SECONDS
from .account import OUT_OF_TOUCH, Account
from .links import Links
from .pipeline import Piece, Pipeline
from .placement import CablePath
from .switch import Switch

_INSTALLING = "its rules are being installed"


class Finding(NamedTuple):
    """Something has worked from ``since``, or there is a ``problem``. It was last known to work at ``as_of``."""

    since: float
    as_of: float
    problem: str | None = None
    unseen: bool = False
    """Whether the problem is only that a switch cannot be asked."""

    @property
    def faulty(self) -> bool:
        return bool(self.problem) and not self.unseen


class ServiceCheck:
    """One look at the switches' confirmed state, their ports, and the probes that crossed their links."""

    def __init__(self, switches: Mapping[str, Switch], links: Links, pipeline: Pipeline, now: float) -> None:
        self._switches, self._links, self._pipeline, self._now = switches, links, pipeline, now
        self._transit: dict[CablePath, Finding] = {}
        self._health: dict[CablePath, Finding] = {}

    def review(self, accounts: Iterable[Account]) -> None:
        now = self._now
        for account in accounts:
            contract, needs = account.contract, account.needs
            if needs is None or now < contract.begins:
                continue
            findings = list(map(self.health, needs.paths))
            if now < contract.ends:
                findings += [self._pieces([*needs.ahead, *needs.rules]), *map(self.transit, needs.paths)]
            elif not account.serving or account.usage.served_until >= contract.ends:
                continue  # otherwise its rules are gone by now, and it was served for as long as its paths worked
            found = _together([*findings, Finding(0, now)])
            account.faulty |= bool(needs.obstacle) or found.faulty
            if needs.obstacle:
                account.unserved(needs.obstacle, 0)
            elif found.problem:
                brief = account.serving or now < account.usage.served_until + GRACE_SECONDS
                hidden = (found.problem == _INSTALLING and brief) or found.as_of >= contract.ends
                account.unserved(None if hidden else found.problem, found.as_of)
            else:
                account.served(found.since, found.as_of)

    def health(self, path: CablePath) -> Finding:
        """Judge a path's switches, its cables, and the ports of the sites at its ends."""
        if path not in self._health:
            links, findings = self._links, [self._switch(site) for site in path.route]
            for cable in filter(None, map(links.cables.get, path.ends)):
                problem = cable.problem and f"{links.name_of(cable)} {cable.problem}"
                findings.append(Finding(cable.up_since, min(cable.heard_at.values()), problem))
            for site in (path.route[0], path.route[-1]):
                problem = links.site_port_problem(site) if links.site_port_is_down(site) else None
                findings.append(Finding(links.site_up_since.get(site, 0), self._now, problem))
            self._health[path] = _together(findings)
        return self._health[path]

    def transit(self, path: CablePath) -> Finding:
        if path not in self._transit:
            wired = self._pipeline.is_wired(path)
            self._transit[path] = self._pieces(self._pipeline.path(path)[1]) if wired else Finding(0, 0, _INSTALLING)
        return self._transit[path]

    def confirmed(self, label: str) -> bool:
        """Return whether every switch on a label's path holds its rule."""
        return not self._pieces(self._pipeline.transit.get(label, [])).problem

    def _switch(self, site: str) -> Finding:
        switch = self._switches.get(site)
        if switch is None:
            return Finding(0, 0, f"switch {site}: {OUT_OF_TOUCH}", unseen=True)
        problem = None if switch.known else f"switch {site}: {switch.fault}" if switch.fault else _INSTALLING
        return Finding(0, switch.heard_at, problem, unseen=not switch.fault)

    def _pieces(self, pieces: list[Piece]) -> Finding:
        since, missing = 0.0, False
        for site, key, entry in pieces:
            switch = self._switches.get(site)
            if switch is None or not switch.known:
                return self._switch(site)
            if key in switch.refused:
                return Finding(0, self._now, f"switch {site} refused its {key[0]}: {switch.refused[key]}")
            missing |= switch.installed.get(key) != entry
            since = max(since, switch.since.get(key, 0))
        return Finding(since, self._now, _INSTALLING if missing else None)


def _together(findings: list[Finding]) -> Finding:
    since, as_of, problems, unseen = zip(*findings)
    if not any(problems):
        return Finding(max(since), min(as_of))
    problem = min(filter(None, problems), key=lambda text: (text == _INSTALLING, text.endswith(OUT_OF_TOUCH)))
    return Finding(max(since), min(as_of), problem, all(compress(unseen, problems)))
