"""What a change of config means for the requests that are open."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from ...config.changes import Addresses
from ...config.loading import OPERATOR, Settings
from ...model.errors import InputError
from ...model.load import Paths
from ...model.match import common
from ...model.request_record import PENDING, RequestRecord
from ...model.requests import Request, endpoints
from ...model.terms import request_from
from . import admission


class Effect(NamedTuple):
    """A request as it is to be from now on, or why it ``ends``."""

    record: RequestRecord
    ends: str | None = None


def effects(records: Iterable[RequestRecord], before: Addresses, settings: Settings) -> Iterator[Effect]:
    """Yield the effects on those of some requests that change. The oldest bids are the first to fit a scheme."""
    after, shapes = Addresses.of(settings), set[tuple[str, str, int, int]]()
    names = before.renamed_in(after)
    for record in records:
        effect = _follow(record, before, after, names)
        if not effect.ends and record.status == PENDING:
            effect = Effect(effect.record, _misfit(effect.record, settings, shapes))
        if effect != Effect(record):
            yield effect


def _follow(record: RequestRecord, before: Addresses, after: Addresses, names: Mapping[str, str]) -> Effect:
    """A match that took all of a site's or a tenant's prefixes follows them. Any other keeps what is left of it."""
    if record.tenant != OPERATOR and record.tenant not in after.tenants:
        return Effect(record, "its tenant was removed")
    src, dst, match = names.get(record.src, record.src), names.get(record.dst, record.dst), record.match
    for field, old, new, tenant in (("ipv4_src", record.src, src, record.tenant), ("ipv4_dst", record.dst, dst, "")):
        if new not in after.sites:
            return Effect(record, f"the site {old} was removed")
        had, has, claimed = _prefixes(before, old, tenant), _prefixes(after, new, tenant), getattr(match, field)
        kept = has if set(claimed) == set(had) else common(claimed, has)
        if not kept:
            return Effect(record, f"{', '.join(claimed)} is no longer its to claim at {new}")
        if set(kept) != set(claimed):
            match = match._replace(**{field: kept})  # type: ignore[arg-type]
    terms = record.terms if (src, dst) == (record.src, record.dst) else {**record.terms, "src": src, "dst": dst}
    return Effect(record._replace(src=src, dst=dst, match=match, terms=terms))


def _prefixes(addresses: Addresses, site: str, tenant: str) -> tuple[str, ...]:
    there = addresses.sites.get(site, ())
    return common(there, addresses.tenants.get(tenant, there))


def _misfit(record: RequestRecord, settings: Settings, shapes: set[tuple[str, str, int, int]]) -> str | None:
    """Return why a bid cannot be priced beside those of some ``shapes``, or else add its own."""
    shape = record.src, record.dst, record.first_slot, record.last_slot
    if shape not in shapes:
        request = request_from(record.terms)
        assert isinstance(request, Request)
        try:
            endpoints(settings.topology, request)
            admission.check_scheme(settings, replace(request, routes=1, deadline=None), lambda: shapes)
        except InputError as error:
            return f"the config changed, and {error.reason}"
        shapes.add(shape)
    return None


def renamed(paths: Paths, names: Mapping[str, str]) -> Paths:
    return tuple((tuple(names.get(site, site) for site in route), share) for route, share in paths)
