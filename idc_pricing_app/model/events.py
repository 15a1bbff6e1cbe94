"""What a tenant is told, without having to ask."""

from __future__ import annotations

from enum import Enum
from typing import Any, NamedTuple

from .clock import iso


class EventType(str, Enum):
    SOLD = "request.sold"
    PRICED_OUT = "request.priced_out"
    STARTED = "request.started"
    ENDED = "request.ended"
    NOT_SERVED = "request.not_served"
    RESTORED = "request.restored"
    REROUTED = "request.rerouted"
    CHANGED = "request.changed"
    CHANGE_FAILED = "request.change_failed"
    NO_DETOUR = "request.no_detour"
    ORDER_REFUSED = "order.refused"
    ORDER_ENDED = "order.ended"
    INVOICE_FINAL = "invoice.final"
    # What the operator has done
    OPERATOR_BOUGHT = "operator.bought"
    OPERATOR_CHANGED = "operator.changed"
    OPERATOR_CANCELLED = "operator.cancelled"
    OPERATOR_ORDERED = "operator.ordered"
    OPERATOR_ENDED_ORDER = "operator.ended_order"
    TENANT_ADDED = "tenant.added"
    TENANT_CHANGED = "tenant.changed"
    TOKEN_ISSUED = "token.issued"
    TOKEN_REVOKED = "token.revoked"
    CREDIT_GIVEN = "credit.given"
    MAINTENANCE_PLANNED = "maintenance.planned"
    MAINTENANCE_CALLED_OFF = "maintenance.called_off"
    CONFIG_RELOADED = "config.reloaded"


class Notice(NamedTuple):
    """What is to be told of the request with some number. Once stored, it is an event."""

    request: int
    type: EventType
    data: dict[str, Any]


class Event(NamedTuple):
    number: int
    tenant: str
    request: str | None
    type: EventType
    made_at: float
    data: dict[str, Any]

    def document(self) -> dict[str, Any]:
        """Return the event in the shape that Standard Webhooks advises."""
        data = {"tenant": self.tenant}
        if self.request is not None:
            data["request"] = self.request
        data.update(self.data)
        return {"id": self.number, "type": self.type.value, "timestamp": iso(self.made_at), "data": data}
