"""Tariffs and quotes."""

import time
from typing import Any

from ...market.quote import price_curve
from ...market.quote import quote as quote_request
from ...model.errors import InputError, require_between
from ...model.requests import MAX_RATE_MBPS, MAX_SLOT
from ...model.terms import request_from
from .. import inputs, outputs
from .blueprint import first_open, in_slots, service, v1, with_units_read


@v1.get("/prices", responses={200: outputs.Prices}, operation_id="prices")
def posted_prices(query: inputs.PricesQuery) -> dict[str, Any]:
    """The posted tariff"""
    context, prices, slot = service().context, service().prices, service().context.clock.slot(time.time())
    if query.slot is not None:
        try:
            slot = in_slots(with_units_read({"start": query.slot}))["start"]
            if type(slot) is not int or not 0 <= slot <= MAX_SLOT:
                raise InputError("must be a slot's number, or a time such as 2030-01-31T12:00Z")
        except InputError as error:
            raise InputError(error.reason, "slot") from None
    found: dict[str, Any] = {}
    for first, slots, tariff in prices.tariffs(slot, query.slots, time.time()):
        for form, listed in tariff.document(first, slots).items():
            if isinstance(listed, list):
                found.setdefault(form, []).extend(listed)
            else:  # a uniform price is one number, so a run of slots is listed beside it
                found.setdefault(form, listed)
                if query.slots > 1:
                    each = ({"slot": first + n, "price": listed} for n in range(slots))
                    found.setdefault("slot_prices", []).extend(each)
    return {
        "scheme": "posted" if context.posts_prices else context.market.scheme,
        "slot": slot,
        **context.clock.span(slot, slot + query.slots - 1),
        "currency": context.market.currency,
        "final": slot + query.slots <= prices.in_force(time.time())[0] + 1,
        **found,
    }


@v1.get("/quote", responses={200: outputs.Quote})
def quote(query: inputs.QuoteQuery) -> dict[str, Any]:
    """The route and unit price of the cheapest option, at the posted tariff"""
    context, first = service().context, first_open()
    terms = in_slots(with_units_read(dict(query)), first)
    if (rate := terms.pop("rate")) is not None:
        require_between("rate", rate, 1e-9, MAX_RATE_MBPS)
    start = first if terms["start"] is None else terms["start"]
    asked: Any = request_from({**terms, "start": start, "id": "quote", "demand": [[0, 0]]})
    if asked.last + asked.slack - asked.start >= context.market.horizon_slots:
        raise InputError(f"a quote may span {context.market.horizon_slots} slots at most", "end")
    return quote_request(context, service().prices, asked, rate, time.time())


@v1.get("/curve", responses={200: outputs.Curve})
def curve(query: inputs.CurveQuery) -> dict[str, Any]:
    """The price of the shortest route, and the room on it, in each coming slot"""
    context = service().context
    slots = min(query.slots, context.market.horizon_slots)
    return price_curve(context, service().prices, query.src, query.dst, slots, time.time())


@v1.get("/ladder", responses={200: outputs.Ladder})
def ladder() -> dict[str, Any]:
    """The prices to answer with a table, so that a demand curve can stay private"""
    return {"prices": service().context.rules.ladder.tolist()}
