"""Whether a request is let in: its slots, its size, the tenant's limits, and the packets that it claims."""

from __future__ import annotations

import math
from datetime import timedelta

from ....config.loading import Settings
from ....config.schema import LimitsSection
from ....model.clock import LONGEST_TERM_MONTHS, MOST_MONTHS_AHEAD, iso
from ....model.demand import Demand, Table
from ....model.errors import InputError
from ....model.months import lasts_a_month, slot_after
from ....model.refusals import NoRoom, TooMany
from ....model.requests import Request, Transfer
from ....model.topology import Topology


def check_open(settings: Settings, request: Request | Transfer, first_open: int) -> None:
    clock = settings.config.market.clock
    if request.start < first_open:
        raise InputError(f"that time is closed; the earliest start is {iso(clock.begins(first_open))}", "start")


def check_term(settings: Settings, asked: Request, request_start: int, first_open: int) -> None:
    """Hold some slots to how far ahead and for how long a rate is sold at posted prices."""
    clock = settings.config.market.clock
    is_extension = request_start < asked.start
    if asked.latest >= first_open + settings.config.market.horizon_slots:
        latest_start = slot_after(clock, first_open, MOST_MONTHS_AHEAD)
        if asked.start + asked.slack > latest_start and not is_extension:
            problem = f"may be {MOST_MONTHS_AHEAD} months ahead at most, which is {iso(clock.begins(latest_start))}"
            raise InputError(problem, "start" if asked.start > latest_start else "deadline")
        if asked.last >= slot_after(clock, max(request_start, first_open), LONGEST_TERM_MONTHS):
            raise InputError(f"a term may have {LONGEST_TERM_MONTHS} months to run at most", "duration")
        if asked.slack and lasts_a_month(clock, asked.start, asked.last):
            raise InputError("a term of a month or more has a fixed start", "deadline")
    if "duration_slots" in settings.config.limits.model_fields_set:
        check_duration(settings, asked.last + 1 - request_start)


def check_horizon(settings: Settings, request: Request | Transfer, first_open: int, hint: str = "") -> None:
    market = settings.config.market
    beyond = first_open + market.horizon_slots
    if request.latest < beyond:
        return
    if request.start >= beyond:
        field = "start"
    elif request.deadline is not None:
        field = "deadline"
    else:
        field = "slots"
    raise InputError(f"it reaches past the horizon, which ends at {iso(market.clock.begins(beyond))}{hint}", field)


def check_duration(settings: Settings, slots: int) -> None:
    most = settings.config.limits.duration_slots
    if slots > most:
        longest = timedelta(seconds=most * settings.config.market.slot_seconds)
        raise InputError(f"a request may last {most} slots ({longest}) at most", "slots")


def check_steps(limits: LimitsSection, demand: Demand) -> None:
    if isinstance(demand, Table) and len(demand.steps) > limits.table_steps:
        raise InputError(f"a table may have {limits.table_steps} steps at most", "demand")


def size_of(settings: Settings, request: Request) -> int:
    """Return the links and slots of all a request's options, if that is within the limit."""
    routes = settings.topology.routes(request.src, request.dst, request.routes, request.max_hops)
    links = sum(len(route) - 1 for route in routes)
    if request.two_way:
        links *= 2
    size = links * (request.slack + 1) * min(request.slots, settings.config.market.horizon_slots)
    most = settings.config.limits.open_size
    if size > most:
        raise InputError(f"its options cover {size:,} links and slots, over the limit of {most:,}", "deadline")
    return size


def check_open_requests(limits: LimitsSection, already_open: int) -> None:
    if already_open >= limits.open_requests:
        raise TooMany(f"a tenant may have {limits.open_requests:,} open requests at most; cancel one, or wait")


def check_open_size(limits: LimitsSection, size: int) -> None:
    if size > limits.open_size:
        raise TooMany(f"your open requests' options may cover {limits.open_size:,} links and slots at most")


def check_maintenance(network: Topology, request: Request) -> None:
    """Refuse a request that maintenance would cut off, whenever it began."""
    if not network.maintenance or request.dst not in network.tree(request.src):
        return
    for delay in range(request.slack + 1):
        then = network.during(request.start + delay, request.last + delay)
        if request.dst in then.tree(request.src):
            return
    raise NoRoom(f"maintenance leaves no route from {request.src} to {request.dst} at that time", available_mbps=0.0)


def many_flows_warning(topology: Topology, request: Request | Transfer) -> str | None:
    """Return what a tenant must know beforehand if its rate may be spread, since one flow keeps to one path."""
    routes = topology.routes(request.src, request.dst, request.routes, request.max_hops)
    limited = [link for route in routes for link in topology.links_of(route) if topology.capacities[link] < math.inf]
    if limited and len(routes) > 1:
        warning = "it may be split over routes, and then needs many flows to reach its rate; for a single flow, set"
        if isinstance(request, Transfer):
            return f"{warning} routes to 1"
        if request.may_split:
            return f"{warning} split to false"
    if any(topology.links[link] in topology.cables for link in limited):
        return "it may be split over parallel cables, and then needs many flows to reach its rate"
    return None
