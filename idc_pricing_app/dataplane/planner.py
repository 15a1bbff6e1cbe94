"""From contracts and links to what every switch should hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Callable

from ..config.loading import Settings
from ..model.contract import Contract
from ..model.match import TCP, Match
from . import best_effort
from .account import Account
from .endpoints.circuits import label_of
from .links import Links
from .paths import Unwired
from .pipeline import Needs, Pipeline
from .placement import CablePath, Placement, on_first_cables, on_parallel_cables
from .state import SiteEntry, SwitchState

PREPARE_SECONDS = 120  # meters and transit rules go in this far ahead, so a start costs one rule
DRAIN_SECONDS = 1.0  # after a rule goes, its last packets are still on the way and being counted
HANDOVER_SECONDS = 2.0  # a rule stays so long for the next contract's to replace it, so that no packet finds neither
_LONGEST_REST_SECONDS = 60
_NO_ROUTE = "a link of its route is down, short of capacity or under maintenance, and no other route has room"
_NO_LABEL = "an older circuit at one of its sites has the same label; buy it again"

IsReady = Callable[[CablePath], bool]
"""Tells whether a path's transit rules are confirmed."""


class Planner:
    def __init__(self, settings: Settings, links: Links) -> None:
        self._settings = settings
        self._links = links
        self._links_version = links.version
        self.pipeline = Pipeline(settings, links.ports)
        self.next_change = 0.0
        self.waiting = False
        """Whether some contract will move once its new path is confirmed."""
        self._standing: dict[str, SwitchState] = {}
        for site in settings.wiring.sites:
            self._standing[site] = {key: entry for _, key, entry in self.pipeline.standing(site)}
        self._paths_in_use: set[CablePath] = set()
        self._draining_until: dict[CablePath, float] = {}

    @property
    def outdated(self) -> bool:
        """Whether a cable has moved, failed or come back since the last plan."""
        return self._links_version != self._links.version

    def expect(self, contract: Contract, now: float, pause_seconds: float) -> None:
        """Have a new contract planned after a pause, but with half of the time to its start to spare."""
        due = now + min(pause_seconds, (contract.begins - now) / 2)
        self.next_change = min(self.next_change, max(due, contract.begins - PREPARE_SECONDS))

    def plan(
        self, accounts: Collection[Account], hosts: list[SiteEntry], is_ready: IsReady, now: float
    ) -> dict[str, SwitchState]:
        """Return each site's wanted state."""
        if self.outdated:
            self.pipeline = Pipeline(self._settings, self._links.ports)
            self._links_version = self._links.version
            for account in accounts:
                account.wanted = None
        prepared = [account for account in accounts if _is_prepared(account.contract, now)]
        running = [account for account in prepared if account.contract.begins <= now < account.contract.ends]
        placements = on_parallel_cables([account.contract for account in running], self._settings.topology, self._links)
        standing = (account.contract for account in accounts if account.contract.stands)
        by_start = {(contract.begins, contract.match): contract for contract in standing}

        without_label = _circuits_without_a_label(prepared)

        entries = list(hosts)
        paths: set[CablePath] = set()
        self.waiting = False
        for account in prepared:
            contract = account.contract
            expires = _expiry(contract, by_start.get((contract.ends, contract.match)))
            wanted = self._wanted(account, placements.get(contract.number), expires)
            if contract.number in without_label:
                wanted = self.pipeline.blocked_contract(contract, _NO_LABEL, expires)
            needs = self._move_if_safe(account, wanted, is_ready, now)
            entries += needs.ahead
            entries += needs.arrival_meters
            if now < contract.ends:
                paths.update(needs.paths, wanted.paths)
            if contract.begins <= now < contract.ends:
                entries += needs.arrival_rules
                entries += needs.rules
        routed = [(one, one.contract.match) for one in running if isinstance(one.contract.match, Match)]
        entries += self._acknowledgements(routed)
        entries += self._icmp_errors(routed)
        entries += self._best_effort(running)
        self._drain_all_but(paths, now)
        entries += self._transit_rules()
        self.next_change = self._next_change(accounts, now)
        return self._with_standing(entries)

    def _wanted(self, account: Account, placement: Placement | None, expires: float) -> Needs:
        """Return what a contract should have. It is worked out again only if something has changed."""
        wanted = account.wanted
        if wanted is None or wanted.expires != expires or (placement is not None and placement != wanted.placement):
            wanted = self._needs_of(account.contract, placement, expires)
            account.wanted = wanted
        return wanted

    def _needs_of(self, contract: Contract, placement: Placement | None, expires: float) -> Needs:
        if contract.stranded:
            return self.pipeline.blocked_contract(contract, _NO_ROUTE, expires)
        if placement is None:
            placement = on_first_cables(contract, self._links)
        try:
            return self.pipeline.contract(contract, placement, expires)
        except Unwired as error:
            return self.pipeline.blocked_contract(contract, str(error), expires)

    def _move_if_safe(self, account: Account, wanted: Needs, is_ready: IsReady, now: float) -> Needs:
        """Give a contract what it should have, unless that would lose packets. Return what it has now."""
        current = account.needs
        if current is wanted:
            return wanted
        if current is not None:
            if now >= account.contract.ends:
                return current  # it is judged by the paths that it ended on
            if account.serving and self._works(current) and not all(is_ready(path) for path in wanted.paths):
                self.waiting = True
                return current
        account.needs = wanted
        return wanted

    def _works(self, needs: Needs) -> bool:
        if needs.obstacle is not None:
            return False
        for path in needs.paths:
            if not self.pipeline.paths.is_wired(path) or not all(self._links.cables[end].up for end in path.ends):
                return False
        return True

    def _acknowledgements(self, running: list[tuple[Account, Match]]) -> Iterator[SiteEntry]:
        """Yield the rules that keep a contract's TCP acknowledgements out of another's meter, where one covers them."""
        claims: dict[tuple[str, str, int | None], list[Match]] = defaultdict(list)  # by source, destination and port
        for account, match in running:
            claims[account.contract.src, account.contract.dst, match.dst_port].append(match)
        for account, match in running:
            contract = account.contract
            needs = account.needs
            if needs is None or needs.obstacle is not None or match.protocol not in (None, TCP):
                continue
            opposite: list[Match] = []
            for port in {None, match.src_port}:
                opposite += claims.get((contract.dst, contract.src, port), [])
            if not opposite:
                continue
            replies = match.reversed()._replace(protocol=TCP)
            if any(replies.overlaps(other) for other in opposite):
                uncounted = self.pipeline.paths.set_up(needs.paths[-1], uncounted=True)
                claim = needs.reply_rule._replace(actions=uncounted.actions)
                yield from self.pipeline.routed.acknowledgements(contract, replies, claim)

    def _icmp_errors(self, running: list[tuple[Account, Match]]) -> Iterator[SiteEntry]:
        """An error's own headers name no contract. Of those that it may be for, the one that ends last carries it."""
        chosen: dict[tuple[str, str], Needs] = {}  # by the site that errors come from, and the prefix that they go to
        for account, match in running:
            needs = account.needs
            if needs is None or needs.obstacle is not None:
                continue
            for prefix in match.sources:
                way_back = (account.contract.dst, prefix)
                if way_back not in chosen or needs.expires > chosen[way_back].expires:
                    chosen[way_back] = needs
        for (site, prefix), needs in chosen.items():
            yield from self.pipeline.routed.icmp_errors(site, prefix, needs.reply_rule)

    def _best_effort(self, running: list[Account]) -> Iterator[SiteEntry]:
        options = self.pipeline.options
        if options.unclaimed != "best-effort":
            return
        paid = []
        for account in running:
            if account.needs is not None and account.needs.placement is not None:
                paid.append((account.contract, account.needs.placement))
        topology = self._settings.topology.without(self._links.failures.down)
        for site, allowance in best_effort.allowances(options, topology, self._links, paid).items():
            wired = [path for path in allowance.paths if self.pipeline.paths.is_wired(path)]
            yield from self.pipeline.best_effort(site, allowance.rate_mbps, wired)

    def _drain_all_but(self, paths: set[CablePath], now: float) -> None:
        """Keep the paths that have just gone out of use for a moment more."""
        latest = now + DRAIN_SECONDS
        for path in self._paths_in_use - paths:
            self._draining_until[path] = latest
        # The upper bound drops those that a step back of the clock would keep.
        self._draining_until = {path: until for path, until in self._draining_until.items() if now < until <= latest}
        self._paths_in_use = paths

    def _transit_rules(self) -> Iterator[SiteEntry]:
        for path in self._paths_in_use | self._draining_until.keys():
            if self.pipeline.paths.is_wired(path):
                yield from self.pipeline.paths.paid_transit_rules(path)

    def _next_change(self, accounts: Collection[Account], now: float) -> float:
        """Return when the wanted state will change with the time alone."""
        earliest = min(self._draining_until.values(), default=now + _LONGEST_REST_SECONDS)
        for account in accounts:
            contract = account.contract
            for moment in (contract.begins - PREPARE_SECONDS, contract.begins, contract.ends):
                if moment > now:
                    earliest = min(earliest, moment)
                    break
        return earliest

    def _with_standing(self, entries: list[SiteEntry]) -> dict[str, SwitchState]:
        states = {site: dict(standing) for site, standing in self._standing.items()}
        for site, key, entry in entries:
            if site in states:  # a contract may outlive its site in the config
                states[site][key] = entry
        return states


def _expiry(contract: Contract, successor: Contract | None) -> float:
    """Return when the switches end a contract by themselves. A term goes on into its next month with no controller."""
    if successor is None:
        return contract.ends
    if successor.term and (successor.request, successor.rate_mbps) == (contract.request, contract.rate_mbps):
        return successor.ends
    return contract.ends + HANDOVER_SECONDS


def _circuits_without_a_label(prepared: list[Account]) -> set[int]:
    """Labels come round again after 16 million requests. The older circuit keeps its own."""
    owners: dict[tuple[str, int], int] = {}
    found = set()
    circuits = [account.contract for account in prepared if account.contract.is_circuit]
    for contract in sorted(circuits, key=lambda one: one.request):
        for site in (contract.src, contract.dst):
            if owners.setdefault((site, label_of(contract)), contract.request) != contract.request:
                found.add(contract.number)
    return found


def _is_prepared(contract: Contract, now: float) -> bool:
    """Return whether it is time for the switches to hold anything for a contract."""
    return contract.stands and now >= contract.begins - PREPARE_SECONDS
