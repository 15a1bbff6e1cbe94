"""What tenants ask for: a rate over some slots, or a volume by a deadline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .arrays import Ints
from .demand import Demand
from .demand_columns import DemandColumns
from .errors import InputError, require_between, require_whole
from .topology import Topology

MAX_SLOT = 2**40
MAX_ROUTES = 8
MAX_OPTIONS = 1024
MIN_RATE_MBPS = 0.001  # a meter's step
MAX_RATE_MBPS = 4e6  # an OpenFlow meter's rate is 32 bits of kbit/s


def _check_routing(routes: int, max_hops: int | None) -> None:
    require_whole("routes", routes, 1, MAX_ROUTES)
    if max_hops is not None:
        require_whole("max_hops", max_hops, 1, 10_000)


def _check_arrival(arrives: int | None, start: int) -> None:
    if arrives is not None:
        require_whole("arrives", arrives, -1, MAX_SLOT)
        if arrives >= start:
            raise InputError(f"must be before the start, slot {start}, since a slot closes before it begins", "arrives")


@dataclass(frozen=True)
class Request:
    """A constant rate from ``src`` to ``dst`` in slots ``start`` to ``end``, both included.

    With ``routes`` above 1 or a ``deadline`` (the last slot that it may use) the request has
    several options, and buys the cheapest. ``split`` lets the provider spread it over tied routes.
    ``arrives`` is the slot during which a simulation makes the request. One that is ``two_way`` buys its rate in
    both directions, on one route, at the sum of their prices.
    """

    id: str
    src: str
    dst: str
    demand: Demand
    start: int = 0
    end: int | None = None
    routes: int = 1
    max_hops: int | None = None
    deadline: int | None = None
    split: bool = True
    arrives: int | None = None
    two_way: bool = False

    def __post_init__(self) -> None:
        if not callable(self.demand):
            raise InputError("must be a Table, AlphaFair, Exponential or a function of price", "demand")
        require_whole("start", self.start, 0, MAX_SLOT)
        require_whole("end", self.last, 0, MAX_SLOT)
        if self.last < self.start:
            raise InputError(f"slot {self.last} is before the start, slot {self.start}", "end")
        _check_routing(self.routes, self.max_hops)
        _check_arrival(self.arrives, self.start)
        if self.deadline is not None:
            require_whole("deadline", self.deadline, 0, MAX_SLOT)
            if self.slack < 0:
                raise InputError("comes before the request could end, even if it began at its start", "deadline")
            if self.routes * (self.slack + 1) > MAX_OPTIONS:
                raise InputError(f"routes times possible starts must be at most {MAX_OPTIONS}", "deadline")

    @property
    def last(self) -> int:
        """The last slot, if the request starts as early as it may."""
        return self.start if self.end is None else self.end

    @property
    def slots(self) -> int:
        """How long it lasts."""
        return self.last + 1 - self.start

    @property
    def latest(self) -> int:
        """The last slot that any of its options uses."""
        return self.last + self.slack

    @property
    def may_split(self) -> bool:
        return self.split and self.routes > 1 and not self.two_way

    @property
    def slack(self) -> int:
        """How many slots the start may be put off."""
        return 0 if self.deadline is None else self.deadline - self.last

    def from_slot(self, slot: int) -> Request:
        """Return this request without the starts before a slot. If that is all, keep the rest of the last."""
        if self.start >= slot:
            return self
        end = min(slot + self.slots - 1, self.latest)
        return replace(self, start=slot, end=end, deadline=self.latest)


@dataclass(frozen=True)
class Transfer:
    """So many gigabytes (10⁹ bytes of frames) by the end of slot ``deadline``, for at most ``budget``."""

    id: str
    src: str
    dst: str
    gigabytes: float
    deadline: int
    budget: float
    start: int = 0
    max_rate: float | None = None
    routes: int = 1
    max_hops: int | None = None
    arrives: int | None = None

    def __post_init__(self) -> None:
        require_between("gigabytes", self.gigabytes, 1e-6, 1e9)
        require_between("budget", self.budget, 0, 1e12)
        require_whole("start", self.start, 0, MAX_SLOT)
        require_whole("deadline", self.deadline, 0, MAX_SLOT)
        if self.deadline < self.start:
            raise InputError(f"is before the start, slot {self.start}", "deadline")
        if self.max_rate is not None:
            require_between("max_rate", self.max_rate, 0.001, MAX_RATE_MBPS)
        _check_routing(self.routes, self.max_hops)
        _check_arrival(self.arrives, self.start)

    @property
    def latest(self) -> int:
        return self.deadline


def endpoints(topology: Topology, request: Request | Transfer) -> tuple[str, str]:
    """Return a request's sites as the topology spells them, having checked that it has a route."""
    src = topology.site(request.src, "src")
    dst = topology.site(request.dst, "dst")
    topology.require_connected(src, dst)
    if request.max_hops:
        topology.routes(src, dst, 1, request.max_hops)
    return src, dst


class Shape(NamedTuple):
    """The sites and slots of one request."""

    src: str
    dst: str
    start: int
    end: int


class Shapes(NamedTuple):
    """All that a tariff can see of requests, one row each. Sites are indexes; 0 hops is no limit."""

    src: Ints
    dst: Ints
    start: Ints
    end: Ints
    routes: Ints
    max_hops: Ints
    slack: Ints
    split: Ints
    two_way: Ints

    @classmethod
    def fixed(cls, src: Ints, dst: Ints, start: Ints, end: Ints) -> Shapes:
        none = np.zeros(len(src), dtype=np.int8)
        return cls(src, dst, start, end, none + 1, none, none, none, none)


@dataclass(frozen=True)
class Book:
    """Requests as columns."""

    ids: Sequence[str] | range
    shapes: Shapes
    demands: DemandColumns

    @classmethod
    def of(cls, topology: Topology, requests: Sequence[Request]) -> Book:
        rows = []
        seen = set()
        for r in requests:
            if not isinstance(r, Request):
                raise InputError(f"a market holds Requests, not {type(r).__name__}; book_transfers takes Transfers")
            try:
                src, dst = endpoints(topology, r)
                if r.id in seen:
                    raise InputError("is used twice", "id")
            except InputError as error:
                raise InputError(f"request {r.id}: {error}") from None
            seen.add(r.id)
            ends = topology.index[src], topology.index[dst]
            rows.append((*ends, r.start, r.last, r.routes, r.max_hops or 0, r.slack, r.may_split, r.two_way))
        shapes = Shapes(*np.array(rows, dtype=np.int64).reshape(-1, len(Shapes._fields)).T)
        return cls([r.id for r in requests], shapes, DemandColumns.of([r.demand for r in requests]))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def flexible(self) -> np.ndarray:
        return (self.shapes.routes > 1) | (self.shapes.slack > 0)
