"""What callers ask of the market. Each is made once, at the edge, and has one handler."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from ..model.circuit import WantedTraffic
from ..model.demand import Table
from ..model.match import WantedMatch
from ..model.order import Recurrence
from ..model.requests import Request, Transfer
from ..model.scope import Scope
from ..model.tenant import TenantState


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
    reference: str | None = None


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
    reference: str | None = None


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
    reference: str | None = None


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


@dataclass(frozen=True)
class AddTenant:
    name: str
    keys: Mapping[str, Any]
    """As the config spells them."""
    token_hash: str


@dataclass(frozen=True)
class ChangeTenant:
    name: str
    state: TenantState | None
    keys: Mapping[str, Any]
    """Those that change. None removes one."""


@dataclass(frozen=True)
class IssueToken:
    tenant: str
    token_hash: str


@dataclass(frozen=True)
class RevokeToken:
    tenant: str
    token_id: str


@dataclass(frozen=True)
class GiveCredit:
    tenant: str
    amount: float
    reason: str
    period: str | None = None
