"""The traffic that a request may claim: packets from its tenant's prefixes, or a circuit between its tenant's ports."""

from __future__ import annotations

from ....config.loading import Settings
from ....model.circuit import Circuit, Traffic, WantedTraffic
from ....model.errors import InputError, suggest
from ....model.match import Match, WantedMatch, common, of_version
from ....model.refusals import Forbidden
from ....model.scope import OPERATOR
from ...accounts.rules.directory import Tenant


def allowed_traffic(settings: Settings, tenant: Tenant, src: str, dst: str, wanted: WantedTraffic) -> Traffic:
    if isinstance(wanted, WantedMatch):
        return _allowed_match(settings, tenant, src, dst, wanted)
    for field, site, port_site in zip(("src", "dst"), (src, dst), sites_of(tenant, wanted)):
        if site != port_site:
            raise InputError(f"is {site}, but the circuit's port is at {port_site}", field)
    return wanted


def sites_of(tenant: Tenant, circuit: Circuit) -> tuple[str, str]:
    """Return the sites of a circuit's ports. A tenant cannot tell another's port from one that does not exist."""
    own = tenant.ports
    for end, endpoint in circuit._asdict().items():
        field = f"circuit.{end}.port"
        if endpoint.port in own:
            continue
        hint = suggest(endpoint.port, own)
        if tenant.name == OPERATOR:
            raise InputError(f"no port is called {endpoint.port!r}; {hint}", field)
        raise Forbidden(f"{field}: you have no port called {endpoint.port!r}; {hint}", field=field)
    return own[circuit.src.port].site, own[circuit.dst.port].site


def _allowed_match(settings: Settings, tenant: Tenant, src: str, dst: str, wanted: WantedMatch) -> Match:
    """A match that names no prefix has each version of IP that the tenant can send between its sites."""
    for field, site in (("src", src), ("dst", dst)):
        if not settings.wiring.sites[site].ports:
            raise InputError(f"{site} has no port of its own, so it takes circuits only", field)
    if tenant.name != OPERATOR and not tenant.keys.prefixes:
        raise Forbidden("circuit: is missing; you have no prefixes, so name two of your ports", field="circuit")
    sources: list[str] = []
    destinations: list[str] = []
    refusals: list[Exception] = []
    for version in wanted.named_versions or _versions_at_both(settings, src, dst):
        wanted_source, wanted_destination = wanted.prefixes(version)
        at_src = _at_site(settings, src, version, wanted_source, f"match.ipv{version}_src")
        at_dst = _at_site(settings, dst, version, wanted_destination, f"match.ipv{version}_dst")
        own = at_src if tenant.name == OPERATOR else common(at_src, tenant.keys.prefixes)
        named_too_much = wanted_source is not None and own != at_src
        if own and not named_too_much:
            sources += own
            destinations += at_dst
            continue
        field = f"match.ipv{version}_src"
        cause = f"{', '.join(at_src)} is not within your prefixes"
        if wanted_source is None:
            cause = f"you have no addresses in {src}, as {cause}"
        refusals.append(Forbidden(f"{field}: {cause}", field=field))
    if refusals and (wanted.named_versions or not sources):
        raise refusals[0]
    return Match(tuple(sources), tuple(destinations), wanted.protocol, wanted.src_port, wanted.dst_port)


def _versions_at_both(settings: Settings, src: str, dst: str) -> tuple[int, ...]:
    sites = settings.wiring.sites
    versions = Match(sites[src].prefixes, sites[dst].prefixes).versions
    if not versions:
        raise InputError(f"{src} and {dst} have no version of IP in common", "dst")
    return versions


def _at_site(settings: Settings, site: str, version: int, wanted: str | None, field: str) -> tuple[str, ...]:
    there = of_version(settings.wiring.sites[site].prefixes, version)
    if not there:
        raise InputError(f"{site} has no IPv{version} prefix", field)
    if wanted is None:
        return there
    if common(there, [wanted]) != (wanted,):
        raise InputError(f"{wanted} is not within {site}: {', '.join(there)}", field)
    return (wanted,)
