"""From contracts and links to what every switch should hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Callable

from ..config.loading import Settings
from ..model.match import TCP, Match
from . import placement
from .account import Account
from .links import Links
from .pipeline import Needs, Piece, Pipeline, Unwired
from .placement import CablePath, Placed
from .state import SwitchState

PREPARE_SECONDS = 120  # meters and transit rules go in this far ahead, so a start costs one rule
DRAIN_SECONDS = 1.0  # after a rule goes, its last packets are still on the way and being counted
HANDOVER_SECONDS = 2.0  # a rule stays so long for the next contract's to replace it, so that no packet finds neither
_NO_ROUTE = "a link of its route is down, short of capacity or under maintenance, and no other route has room"


class Planner:
    def __init__(self, settings: Settings, links: Links) -> None:
        self._settings, self._links = settings, links
        self.pipeline = Pipeline(settings, links.ports)
        self.next_change = 0.0
        self.waiting = False
        """Whether some contract will move once its new path is confirmed."""
        self._links_version = links.version
        self._standing = {
            site: {key: entry for _, key, entry in self.pipeline.standing(site)} for site in settings.wiring.sites
        }
        self._paths: set[CablePath] = set()
        self._draining: dict[CablePath, float] = {}

    @property
    def outdated(self) -> bool:
        return self._links_version != self._links.version

    def plan(
        self, accounts: Collection[Account], hosts: list[Piece], ready: Callable[[CablePath], bool], now: float
    ) -> dict[str, SwitchState]:
        """Return each site's wanted state. ``ready`` tells whether a path's transit rules are confirmed."""
        if self.outdated:
            self.pipeline, self._links_version = Pipeline(self._settings, self._links.ports), self._links.version
            for account in accounts:
                account.wanted = None
        running = [account for account in accounts if account.contract.begins <= now < account.contract.ends]
        placed = (
            placement.place([a.contract for a in running], self._settings.topology, self._links)
            if self._settings.topology.cables
            else {}
        )
        pieces, paths, moments, self.waiting = list(hosts), set[CablePath](), [now + 60], False
        starts = {(a.contract.begins, a.contract.match) for a in accounts if a.contract.stands}
        for account in accounts:
            contract = account.contract
            expires = contract.ends + HANDOVER_SECONDS * ((contract.ends, contract.match) in starts)
            marks = contract.begins - PREPARE_SECONDS, contract.begins, contract.ends
            moments += [mark for mark in marks if mark > now][:1]
            if now < marks[0] or contract.ends <= contract.begins:
                continue
            wanted = self._wanted(account, placed.get(contract.number), expires)
            if account.needs is not wanted and self._must_wait(account, wanted, ready, now):
                self.waiting = True
            elif now < contract.ends or account.needs is None:
                account.needs = wanted
            assert account.needs
            pieces += account.needs.ahead
            if now < contract.ends:
                paths.update(account.needs.paths, wanted.paths)
                pieces += account.needs.rules if now >= contract.begins else ()
        pieces += self._acknowledgements(running)
        pieces += self._best_effort(running)
        self._draining.update(dict.fromkeys(self._paths - paths, now + DRAIN_SECONDS))
        self._draining = {path: until for path, until in self._draining.items() if now < until <= now + DRAIN_SECONDS}
        for path in filter(self.pipeline.is_wired, paths | self._draining.keys()):
            pieces += self.pipeline.path(path)[1]
        states = {site: dict(state) for site, state in self._standing.items()}
        for site, key, entry in pieces:
            if site in states:
                states[site][key] = entry
        self._paths, self.next_change = paths, min(*moments, *self._draining.values(), now + 60)
        return states

    def _wanted(self, account: Account, placed: Placed | None, expires: float) -> Needs:
        """Return what a contract needs. With no way through, that is its meters alone, which keep its counts."""
        if account.wanted is None or account.wanted.expires != expires or (placed and placed != account.wanted.placed):
            contract = account.contract
            try:
                if not contract.paths_now:
                    raise Unwired(_NO_ROUTE)
                placed = placed or placement.usual(contract, self._links)
                account.wanted = self.pipeline.contract(contract, placed, expires)
            except Unwired as error:
                account.wanted = Needs(self.pipeline.meters(contract), [], [], (), expires, str(error))
        return account.wanted

    def _must_wait(self, account: Account, wanted: Needs, ready: Callable[[CablePath], bool], now: float) -> bool:
        """Return whether traffic stays on a path that works, since the new one would still lose its packets."""
        old, cables = account.needs, self._links.cables
        if not (old and old.rules and account.serving and now < account.contract.ends):
            return False
        works = all(self.pipeline.is_wired(path) and all(cables[end].up for end in path.ends) for path in old.paths)
        return works and not all(map(ready, wanted.paths))

    def _acknowledgements(self, running: list[Account]) -> Iterator[Piece]:
        """Yield the rules that keep a contract's TCP acknowledgements out of another's meter, where one covers them."""
        claims: dict[tuple[str, str, int | None], list[Match]] = defaultdict(list)
        for contract in (account.contract for account in running):
            claims[contract.src, contract.dst, contract.match.dst_port].append(contract.match)
        for account in running:
            contract, match = account.contract, account.contract.match
            others = [m for port in {None, match.src_port} for m in claims.get((contract.dst, contract.src, port), ())]
            if others and account.needs and account.needs.rules and match.protocol in (None, TCP):
                replies = match.reversed()._replace(protocol=TCP)
                if any(map(replies.overlaps, others)):
                    yield from self.pipeline.acknowledgements(contract.dst, replies, account.needs)

    def _best_effort(self, running: list[Account]) -> Iterator[Piece]:
        options = self.pipeline.options
        if options.unclaimed == "best-effort":
            paid = [(account.contract, account.needs.placed) for account in running if account.needs]
            network = self._settings.topology.without(self._links.failures.down)
            for site, (rate, paths) in placement.best_effort(options, network, self._links, paid).items():
                yield from self.pipeline.best_effort(site, rate, list(filter(self.pipeline.is_wired, paths)))
