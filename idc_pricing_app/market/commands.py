"""What callers ask of the market. Each is made once, at the edge, and has one handler."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto

from ..model.circuit import WantedTraffic
from ..model.demand import Table
from ..model.match import WantedMatch
from ..model.order import Recurrence
from ..model.requests import Request, Transfer
from ..model.scope import Scope


class IfClosed(Enum):
    """What to do if a request's start has closed by the time that it is taken."""

    REFUSE = auto()
    KEEP_LENGTH = auto()
    """Start at the first open slot, and last as long."""
    KEEP_END = auto()
    """Start at the first open slot, and end as asked."""


@dataclass(frozen=True)
class SubmitRequest:
    tenant: str
    asked: Request | Transfer
    match: WantedTraffic = field(default_factory=WantedMatch)
    if_closed: IfClosed = IfClosed.REFUSE
    order: str | None = None
    """The id of the standing order that buys."""


@dataclass(frozen=True)
class ChangeRequest:
    """What is None stays as it is. A ``rate`` or a ``limit`` changes that part alone of the request's demand."""

    scope: Scope
    id: str
    demand: Table | None = None
    rate: float | None = None
    limit: float | None = None
    end: int | None = None
    slots: int | None = None
    """The length from the request's start, in place of ``end``."""


@dataclass(frozen=True)
class CancelRequest:
    scope: Scope
    id: str


@dataclass(frozen=True)
class PlaceOrder:
    """The ``template`` has the order's id. Its slots are not used."""

    tenant: str
    template: Request
    match: WantedTraffic
    recurrence: Recurrence


@dataclass(frozen=True)
class CancelOrder:
    scope: Scope
    id: str


@dataclass(frozen=True)
class PlanMaintenance:
    a: str
    b: str
    start: int
    end: int


@dataclass(frozen=True)
class CallOffMaintenance:
    id: int
