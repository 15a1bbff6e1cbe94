"""Tariffs and quotes."""

import time
from typing import Any

from flask import g

from ...market.selling import quotes
from ...model.scope import OPERATOR
from .. import inputs, outputs
from ..to_commands import CommandReader
from .blueprint import service, v1


@v1.get("/prices", responses={200: outputs.Prices}, operation_id="prices")
def posted_prices(query: inputs.PricesQuery) -> dict[str, Any]:
    """The posted tariff"""
    selling = service().selling
    context = selling.context
    now = time.time()
    first = context.clock.slot(now)
    if query.slot is not None:
        first = CommandReader(selling, now).slot(query.slot)
    last = first + query.slots - 1
    prices: dict[str, Any] = {}
    for run in selling.prices.tariffs(first, query.slots, now):
        for form, listed in run.tariff.document(run.first, run.slots).items():
            if isinstance(listed, list):
                prices.setdefault(form, []).extend(listed)
                continue
            prices.setdefault(form, listed)
            if query.slots > 1:  # a uniform price is one number, so a run of slots is listed beside it
                each = [{"slot": run.first + offset, "price": listed} for offset in range(run.slots)]
                prices.setdefault("slot_prices", []).extend(each)
    return {
        "scheme": selling.tariff_name(context.settings),
        "slot": first,
        **context.clock.span(first, last),
        "currency": context.market.currency,
        "final": last <= selling.tariff_in_force(now).first,
        **prices,
    }


@v1.get("/quote", responses={200: outputs.Quote})
def quote(query: inputs.QuoteQuery) -> dict[str, Any]:
    """The cheapest option, at the posted tariff. For a volume, the total and the schedule"""
    selling = service().selling
    selling.prices.try_refresh()
    now = time.time()
    reader = CommandReader(selling, now)
    fields = {name: getattr(query, name) for name in query.model_fields_set}
    transfer = reader.transfer_quote(fields)
    if transfer is not None:
        return quotes.quote_transfer(selling, transfer, now)
    asked, rate = reader.quote(fields)
    return quotes.quote(selling, asked, rate, now, explain=g.caller == OPERATOR)


@v1.get("/curve", responses={200: outputs.Curve})
def curve(query: inputs.CurveQuery) -> dict[str, Any]:
    """The price of the shortest route, and the room on it, in each coming slot"""
    slots = min(query.slots, service().context.market.horizon_slots)
    return quotes.price_curve(service().selling, query.src, query.dst, slots, time.time())


@v1.get("/ladder", responses={200: outputs.Ladder})
def ladder() -> dict[str, Any]:
    """The prices to answer with a table, so that a demand curve can stay private"""
    return {"prices": service().context.rules.ladder.tolist()}
