"""Standing orders."""

import time
from typing import Any

from flask import g

from ...files.order_schedule import read_schedule
from ...files.request_fields import without_synonyms
from ...market import standing_orders
from ...market.views import whose
from .. import inputs, outputs
from .blueprint import first_open, service, v1, with_units_read


@v1.post("/orders", responses={201: outputs.Order})
def create_order(body: inputs.OrderBody) -> Any:
    """Buy a rate again and again, each time as it comes into the horizon"""
    context, fields = service().context, {**dict(body), "match": dict(body.match or {})}
    when = {name: fields.pop(name) for name in ("start", "until", "duration", "rrule", "zone")}
    longest = min(context.settings.config.limits.duration_slots, max(context.market.horizon_slots // 2, 1))
    schedule = read_schedule(context.clock, time.time(), first_open(), longest, **when)
    terms = without_synonyms(with_units_read(fields))
    return standing_orders.place(context, service().prices, g.caller, terms, schedule, time.time()), 201


@v1.get("/orders", responses={200: outputs.Orders})
def list_orders(query: inputs.OrdersQuery) -> dict[str, Any]:
    """Your standing orders, a page at a time"""
    tenant = whose(g.caller, query.tenant)
    found, more = standing_orders.list_orders(service().context, tenant, query.after or 0, query.limit)
    return {"orders": found, "next": more}


@v1.delete("/orders/<path:id>", responses={200: outputs.Order})
def cancel_order(path: inputs.NamePath, query: inputs.TenantQuery) -> dict[str, Any]:
    """End an order, and cancel its requests that have not begun"""
    return standing_orders.cancel_order(service().context, g.caller, path.id, time.time(), query.tenant)
