"""The routes under /v1. Each docstring is its description in the OpenAPI document."""

import time
from decimal import Decimal
from typing import Any

from flask import Response, current_app, g, request, url_for
from flask_openapi3 import APIBlueprint

from ..config.loading import OPERATOR
from ..files.sheets import to_csv
from ..market.cancel_request import cancel
from ..market.invoices import invoices as list_invoices
from ..market.quote import price_curve
from ..market.quote import quote as quote_request
from ..market.submit_request import submit
from ..market.views import whose
from ..model.errors import InputError
from ..model.terms import request_from
from . import inputs, outputs
from .authentication import require_operator
from .map_layout import lay_out
from .problems import MEDIA_TYPE
from .service import Service

_PROBLEM = {"content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A repeat with the same key and body returns the first request, and makes no second",
    "schema": {"type": "string", "maxLength": 200},
}
_OPERATORS_FIGURES = ("requests", "bids", "contracts", "revenue", "forecast", "upper_bound", "note")

v1 = APIBlueprint(
    "v1",
    __name__,
    url_prefix="/v1",
    abp_security=[{"bearer": []}, {}],
    abp_responses={status: dict(_PROBLEM) for status in (400, 401, 403, 404, 409, 413, 415, 422, 429, 503, 504)},
    operation_id_callback=lambda *, name, **_: name,
)


def _service() -> Service:
    return current_app.extensions["idc-pricing"]


def _in_slots(fields: dict[str, Any]) -> dict[str, Any]:
    """Return some fields with times turned into slots."""
    clock = _service().context.clock
    times = {f: inputs.slot_of(clock, fields.get(f), deadline=f == "deadline") for f in ("start", "end", "deadline")}
    return {**fields, **times}


@v1.get("/status", responses={200: outputs.Status})
def status() -> dict[str, Any]:
    """The slot, the scheme, the switches, the last clearing, and anything that is wrong"""
    found = _service().status(time.time(), details=g.caller == OPERATOR)
    if g.caller != OPERATOR and found["last_clearing"]:
        found["last_clearing"].update(dict.fromkeys(_OPERATORS_FIGURES))
    return {**found, "caller": g.caller}


@v1.get("/prices", responses={200: outputs.Prices}, operation_id="prices")
def posted_prices(query: inputs.PricesQuery) -> dict[str, Any]:
    """The posted tariff"""
    context, prices = _service().context, _service().prices
    slot = inputs.slot_of(context.clock, query.slot)
    slot = context.clock.slot(time.time()) if slot is None else slot
    found: dict[str, Any] = {}
    for first, slots, tariff in prices.tariffs(slot, query.slots, time.time()):
        for form, listed in tariff.document(first, slots).items():
            if isinstance(listed, list):
                found.setdefault(form, []).extend(listed)
            else:  # a uniform price is one number, so a run of slots is listed beside it
                found.setdefault(form, listed)
                if query.slots > 1:
                    found.setdefault("slot_prices", []).extend(
                        {"slot": first + n, "price": listed} for n in range(slots)
                    )
    return {
        "scheme": "posted" if context.posts_prices else context.market.scheme,
        "slot": slot,
        "final": slot + query.slots <= prices.in_force(time.time())[0] + 1,
        **found,
    }


@v1.get("/quote", responses={200: outputs.Quote})
def quote(query: inputs.QuoteQuery) -> dict[str, Any]:
    """The route and unit price of the cheapest option, at the posted tariff"""
    context, prices, terms = _service().context, _service().prices, _in_slots(dict(query))
    now = time.time()
    if terms["start"] is None:
        terms["start"] = max(context.clock.first_open(now), prices.outlook.slot + (not context.posts_prices))
    asked: Any = request_from({**terms, "id": "quote", "demand": [[0, 0]]})
    if asked.last + asked.slack - asked.start >= context.market.horizon_slots:
        raise InputError(f"a quote may span {context.market.horizon_slots} slots at most", "end")
    return quote_request(context, prices, asked, query.rate, now)


@v1.get("/curve", responses={200: outputs.Curve})
def curve(query: inputs.CurveQuery) -> dict[str, Any]:
    """The price of the shortest route, and the room on it, in each coming slot"""
    context = _service().context
    slots = min(query.slots, context.market.horizon_slots)
    return price_curve(context, _service().prices, query.src, query.dst, slots, time.time())


@v1.get("/ladder", responses={200: outputs.Ladder})
def ladder() -> dict[str, Any]:
    """The prices to answer with a table, so that a demand curve can stay private"""
    return {"prices": _service().context.rules.ladder.tolist()}


@v1.post("/requests", responses={201: outputs.Request}, openapi_extensions={"parameters": [_IDEMPOTENCY_KEY]})
def create_request(body: inputs.RequestBody) -> Any:
    """Bid for a rate, or book a transfer. A 201 means that it is committed"""
    service, key = _service(), request.headers.get("Idempotency-Key")
    if key and not (len(key) <= 200 and key.isprintable()):
        raise InputError("must be at most 200 printable characters", "Idempotency-Key")
    fields = _in_slots({**dict(body), "match": dict(body.match or {})})
    found = submit(service.context, service.prices, g.caller, fields, time.time(), key)
    return found, 201, {"Location": url_for(".get_request", id=found["id"])}


