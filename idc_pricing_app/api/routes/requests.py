"""Requests, and what happens to them."""

import time
from typing import Any

from flask import g, request, url_for

from ...market.cancel_request import cancel
from ...market.change_request import change
from ...market.submit_request import IdempotencyKey, submit
from ...market.views import whose
from ...model.errors import InputError
from .. import inputs, outputs
from .blueprint import in_slots, service, terms, v1, with_units_read

_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A repeat with the same key and body returns the first request, and makes no second",
    "schema": {"type": "string", "maxLength": 200},
}


@v1.post("/requests", responses={201: outputs.Request}, openapi_extensions={"parameters": [_IDEMPOTENCY_KEY]})
def create_request(body: inputs.RequestBody) -> Any:
    """Bid for a rate, or book a transfer. A 201 means that it is committed"""
    key = request.headers.get("Idempotency-Key")
    if key and not (len(key) <= 200 and key.isprintable()):
        raise InputError("must be at most 200 printable characters", "Idempotency-Key")
    sent = {**dict(body), "match": dict(body.match or {})}
    once = IdempotencyKey(key, {field: value for field, value in sent.items() if value is not None}) if key else None
    found = submit(service().context, service().prices, g.caller, terms(sent), time.time(), once)
    return found, 201, {"Location": url_for(".get_request", id=found["id"])}


@v1.get("/requests", responses={200: outputs.Requests})
def list_requests(query: inputs.RequestsQuery) -> dict[str, Any]:
    """Your requests, a page at a time"""
    filters, newest_first = query.model_dump(include={"after", "state", "tenant"}), query.order == "newest"
    found, more = service().views.page(g.caller, time.time(), query.limit, newest_first=newest_first, **filters)
    return {"requests": found, "next": more}


@v1.get("/requests/<path:id>", responses={200: outputs.Request})
def get_request(path: inputs.NamePath, query: inputs.TenantQuery) -> dict[str, Any]:
    """One request"""
    return service().views.request(g.caller, path.id, time.time(), query.tenant)


@v1.patch("/requests/<path:id>", responses={200: outputs.Request})
def change_request(path: inputs.NamePath, query: inputs.TenantQuery, body: inputs.ChangeBody) -> dict[str, Any]:
    """Resize, extend or shorten a request. If what it adds is refused or priced out, nothing changes"""
    start = service().views.request(g.caller, path.id, time.time(), query.tenant)["start"]
    rate_or_price_alone = body.demand is None and (body.rate is None) != (body.price is None)
    asked = in_slots(with_units_read(dict(body)), start) if rate_or_price_alone else terms(dict(body), start)
    return change(service().context, service().prices, g.caller, path.id, asked, time.time(), query.tenant)


@v1.delete("/requests/<path:id>", responses={200: outputs.Request})
def cancel_request(path: inputs.NamePath, query: inputs.TenantQuery) -> dict[str, Any]:
    """Cancel a request. A contract that has begun stays charged"""
    return cancel(service().context, service().prices, g.caller, path.id, time.time(), query.tenant)


@v1.get("/events", responses={200: outputs.Events})
def events(query: inputs.EventsQuery) -> dict[str, Any]:
    """What has happened to your requests and invoices, oldest first"""
    tenant, newest_first = whose(g.caller, query.tenant), query.order == "newest"
    found = service().views.events(tenant, query.after or 0, query.limit + 1, newest_first=newest_first)
    more = found[query.limit :] and not newest_first
    return {"events": found[: query.limit], "next": found[-2]["id"] if more else None}


@v1.get("/flows", responses={200: outputs.Flows})
def flows(query: inputs.PageQuery) -> dict[str, Any]:
    """The flows seen of late, each with its request"""
    found, begin = service().flows(g.caller), query.after or 0
    end = begin + query.limit
    return {"flows": found[begin:end], "next": end if end < len(found) else None}
