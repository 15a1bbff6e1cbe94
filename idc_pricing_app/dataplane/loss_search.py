"""Where a contract's traffic is lost, and which links it should leave.

A transit switch holds no rule for a contract, but it counts each route. Those counts are read only while some
contract falls short. The traffic is lost where its route's count drops by about as much as the contract misses.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from ..model.topology import Link
from .account import Account
from .arrivals import Arrivals
from .direction_counts import DirectionCounts
from .messages import Found
from .paths import Paths
from .placement import CablePath
from .state import Key
from .switch import Purpose, Switch

SHUN_SECONDS = 3600  # after so long, a contract tries the links that it left again
_LAG_SHARE = 0.3  # a rule's count lags, so a rate that is worked out from it may be off by this much
_SHARE_EXPLAINED = 0.5  # of what a contract misses, that one drop must account for
_LONGEST_PERIOD_POLLS = 3  # a count from longer ago is of an earlier search


class _Place(NamedTuple):
    words: str
    suspects: list[Link]
    is_exact: bool = True


class _Outage(NamedTuple):
    paths: list[CablePath]
    since: float | None


class _Shunned(NamedTuple):
    links: frozenset[Link]
    since: float


class _RouteRate(NamedTuple):
    bytes_per_second: float
    arriving_bytes_per_second: float


class LossSearch:
    """``shunned`` starts as an earlier controller left it."""

    def __init__(self, shunned: Mapping[int, frozenset[Link]], poll_seconds: float, now: float) -> None:
        self._shunned = {number: _Shunned(links, now) for number, links in shunned.items()}
        self._longest_period_seconds = _LONGEST_PERIOD_POLLS * max(poll_seconds, 1)
        self._counts: dict[str, dict[Key, Found]] = defaultdict(dict)
        self._bytes_per_second: dict[str, dict[Key, float]] = defaultdict(dict)
        self._short: set[int] = set()
        self._asked: set[str] = set()
        self._short_periods: dict[int, tuple[list[CablePath], int]] = {}
        self._located: dict[int, _Outage] = {}

    def fell_short(self, account: Account, switches: Mapping[str, Switch], now: float) -> None:
        """Have the switches on a contract's routes read their counts."""
        if account.needs is None or now >= account.contract.ends:
            return
        self._short.add(account.contract.number)
        for path in account.needs.paths:
            for site in switches.keys() & path.route:
                switches[site].hurry(Purpose.ROUTES, now)
                self._asked.add(site)

    def count(self, site: str, counts: Iterable[Found]) -> None:
        before = self._counts[site]
        self._counts[site] = {count.key: count for count in counts}
        rates = {}
        for key, count in self._counts[site].items():
            if key in before and 0 < count.age - before[key].age <= self._longest_period_seconds:
                rates[key] = (count.bytes - before[key].bytes) / (count.age - before[key].age)
        self._bytes_per_second[site] = rates
        self._asked.discard(site)

    def forget(self, site: str) -> None:
        """A switch is gone, so its answer is not waited for."""
        self._asked.discard(site)
        self._counts.pop(site, None)
        self._bytes_per_second.pop(site, None)

    def conclude(self, accounts: Mapping[int, Account], setups: Paths, now: float) -> None:
        """Once the switches have answered, name the place in each account whose counts have parted, and shun it."""
        if self._asked or not self._short:
            return
        route_rates = _route_rates(accounts.values())
        for number in self._short & accounts.keys():
            account = accounts[number]
            losing = account.losing
            if self._has_stayed_short(account) and losing is not None:
                paths = _paths_of(account, losing)
                place = self._place(paths, losing.arrivals, setups, route_rates)
                outage = _Outage(paths, losing.arrivals.parted_since)
                is_telling = place.is_exact and not losing.arrivals.is_easing
                if self._located.get(number) == outage and not is_telling:
                    continue  # the period in which a fault ends loses too little to show where
                if place.is_exact:
                    self._located[number] = outage
                account.lost_where = place.words
                self._shun(number, place.suspects, now)
        self._short = set()

    def _has_stayed_short(self, account: Account) -> bool:
        """After a move, the first period that falls short may owe that to the old route, and the second has begun."""
        paths = _paths_of(account, account.directions[0])
        paths_before, periods = self._short_periods.get(account.contract.number, (paths, 1))
        periods = periods + 1 if paths == paths_before else 0
        self._short_periods[account.contract.number] = (paths, periods)
        return periods > 1

    def _place(
        self, paths: list[CablePath], arrivals: Arrivals, setups: Paths, route_rates: Mapping[CablePath, _RouteRate]
    ) -> _Place:
        routes = " or ".join("-".join(path.route) for path in paths)
        all_links = [(a, b) for path in paths for a, b, _ in path.ends]
        anywhere = _Place(f"on the route {routes}", all_links, is_exact=False)
        if len(paths) != 1 or not setups.is_wired(paths[0]):
            return anywhere
        (path,) = paths
        rates = [route_rates[path].bytes_per_second]
        for site, key, _ in setups.set_up(path).transit_rules:
            if key not in self._bytes_per_second[site]:
                return anywhere
            rates.append(self._bytes_per_second[site][key])
        rates.append(route_rates[path].arriving_bytes_per_second)
        places = [_Place(f"on the link {a}-{b} or in switch {b}", [(a, b)]) for a, b, _ in path.ends]
        places.append(_Place(f"in switch {path.route[-1]}", suspects=[]))
        drops = [before - after for before, after in zip(rates, rates[1:])]
        telling_drop = max(_SHARE_EXPLAINED * arrivals.missing_bytes_per_second, _LAG_SHARE * rates[0])
        return places[drops.index(max(drops))] if max(drops) > telling_drop else anywhere

    def _shun(self, number: int, links: list[Link], now: float) -> None:
        before = self._shunned.get(number, _Shunned(frozenset(), now))
        if not before.links.issuperset(links):
            self._shunned[number] = _Shunned(before.links.union(links), now)

    def shunned(self, live: Collection[int], now: float) -> dict[int, frozenset[Link]]:
        """Return the links that each of the live contracts should keep off, and forget the other contracts."""
        self._short_periods = {number: kept for number, kept in self._short_periods.items() if number in live}
        self._located = {number: outage for number, outage in self._located.items() if number in live}
        self._shunned = {
            number: shunned
            for number, shunned in self._shunned.items()
            if number in live and abs(now - shunned.since) < SHUN_SECONDS
        }
        return {number: shunned.links for number, shunned in self._shunned.items()}


def _paths_of(account: Account, direction: DirectionCounts) -> list[CablePath]:
    if account.needs is None:
        return []
    return [path for path in account.needs.paths if path.route[0] == direction.contract.src]


def _route_rates(accounts: Iterable[Account]) -> dict[CablePath, _RouteRate]:
    """Return what the contracts that take one path alone send down it, and how much of that arrives."""
    rates: dict[CablePath, _RouteRate] = defaultdict(lambda: _RouteRate(0.0, 0.0))
    for account in accounts:
        for direction in account.directions:
            paths = _paths_of(account, direction)
            if len(paths) != 1:
                continue
            sent = direction.arrivals.sent_bytes_per_second
            arriving = sent - direction.arrivals.missing_bytes_per_second
            so_far = rates[paths[0]]
            rates[paths[0]] = _RouteRate(so_far.bytes_per_second + sent, so_far.arriving_bytes_per_second + arriving)
    return rates
