"""What a tenant is told, without having to ask."""

from __future__ import annotations

from typing import Any, NamedTuple

from .clock import iso

SOLD, PRICED_OUT, STARTED, ENDED = "request.sold", "request.priced_out", "request.started", "request.ended"
NOT_SERVED, RESTORED, REROUTED = "request.not_served", "request.restored", "request.rerouted"
CHANGED, CHANGE_FAILED, NO_DETOUR = "request.changed", "request.change_failed", "request.no_detour"
ORDER_REFUSED, ORDER_ENDED, INVOICE_FINAL = "order.refused", "order.ended", "invoice.final"


class Event(NamedTuple):
    number: int
    tenant: str
    request: str | None
    type: str
    made_at: float
    data: dict[str, Any]

    def document(self) -> dict[str, Any]:
        """Return the event in the shape that Standard Webhooks advises."""
        data = {"tenant": self.tenant, **({} if self.request is None else {"request": self.request}), **self.data}
        return {"id": self.number, "type": self.type, "timestamp": iso(self.made_at), "data": data}