@v1.get("/requests", responses={200: outputs.Requests})
def list_requests(query: inputs.RequestsQuery) -> dict[str, Any]:
    """Your requests, a page at a time"""
    filters = query.model_dump(include={"after", "state", "tenant"})
    found, more = _service().views.page(
        g.caller, time.time(), query.limit, newest_first=query.order == "newest", **filters
    )
    return {"requests": found, "next": more}


@v1.get("/requests/<path:id>", responses={200: outputs.Request})
def get_request(path: inputs.RequestPath, query: inputs.TenantQuery) -> dict[str, Any]:
    """One request"""
    return _service().views.request(g.caller, path.id, time.time(), query.tenant)


@v1.delete("/requests/<path:id>", responses={200: outputs.Request})
def cancel_request(path: inputs.RequestPath, query: inputs.TenantQuery) -> dict[str, Any]:
    """Cancel a request. A contract that has begun stays charged"""
    service = _service()
    return cancel(service.context, service.prices, g.caller, path.id, time.time(), query.tenant)


@v1.get("/events", responses={200: outputs.Events})
def events(query: inputs.EventsQuery) -> dict[str, Any]:
    """What has happened to your requests and invoices, oldest first"""
    tenant, newest_first = whose(g.caller, query.tenant), query.order == "newest"
    found = _service().views.events(tenant, query.after or 0, query.limit + 1, newest_first=newest_first)
    more = found[query.limit :] and not newest_first
    return {"events": found[: query.limit], "next": found[-2]["id"] if more else None}


@v1.get("/flows", responses={200: outputs.Flows})
def flows(query: inputs.PageQuery) -> dict[str, Any]:
    """The flows seen of late, each with its request"""
    found, begin = _service().flows(g.caller), query.after or 0
    end = begin + query.limit
    return {"flows": found[begin:end], "next": end if end < len(found) else None}


@v1.get("/links", responses={200: outputs.Links})
def links() -> dict[str, Any]:
    """Each link's state, capacity, load and price in the running slot"""
    return {"links": _service().links(time.time())}


@v1.get("/sites", responses={200: outputs.Sites})
def sites() -> dict[str, Any]:
    """The sites, their prefixes, and where to draw them"""
    settings = _service().context.settings
    positions, operator = lay_out(settings.topology), g.caller == OPERATOR
    return {
        "sites": [
            {
                "name": s.name,
                "dpid": s.dpid if operator else None,
                "prefixes": s.prefixes,
                "position": positions[s.name],
            }
            for s in settings.wiring.sites.values()
        ],
        "tenants": {
            name: own.prefixes for name, own in settings.config.tenants.items() if operator or name == g.caller
        },
    }


@v1.post("/reload", responses={200: outputs.Reload})
def reload() -> dict[str, Any]:
    """For the operator: read the config again. If it is refused, the old one runs on"""
    require_operator()
    if (read_again := _service().reload) is None:
        raise InputError("there is no config to read again")
    return {"touched": read_again()}


@v1.get("/clearings", responses={200: outputs.Clearings})
def clearings(query: inputs.PageQuery) -> dict[str, Any]:
    """For the operator: past clearings, newest first, with revenue and its bound"""
    require_operator()
    found = _service().views.clearings(query.limit + 1, query.after)
    return {"clearings": found[: query.limit], "next": found[-2]["slot"] if found[query.limit :] else None}


@v1.get("/invoices", responses={200: outputs.Invoices})
def invoices(query: inputs.InvoicesQuery) -> Any:
    """Charges, refunds and credits by tenant and period, as JSON or CSV"""
    tenant = whose(g.caller, query.tenant)
    by = query.by or ("day" if len(query.period or "") > 7 else "month")
    found = list_invoices(_service().context, tenant, query.period, by, query.limit + 1, query.after)
    more = "{period}/{tenant}".format(**found[-2]) if found[query.limit :] else None
    preferred = request.accept_mimetypes.best_match(["application/json", "text/csv"])
    if query.format == "csv" or (not query.format and preferred == "text/csv"):
        columns = list(outputs.Invoice.model_fields)
        headers = {"Content-Disposition": "attachment; filename=invoices.csv"}
        if more:
            headers["Link"] = (
                f'<{url_for(".invoices", **{**query.model_dump(exclude_none=True), "after": more})}>; rel="next"'
            )
        return Response(
            to_csv(columns, ([row[c] for c in columns] for row in found[: query.limit])), 200, headers, "text/csv"
        )
    plain = [{k: float(v) if isinstance(v, Decimal) else v for k, v in row.items()} for row in found[: query.limit]]
    return {"invoices": plain, "next": more}
