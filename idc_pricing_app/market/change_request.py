"""Resizing, extending and shortening a request. What is added is bought at once at posted prices, or else bid for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..model.demand import Table
from ..model.errors import InputError
from ..model.events import CHANGED
from ..model.refusals import Conflict
from ..model.request_record import PENDING, RequestRecord
from ..model.requests import MAX_RATE_MBPS, MIN_RATE_MBPS, Request
from ..model.tariff import Tariff
from ..model.terms import request_from
from ..pricing.transfers.schedule import Leg
from ..store import contracts, events, requests
from ..store.database import Transaction
from . import change_contracts
from .cancel_request import end_contracts
from .context import Context
from .make_contracts import make_contracts
from .price_cache import PriceCache
from .purchase import rate_at_posted_prices
from .rules import admission, changes
from .rules.contracts import Sold
from .spending import Spending
from .submit_request import admit
from .views import Views, find


def change(
    context: Context,
    prices: PriceCache,
    caller: str,
    request_id: str,
    body: Mapping[str, Any],
    now: float,
    tenant: str | None = None,
) -> dict[str, Any]:
    """Give a request a new ``demand``, ``rate``, ``price``, ``end`` or ``slots``. All of that happens, or none."""
    with context.database.write() as tx:
        record = find(tx, caller, request_id, tenant)
        if record.state(context.clock.slot(now)) not in ("pending", "active"):
            raise Conflict(f"request {request_id} is over, so it cannot be changed")
        if record.is_transfer:
            raise Conflict("a transfer cannot be changed; book another for more, or cancel it")
        record, body = _with_demand(tx, record, body, now)
        (_edit if record.status == PENDING else _change_sold)(context, tx, record, _asked(record, body), now)
        return Views(context, prices).numbered(tx, record.number, now)


def _with_demand(
    tx: Transaction, record: RequestRecord, body: Mapping[str, Any], now: float
) -> tuple[RequestRecord, dict[str, Any]]:
    """Complete a ``rate`` or a ``price`` that comes alone from the request's own demand."""
    rest = dict(body)
    rate, price = rest.pop("rate", None), rest.pop("price", None)
    if rate is None and price is None:
        return record, rest
    waiting = next((bid.terms["change"].get("demand") for bid in requests.additions_to(tx, [record])), None)
    if rate is None and record.status != PENDING and not waiting:  # the limit is for added time, and resizes nothing
        held = contracts.standing(tx, record.number, now)[-1].rate_mbps
        return _note(tx, record, demand=[[price, held]]), rest
    if not (steps := waiting or record.terms.get("demand")):
        missing = "rate" if rate is None else "price"
        raise InputError("is missing; the request has a demand curve, so give both a rate and its price", missing)
    demand = [[price, Table(steps)(0)]] if rate is None else changes.at_rate(steps, rate)
    return record, {**rest, "demand": demand}


def _asked(record: RequestRecord, body: Mapping[str, Any]) -> dict[str, Any]:
    """Return the ``demand`` and the ``end`` that a body gives, having checked them."""
    given = {field: value for field, value in body.items() if value is not None}
    if not given:
        raise InputError("give a rate, demand, until, duration, end or slots", "body")
    asked = _rate_request({"id": "", "src": "", "dst": "", "start": record.first_slot, "demand": [[0, 1]], **given})
    if not MIN_RATE_MBPS <= asked.demand(0) <= MAX_RATE_MBPS:
        raise InputError(f"must ask for {MIN_RATE_MBPS} to {MAX_RATE_MBPS:,.0f} Mbit/s; to stop, cancel it", "demand")
    found = {"demand": given.get("demand"), "end": asked.end}
    return {field: value for field, value in found.items() if value is not None}


def _rate_request(terms: Mapping[str, Any]) -> Request:
    request = request_from(terms)
    assert isinstance(request, Request)
    return request


def _with(terms: Mapping[str, Any], **new: Any) -> dict[str, Any]:
    """Return some terms with new ones in place of those that said the same in another way."""
    old = ("utility", "weight", "alpha") * ("demand" in new) + ("slots",) * ("end" in new)
    return {f: value for f, value in {**terms, **new}.items() if f not in old and value is not None}


def _edit(context: Context, tx: Transaction, record: RequestRecord, asked: dict[str, Any], now: float) -> None:
    terms, first_open = _with(record.terms, **asked), context.first_open(tx, now)
    request = _rate_request(terms)
    if request.start + request.slack < first_open:
        raise Conflict(f"request {record.id} is being cleared; change it once it is sold")
    request = request.from_slot(first_open)
    terms = _with(terms, start=request.start, end=request.last)
    new = admit(context, tx, record.tenant, request, terms, record.match, now, record)._replace(number=record.number)
    admission.check_claim(new, requests.claiming(tx, new))
    requests.update(tx, {record.number: {f: getattr(new, f) for f in ("terms", "first_slot", "last_slot", "size")}})


def _change_sold(context: Context, tx: Transaction, record: RequestRecord, asked: dict[str, Any], now: float) -> None:
    waiting = requests.additions_to(tx, [record])
    asked = {**(waiting[0].terms["change"] if waiting else {}), **asked}
    requests.delete(tx, [addition.number for addition in waiting])
    before, slot = contracts.standing(tx, record.number, now), context.clock.slot(now)
    first, end = max(context.first_open(tx, now), record.first_slot), asked.get("end", record.last_slot)
    if end < slot:
        raise InputError("has passed; to stop now, cancel it", "end")
    if end < record.last_slot:
        end_contracts(tx, change_contracts.split_at(context, tx, record.number, end + 1, now), slot + 1, now)
        record = _note(tx, record, end=end)
    if "demand" in asked:
        if first > end:
            raise Conflict("none of its slots is still open, so its rate stays; give a later end too")
        _resize(context, tx, record, asked, first, now)
    if end > record.last_slot:
        _extend(context, tx, requests.numbered(tx, record.number), asked, now)
    if contracts.standing(tx, record.number, now) != before:
        _announce(tx, record.number, now)


