"""Whether everything that a contract needs is in place, which decides what it is billed for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..model.topology import Route
from .account import GRACE_SECONDS, Account
from .links import Links
from .pipeline import Piece, Pipeline
from .switch import Switch

_INSTALLING = "its rules are being installed"


class Finding(NamedTuple):
    """Some pieces are in place from ``since``, or there is a ``problem``. Either holds as of ``as_of``."""

    since: float
    as_of: float
    problem: str | None = None


class ServiceCheck:
    """One look at the switches' confirmed state."""

    def __init__(self, switches: Mapping[str, Switch], links: Links, pipeline: Pipeline, now: float) -> None:
        self._switches, self._links, self._pipeline, self._now = switches, links, pipeline, now
        self._routes: dict[Route, Finding] = {}

    def review(self, accounts: Iterable[Account]) -> None:
        now = self._now
        for account in accounts:
            contract, needs = account.contract, account.needs
            if needs is None or now < contract.begins:
                continue
            if now >= contract.ends:
                # Its rules are gone by now. It was served to the end if its switches lived to see it.
                if account.serving and account.usage.served_until < contract.ends:
                    ends = [self._switches.get(site) for site in (contract.src, contract.dst)]
                    account.serving = all(switch and switch.known for switch in ends)
                    if account.serving:
                        account.served(now, min(switch.heard_at for switch in ends if switch))
                continue
            account.watched = True
            findings = [self._pieces([*needs.ahead, *needs.rules]), *map(self._route, needs.routes)]
            faults = [finding for finding in findings if finding.problem]
            if account.obstacle:
                account.unserved(account.obstacle, now)
            elif faults:
                problem = next((fault.problem for fault in faults if fault.problem != _INSTALLING), _INSTALLING)
                brief = problem == _INSTALLING and (account.serving or now < account.usage.served_until + GRACE_SECONDS)
                account.unserved(None if brief else problem, min(fault.as_of for fault in faults))
            else:
                account.served(max(f.since for f in findings), min(f.as_of for f in findings))

    def _route(self, route: Route) -> Finding:
        if route not in self._routes:
            finding, links = self._pieces(self._pipeline.route(route)[1]), list(zip(route, route[1:]))
            since = max(finding.since, *(self._links.up_since.get(link, 0) for link in links))
            finding = finding._replace(since=since)
            for a, b in links:
                if {(a, b), (b, a)} & self._links.down:
                    finding = Finding(0, self._now, f"the link {a}-{b} is down")
            self._routes[route] = finding
        return self._routes[route]

    def _pieces(self, pieces: list[Piece]) -> Finding:
        since, as_of, missing = 0.0, self._now, False
        for site, key, entry in pieces:
            switch = self._switches.get(site)
            if switch is None or not switch.known:
                problem = (switch.fault or _INSTALLING) if switch else "it is not connected"
                problem = problem if problem == _INSTALLING else f"switch {site}: {problem}"
                return Finding(0, switch.heard_at if switch else 0, problem)
            if key in switch.refused:
                return Finding(0, self._now, f"switch {site} refused its {key[0]}: {switch.refused[key]}")
            missing |= switch.installed.get(key) != entry
            since, as_of = max(since, switch.since.get(key, 0)), min(as_of, switch.heard_at)
        return Finding(0, self._now, _INSTALLING) if missing else Finding(since, as_of)
