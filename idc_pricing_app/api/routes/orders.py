"""Standing orders."""

from typing import Any

from ...market.commands import CancelOrder, PlaceOrder
from ...market.requests import standing_orders
from ...model.events import EventType
from .. import inputs, outputs
from ..to_commands import CommandReader
from .blueprint import buyer, scope, service, v1
from .writes import sent_fields, write


@v1.post("/orders", responses={201: outputs.Order})
def create_order(query: inputs.TenantQuery, body: inputs.OrderBody) -> Any:
    """Buy a rate again and again, each time as it comes into the horizon"""

    def read(reader: CommandReader) -> PlaceOrder:
        return reader.place_order(buyer(query), sent_fields(body))

    return write(standing_orders.place_order, read, EventType.OPERATOR_ORDERED, body), 201


@v1.get("/orders", responses={200: outputs.Orders})
def list_orders(query: inputs.OrdersQuery) -> dict[str, Any]:
    """Your standing orders, a page at a time"""
    page = standing_orders.list_orders(service().context, scope(query), query.after or 0, query.limit)
    return {"orders": page.documents, "next": page.next}


@v1.delete("/orders/<path:id>", responses={200: outputs.Order})
def cancel_order(path: inputs.NamePath, query: inputs.TenantQuery) -> dict[str, Any]:
    """End an order, and cancel its requests that have not begun"""
    return write(
        standing_orders.cancel_order, lambda _: CancelOrder(scope(query), path.id), EventType.OPERATOR_ENDED_ORDER
    )
