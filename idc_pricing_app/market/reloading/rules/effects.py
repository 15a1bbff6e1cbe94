"""What a change of config means for the requests that are open."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Callable, NamedTuple

from ....config.changes import Addresses
from ....config.loading import Settings
from ....model.circuit import Circuit
from ....model.errors import InputError
from ....model.load import Paths
from ....model.match import common, of_version, version_of
from ....model.request_record import RequestRecord, Status
from ....model.requests import Request, Shape, endpoints
from ....model.scope import OPERATOR

CheckFit = Callable[[Settings, Request, Callable[[], Iterable[Shape]]], None]
"""A way of selling's ``check_fit``."""


class Effect(NamedTuple):
    """A request as it is to be from now on, or why it ``ends``."""

    record: RequestRecord
    ends: str | None = None


class BidsThatFit:
    """Takes waiting bids, oldest first, and says which of them the new config cannot price beside the others."""

    def __init__(self, settings: Settings, check_fit: CheckFit) -> None:
        self._settings = settings
        self._check_fit = check_fit
        self._shapes: set[Shape] = set()

    def misfit(self, bid: Request) -> str | None:
        shape = Shape(bid.src, bid.dst, bid.start, bid.latest)
        if shape in self._shapes:
            return None
        try:
            endpoints(self._settings.topology, bid)
            self._check_fit(self._settings, replace(bid, routes=1, deadline=None), lambda: self._shapes)
        except InputError as error:
            return f"the config changed, and {error.reason}"
        self._shapes.add(shape)
        return None


def effects(
    records: Iterable[RequestRecord], before: Addresses, after: Addresses, bids: BidsThatFit
) -> Iterator[Effect]:
    """Yield the effects on those of some requests that change."""
    new_names = before.renamed_in(after)
    for record in records:
        effect = _follow(record, before, after, new_names)
        if effect.ends is None and record.status is Status.PENDING:
            effect = Effect(effect.record, bids.misfit(effect.record.rate_request))
        if effect != Effect(record):
            yield effect


def _follow(record: RequestRecord, before: Addresses, after: Addresses, new_names: Mapping[str, str]) -> Effect:
    if record.tenant != OPERATOR and record.tenant not in after.tenants:
        return Effect(record, "its tenant was removed")
    for site in (record.src, record.dst):
        if new_names.get(site, site) not in after.sites:
            return Effect(record, f"the site {site} was removed")
    src = new_names.get(record.src, record.src)
    dst = new_names.get(record.dst, record.dst)
    followed = record._replace(asked=replace(record.asked, src=src, dst=dst))
    if isinstance(record.match, Circuit):
        lost_port = before.port_lost_in(after, record.match)
        return Effect(record, lost_port) if lost_port else Effect(followed)

    match = record.match
    sources = _kept(match.sources, _prefixes(before, record.src, record.tenant), _prefixes(after, src, record.tenant))
    # Any address at the far site may receive.
    destinations = _kept(match.destinations, _prefixes(before, record.dst, OPERATOR), _prefixes(after, dst, OPERATOR))
    kept = match._replace(sources=sources, destinations=destinations)
    if not sources:
        return Effect(record, f"{', '.join(match.sources)} is no longer its to claim at {src}")
    if not kept.versions:
        return Effect(record, f"{', '.join(match.destinations)} is no longer its to claim at {dst}")
    return Effect(followed._replace(match=kept))


def _kept(claimed: tuple[str, ...], before: tuple[str, ...], after: tuple[str, ...]) -> tuple[str, ...]:
    """A match that took all the prefixes of a version of IP follows them. Any other keeps what is left of it.

    It gains no version, since another request may have claimed that.
    """
    kept: list[str] = []
    for version in sorted(set(map(version_of, claimed))):
        own = of_version(claimed, version)
        claimed_all = set(own) == set(of_version(before, version))
        kept += of_version(after, version) if claimed_all else common(own, after)
    return claimed if set(kept) == set(claimed) else tuple(kept)


def _prefixes(addresses: Addresses, site: str, tenant: str) -> tuple[str, ...]:
    there = addresses.sites.get(site, ())
    return common(there, addresses.tenants.get(tenant, there))


def renamed(paths: Paths, new_names: Mapping[str, str]) -> Paths:
    return tuple((tuple(new_names.get(site, site) for site in route), share) for route, share in paths)
