"""Asking for hosts before traffic needs them, so that new flows do not need the controller."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ..model.contract import Contract
from ..model.match import Match, network, of_version, version_of
from ..model.wiring import Wiring
from .units import LONG_AGO

_REFRESH_SECONDS = 15
_SCAN_SECONDS = 300
_LARGEST_SCAN_ADDRESSES = 256
_QUERIES_PER_SECOND = 50  # at each site
_LEAST_BATCH_SECONDS = 0.1
_LONGEST_BATCH_SECONDS = 1  # so that a pause is not made up for all at once


class HostQuery(NamedTuple):
    """An address to ask for at a site, and the address to ask as if the site has no gateway."""

    site: str
    address: str
    asker: str


class HostScan:
    """It asks again for known hosts, whose MACs may change unannounced, and scans the small prefixes under contract."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._askers_by_prefix: dict[str, dict[str, str]] = {}  # by site, for the prefixes under contract
        self._askers_by_address: dict[str, dict[str, str]] = defaultdict(dict)  # by site, for the queries that wait
        self._scanned_at: dict[str, float] = {}
        self._refreshed_at = LONG_AGO
        self._asked_at = LONG_AGO

    def expect(self, contracts: Iterable[Contract]) -> None:
        """Note the addresses that contracts are about to carry traffic between."""
        self._askers_by_prefix = defaultdict(dict)
        matches = [(each.src, each.dst, each.match) for each in contracts if isinstance(each.match, Match)]
        for src, dst, sources, destinations in {(a, b, match.sources, match.destinations) for a, b, match in matches}:
            for version in Match(sources, destinations).versions:
                src_prefixes = of_version(sources, version)
                dst_prefixes = of_version(destinations, version)
                self._expect_at(src, src_prefixes, remote_prefix=dst_prefixes[0])
                self._expect_at(dst, dst_prefixes, remote_prefix=src_prefixes[0])

    def _expect_at(self, name: str, prefixes: Iterable[str], remote_prefix: str) -> None:
        site = self._wiring.sites.get(name)
        if site is None or site.has_router:  # a router takes all of its site's traffic
            return
        asker, _, _ = remote_prefix.partition("/")
        self._askers_by_prefix[name].update(dict.fromkeys(prefixes, asker))

    def due(self, hosts: Mapping[str, Mapping[str, str]], now: float) -> list[HostQuery]:
        """Return the queries to send now. ``hosts`` has each site's known addresses."""
        elapsed_seconds = abs(now - self._asked_at)
        if elapsed_seconds < _LEAST_BATCH_SECONDS:
            return []
        self._asked_at = now
        is_refresh_due = abs(now - self._refreshed_at) > _REFRESH_SECONDS
        if is_refresh_due:
            self._refreshed_at = now
        for site in self._askers_by_prefix:
            if is_refresh_due:
                self._queue_known_hosts(site, hosts[site])
            self._queue_scans(site, hosts[site], now)
        batch_size = round(min(elapsed_seconds, _LONGEST_BATCH_SECONDS) * _QUERIES_PER_SECOND)
        return list(self._take(batch_size))

    def _queue_known_hosts(self, site: str, known: Mapping[str, str]) -> None:
        """Put them first, so that a long scan does not hold them up."""
        askers = {version_of(asker): asker for asker in self._askers_by_prefix[site].values()}
        queue = {address: askers[version_of(address)] for address in known if version_of(address) in askers}
        queue.update(self._askers_by_address[site])
        self._askers_by_address[site] = queue

    def _queue_scans(self, site: str, known: Mapping[str, str], now: float) -> None:
        for prefix, asker in self._askers_by_prefix[site].items():
            addresses = network(prefix)
            is_due = abs(now - self._scanned_at.get(prefix, LONG_AGO)) > _SCAN_SECONDS
            if not is_due or addresses.num_addresses > _LARGEST_SCAN_ADDRESSES:
                continue
            self._scanned_at[prefix] = now
            queue = self._askers_by_address[site]
            for address in map(str, addresses.hosts()):
                if address not in known:
                    queue[address] = asker

    def _take(self, batch_size: int) -> Iterator[HostQuery]:
        for site, queue in self._askers_by_address.items():
            for address in list(itertools.islice(queue, batch_size)):
                asker = queue.pop(address)
                if address not in self._wiring.sites[site].gateways:
                    yield HostQuery(site=site, address=address, asker=asker)
