"""Requests, and what happens to them."""

import time
from typing import Any

from flask import g, url_for

from ...market.accounts.events import list_events
from ...market.commands import CancelRequest, SubmitRequest
from ...market.requests import cancel, change, submit, views
from ...model.events import EventType
from .. import inputs, outputs
from ..to_commands import CommandReader
from .blueprint import buyer, scope, service, v1
from .writes import sent_fields, write


@v1.post("/requests", responses={201: outputs.Request})
def create_request(query: inputs.TenantQuery, body: inputs.RequestBody) -> Any:
    """Bid for a rate, or book a transfer. A 201 means that it is committed"""

    def read(reader: CommandReader) -> SubmitRequest:
        command = reader.submit_request(buyer(query), sent_fields(body))
        submit.rehearse(service().selling, command, time.time())
        return command

    made = write(submit.submit_request, read, EventType.OPERATOR_BOUGHT, body)
    return made, 201, {"Location": url_for(".get_request", id=made["id"], tenant=query.tenant)}


@v1.get("/requests", responses={200: outputs.Requests})
def list_requests(query: inputs.RequestsQuery) -> dict[str, Any]:
    """Your requests, a page at a time"""
    page = views.list_requests(
        service().selling,
        scope(query),
        time.time(),
        query.limit,
        after=query.after,
        newest_first=query.order == "newest",
        state=query.state,
    )
    return {"requests": page.documents, "next": page.next}


@v1.get("/requests/<path:id>", responses={200: outputs.Request})
def get_request(path: inputs.NamePath, query: inputs.TenantQuery) -> dict[str, Any]:
    """One request"""
    return views.show_request(service().selling, scope(query), path.id, time.time())


@v1.patch("/requests/<path:id>", responses={200: outputs.Request})
def change_request(path: inputs.NamePath, query: inputs.TenantQuery, body: inputs.ChangeBody) -> dict[str, Any]:
    """Resize, extend or shorten a request. If what it adds is refused or priced out, nothing changes"""
    return write(
        change.change_request,
        lambda reader: reader.change_request(scope(query), path.id, dict(body)),
        EventType.OPERATOR_CHANGED,
        body,
    )


@v1.delete("/requests/<path:id>", responses={200: outputs.Request})
def cancel_request(path: inputs.NamePath, query: inputs.TenantQuery) -> dict[str, Any]:
    """Cancel a request. A contract that has begun stays charged"""
    return write(cancel.cancel_request, lambda _: CancelRequest(scope(query), path.id), EventType.OPERATOR_CANCELLED)


@v1.get("/events", responses={200: outputs.Events})
def events(query: inputs.EventsQuery) -> dict[str, Any]:
    """What has happened to your requests and invoices, oldest first"""
    newest_first = query.order == "newest"
    found = list_events(service().context, scope(query), query.after or 0, query.limit + 1, newest_first=newest_first)
    shown = found[: query.limit]
    has_more = len(found) > query.limit and not newest_first
    return {"events": shown, "next": shown[-1]["id"] if has_more else None}


@v1.get("/flows", responses={200: outputs.Flows})
def flows(query: inputs.PageQuery) -> dict[str, Any]:
    """The flows seen of late, each with its request"""
    found = service().flows(g.caller)
    begin = query.after or 0
    end = begin + query.limit
    return {"flows": found[begin:end], "next": end if end < len(found) else None}