def _resize(
    context: Context, tx: Transaction, record: RequestRecord, asked: dict[str, Any], first: int, now: float
) -> None:
    demand = Table(asked["demand"])
    change_contracts.lower(context, tx, record.number, first, demand(0), now)
    own = [c for c in contracts.standing(tx, record.number, now) if c.end_slot >= first]
    if low := [contract for contract in own if contract.rate_mbps + MIN_RATE_MBPS / 2 < demand(0)]:
        change_contracts.require_own_route(low)
        if not context.posts_prices:
            more = changes.beyond(demand.steps, max(contract.rate_mbps for contract in low))
            span = {"start": max(first, low[0].start_slot), "end": low[-1].end_slot}
            _bid(context, tx, record, 0, asked, now, demand=more, split=False, **span)
            return
        tariff = context.posted_tariff(tx, context.clock.slot(now))[1]
        listed = [change_contracts.listed_price(tariff, contract, first) for contract in low]
        rate = demand(sum(listed))
        if not (more_each := [(c, rate - c.rate_mbps, price) for c, price in zip(low, listed) if rate > c.rate_mbps]):
            raise _priced_out("the higher rate", sum(listed))
        change_contracts.add_rate(context, tx, record, first, more_each, now)
    _note(tx, record, demand=asked["demand"])


def _extend(context: Context, tx: Transaction, record: RequestRecord, asked: dict[str, Any], now: float) -> None:
    new = {"start": record.last_slot + 1, "end": asked["end"]}
    if new["start"] < context.first_open(tx, now):
        raise Conflict("the slot after its end has closed, so it cannot be extended; make a new request")
    if "demand" in asked:
        new["demand"] = asked["demand"]
    elif "demand" in record.terms:
        last = contracts.standing(tx, record.number, now)[-1]
        new["demand"] = changes.up_to(record.terms["demand"], last.rate_mbps)
    later = record._replace(first_slot=new["start"], last_slot=new["end"])
    admission.check_claim(later, requests.claiming(tx, later))
    if not context.posts_prices:
        _bid(context, tx, record, 1, asked, now, **new)
        return
    request = _rate_request(_with(record.terms, deadline=None, **new))
    admission.check_terms(context.settings, request, context.first_open(tx, now))
    if not (leg := rate_at_posted_prices(context, tx, request, now)).rate:
        raise _priced_out("the extension", leg.unit_price)
    Spending(context, tx).take(record.tenant, [leg])
    make_contracts(context, tx, [Sold(record.number, leg)], now)
    _note(tx, record, end=leg.end)


def _priced_out(what: str, price: float) -> Conflict:
    return Conflict(f"{what} is priced out: its unit price is {price:,.6g}, and nothing was changed", unit_price=price)


def _bid(
    context: Context, tx: Transaction, record: RequestRecord, kind: int, asked: dict[str, Any], now: float, **new: Any
) -> None:
    """Leave a raise (``kind`` 0) or an extension (1) to the clearing of its first slot."""
    terms = _with(record.terms, id=requests.addition_ids(record.id)[kind], deadline=None, change=asked, **new)
    bid = admit(context, tx, record.tenant, _rate_request(terms), terms, record.match, now, record)
    Spending(context, tx).require_some(record.tenant, bid.first_slot)
    requests.add(tx, bid._replace(adds_to=record.number))


def enter_addition(context: Context, tx: Transaction, bid: RequestRecord, leg: Leg, tariff: Tariff, now: float) -> None:
    """Add what a clearing has sold to the request that it was for, or raise Conflict and change nothing."""
    assert bid.adds_to
    record, asked = requests.numbered(tx, bid.adds_to), bid.terms["change"]
    if leg.start > record.last_slot:
        make_contracts(context, tx, [Sold(record.number, leg)], now)
        _note(tx, record, **asked)
    else:
        first = max(leg.start, context.clock.slot(now) + 1)
        own = [c for c in contracts.standing(tx, record.number, now) if c.end_slot >= first and c.start_slot <= leg.end]
        change_contracts.require_own_route(own)
        price = leg.unit_price
        if any(contract.paths != leg.paths for contract in own):  # the raise must go where the contract does
            listed = sum(change_contracts.listed_price(tariff, contract, first) for contract in own)
            price = max(price, float(context.rules.clip(listed)))
        if not own or not (rate := min(leg.rate, Table(bid.terms["demand"])(price))):
            raise _priced_out("the higher rate", price) if own else Conflict("its slots began before it was cleared")
        a_slot = price / (leg.end + 1 - leg.start)
        more = [(c, rate, a_slot * (c.end_slot + 1 - max(first, c.start_slot))) for c in own]
        change_contracts.add_rate(context, tx, record, first, more, now)
        _note(tx, record, demand=asked["demand"])
    requests.delete(tx, [bid.number])
    _announce(tx, record.number, now)


def _note(tx: Transaction, record: RequestRecord, **made: Any) -> RequestRecord:
    """Put a change that has been made into a request's terms."""
    span = {"start": record.first_slot, "deadline": None} if "end" in made else {}
    record = record._replace(terms=_with(record.terms, **made, **span), last_slot=made.get("end", record.last_slot))
    requests.update(tx, {record.number: {"terms": record.terms, "last_slot": record.last_slot}})
    return record


def _announce(tx: Transaction, number: int, now: float) -> None:
    last = contracts.standing(tx, number, now)[-1:]
    events.add(tx, [(number, CHANGED, {"rate": c.rate_mbps, "end": c.end_slot}) for c in last], now)
