"""Whether a request is let in: its slots, its size, the tenant's limits, and the packets that it claims."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any, Callable

from ...config.loading import OPERATOR, Settings
from ...config.schema import LimitsSection
from ...model.bundles import MAX_ENTRIES
from ...model.clock import iso
from ...model.demand import Table
from ...model.errors import InputError
from ...model.market import Market
from ...model.match import Match, common
from ...model.refusals import Conflict, Forbidden, TooMany
from ...model.request_record import RequestRecord
from ...model.requests import MAX_RATE_MBPS, Request, Transfer
from ...model.topology import Topology
from ...pricing import SCHEMES, registry
from ...pricing.offer import Misfit

SMALL = 100  # links and slots: requests this small have the other half of what a clearing can hold


def check_terms(settings: Settings, request: Request | Transfer, first_open: int) -> None:
    """Hold a request to the open slots and to the limits on one request."""
    limits, clock = settings.config.limits, settings.config.market.clock
    if request.start < first_open:
        raise InputError(f"that time is closed; the earliest start is {iso(clock.begins(first_open))}", "start")
    if request.latest >= (beyond := first_open + settings.config.market.horizon_slots):
        field = "start" if request.start >= beyond else "deadline" if request.deadline else "slots"
        raise InputError(f"it reaches past the horizon, which ends at {iso(clock.begins(beyond))}", field)
    if isinstance(request, Transfer):
        return
    if request.last - request.start >= limits.duration_slots:
        longest = timedelta(seconds=limits.duration_slots * clock.slot_seconds)
        raise InputError(f"a request may last {limits.duration_slots} slots ({longest}) at most", "slots")
    if isinstance(request.demand, Table) and len(request.demand.steps) > limits.table_steps:
        raise InputError(f"a table may have {limits.table_steps} steps at most", "demand")
    if settings.config.market.mode == "clearing" and request.demand(settings.rules.min_price) > MAX_RATE_MBPS:
        problem = f"asks for over {MAX_RATE_MBPS:,.0f} Mbit/s at the floor price, more than a meter can hold"
        raise InputError(problem, "demand" if isinstance(request.demand, Table) else "weight")


def check_scheme(settings: Settings, request: Request | Transfer, pending_shapes: Callable[[], Iterable[Any]]) -> None:
    """Refuse a request that a scheme for fixed requests could not price beside the pending ones."""
    scheme = settings.config.market.scheme
    if SCHEMES[scheme].takes_options or settings.config.market.mode == "posted":
        return
    if isinstance(request, Transfer):
        raise Misfit(f"this market runs {scheme}, which takes fixed requests only", "gigabytes")
    others = [
        Request(f"{request.id}\0{n}", src, dst, request.demand, start, end)
        for n, (src, dst, start, end) in enumerate(pending_shapes() if hasattr(registry.load(scheme), "check") else ())
    ]
    registry.check(Market(settings.topology, [request, *others], settings.rules), scheme)


def size_of(settings: Settings, request: Request, src: str, dst: str) -> int:
    """Return the links and slots of all a request's options, if that is within the limit."""
    routes = settings.topology.routes(src, dst, request.routes, request.max_hops)
    size = sum(len(route) - 1 for route in routes) * (request.slack + 1) * (request.last + 1 - request.start)
    if size > (most := settings.config.limits.open_size):
        raise InputError(f"its options cover {size:,} links and slots, over the limit of {most:,}", "deadline")
    return size


def check_tenant_totals(limits: LimitsSection, open_requests: int, size: int) -> None:
    """``open_requests`` are those that the tenant has already, and ``size`` includes the new one."""
    if open_requests >= limits.open_requests:
        raise TooMany(f"a tenant may have {limits.open_requests:,} open requests at most; cancel one, or wait")
    if size > limits.open_size:
        raise TooMany(f"your open requests' options may cover {limits.open_size:,} links and slots at most")


def check_maintenance(network: Topology, request: Request, src: str, dst: str) -> None:
    """Refuse a request that maintenance would cut off, whenever it began."""
    if network.maintenance and dst in network.tree(src):
        delays = range(request.slack + 1)
        if not any(dst in network.during(request.start + n, request.last + n).tree(src) for n in delays):
            raise Conflict(f"maintenance leaves no route from {src} to {dst} at that time", available_mbps=0.0)


def check_market_size(size: int) -> None:
    if size > MAX_ENTRIES // 2:
        raise TooMany("the market is too full for a request with so many options; allow fewer, or wait")


def allowed_match(settings: Settings, tenant: str, src: str, dst: str, given: Mapping[str, Any]) -> Match:
    """Return the packets that a request claims. They must be between its sites, and from its tenant's prefixes."""
    prefixes = {}
    for field, site in (("ipv4_src", src), ("ipv4_dst", dst)):
        prefixes[field] = there = settings.wiring.sites[site].prefixes
        if (wanted := given.get(field)) is not None:
            prefixes[field] = (wanted,)
            if common(there, [wanted]) != (wanted,):
                raise InputError(f"{wanted} is not within {site}: {', '.join(there)}", f"match.{field}")
    if tenant != OPERATOR:
        own = common(prefixes["ipv4_src"], settings.config.tenants[tenant].prefixes)
        if not own or (given.get("ipv4_src") and own != prefixes["ipv4_src"]):
            claimed = ", ".join(prefixes["ipv4_src"])
            raise Forbidden(f"match.ipv4_src: {claimed} is not within your prefixes", field="match.ipv4_src")
        prefixes["ipv4_src"] = own
    return Match(prefixes["ipv4_src"], prefixes["ipv4_dst"], *map(given.get, Match._fields[2:]))


def many_flows_warning(topology: Topology, request: Request | Transfer, src: str, dst: str) -> str | None:
    """Return what a tenant must know beforehand if its rate may be spread, since one flow keeps to one path."""
    routes = topology.routes(src, dst, request.routes, request.max_hops)
    links = [link for route in routes for link in topology.links_of(route) if topology.capacities[link] < math.inf]
    if links and len(routes) > 1 and getattr(request, "split", True):
        cure = "; for a single flow, set " + ("routes to 1" if isinstance(request, Transfer) else "split to false")
        return f"it may be split over routes, and then needs many flows to reach its rate{cure}"
    if any(topology.links[link] in topology.cables for link in links):
        return "it may be split over parallel cables, and then needs many flows to reach its rate"
    return None


def check_claim(new: RequestRecord, others: Iterable[RequestRecord]) -> None:
    """Refuse a match that could take a packet which one of some other requests in its slots claims."""
    for other in others:
        if other.number != new.number and new.match.overlaps(other.match):
            name = other.id.rstrip("/") if new.tenant in (OPERATOR, other.tenant) else None
            raise Conflict(
                f"match: {f'request {name}' if name else 'a request of somebody else'} claims some of the same "
                "packets in the same slots; give each its own addresses or ports",
                field="match",
                conflicts_with=name,
            )
