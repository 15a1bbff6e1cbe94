"""What a change of config means for the requests that are open."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Callable, NamedTuple

from ....config.changes import Addresses
from ....config.loading import OPERATOR, Settings
from ....model.errors import InputError
from ....model.load import Paths
from ....model.match import common
from ....model.request_record import RequestRecord, Status
from ....model.requests import Request, Shape, endpoints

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
    """A match that took all of a site's or a tenant's prefixes follows them. Any other keeps what is left of it."""
    if record.tenant != OPERATOR and record.tenant not in after.tenants:
        return Effect(record, "its tenant was removed")
    sites = []
    prefixes = []
    sender = record.src, record.match.ipv4_src, record.tenant
    receiver = record.dst, record.match.ipv4_dst, OPERATOR  # any address at the far site may receive
    for old_site, claimed, owner in (sender, receiver):
        site = new_names.get(old_site, old_site)
        if site not in after.sites:
            return Effect(record, f"the site {old_site} was removed")
        allowed = _prefixes(after, site, owner)
        claimed_all = set(claimed) == set(_prefixes(before, old_site, owner))
        kept = allowed if claimed_all else common(claimed, allowed)
        if not kept:
            return Effect(record, f"{', '.join(claimed)} is no longer its to claim at {site}")
        sites.append(site)
        prefixes.append(claimed if set(kept) == set(claimed) else kept)
    asked = replace(record.asked, src=sites[0], dst=sites[1])
    match = record.match._replace(ipv4_src=prefixes[0], ipv4_dst=prefixes[1])
    return Effect(record._replace(asked=asked, match=match))


def _prefixes(addresses: Addresses, site: str, tenant: str) -> tuple[str, ...]:
    there = addresses.sites.get(site, ())
    return common(there, addresses.tenants.get(tenant, there))


def renamed(paths: Paths, new_names: Mapping[str, str]) -> Paths:
    return tuple((tuple(new_names.get(site, site) for site in route), share) for route, share in paths)
