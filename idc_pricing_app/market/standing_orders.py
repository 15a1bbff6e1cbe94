"""Standing orders: a request made again and again, each time as its slots come into the horizon."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from typing import Any

from ..config.loading import OPERATOR
from ..model.clock import iso
from ..model.errors import InputError
from ..model.events import ORDER_ENDED, ORDER_REFUSED
from ..model.order import Order, Schedule
from ..model.refusals import Conflict, Forbidden, NotFound, TooMany
from ..model.requests import endpoints
from ..model.terms import request_from
from ..store import events, orders, requests
from ..store.database import Transaction
from .cancel_request import end_request
from .context import Context
from .price_cache import PriceCache
from .rules import admission
from .rules.recurrence import next_slots
from .submit_request import enter
from .views import whose

MAX_ORDERS = 100  # of one tenant
_PURCHASES_A_ROUND = 50


def place(
    context: Context, prices: PriceCache, tenant: str, body: Mapping[str, Any], schedule: Schedule, now: float
) -> dict[str, Any]:
    """Store an order, and make its first purchases. Placing the same order again returns the first."""
    terms = {field: value for field, value in body.items() if value is not None}
    name, settings = terms.pop("id", None) or secrets.token_hex(6), context.settings
    with context.database.read() as tx:
        first_open = context.first_open(tx, now)
    if (span := next_slots(schedule, context.clock, first_open)) is None:
        raise InputError("has no time that is still to come", "rrule")
    request = request_from({**terms, "id": name, "start": first_open, "slots": span[1] + 1 - span[0]})
    terms["src"], terms["dst"] = endpoints(settings.topology, request)
    admission.allowed_match(settings, tenant, terms["src"], terms["dst"], terms.get("match") or {})
    admission.check_terms(settings, request, first_open)
    with context.database.write() as tx:
        if earlier := orders.named(tx, name, tenant):
            if (earlier[0].terms, earlier[0].schedule[1:]) != (terms, schedule[1:]) or earlier[0].next_end is None:
                raise Conflict(f"id: an order called {name} exists already", field="id", conflicts_with=name)
            return _document(context, earlier[0])
        if tenant != OPERATOR and len(orders.standing(tx, tenant)) >= MAX_ORDERS:
            raise TooMany(f"a tenant may have {MAX_ORDERS} standing orders at most; cancel one")
        orders.save(tx, Order(tenant, name, terms, schedule, *span))
        (order,) = orders.named(tx, name, tenant)
        if span[1] < first_open + context.market.horizon_slots:
            order = _buy_next(context, prices, tx, order, now)
        return _document(context, order)


def buy_due(context: Context, prices: PriceCache, now: float) -> None:
    """Make the purchases whose slots have come into the horizon, the soonest first, each in its own transaction."""
    for _ in range(_PURCHASES_A_ROUND):
        with context.database.write() as tx:
            if not (due := orders.due(tx, context.first_open(tx, now) + context.market.horizon_slots, 1)):
                return
            _buy_next(context, prices, tx, due[0], now)


def _buy_next(context: Context, prices: PriceCache, tx: Transaction, order: Order, now: float) -> Order:
    assert order.next_start is not None and order.next_end is not None
    first_open, starts_at = context.first_open(tx, now), iso(context.clock.begins(order.next_start))
    span = {"start": max(order.next_start, first_open), "end": order.next_end}
    try:
        if order.next_end < first_open:
            raise Conflict("its slots passed while no controller was selling")
        body = {**order.terms, **span, "id": f"{order.id}@{starts_at}", "order": order.id}
        enter(context, prices, tx, order.tenant, body, now)
        order = order._replace(note=None)
    except (Conflict, Forbidden, TooMany, InputError) as refusal:
        order = order._replace(note=f"its purchase for {starts_at} was refused: {refusal}")
        told = {"order": order.id, "starts_at": starts_at, "reason": str(refusal)}
        events.add_for_tenant(tx, order.tenant, ORDER_REFUSED, told, now)
    if (following := next_slots(order.schedule, context.clock, max(span["end"] + 1, first_open))) is None:
        return _end(tx, order, "its last purchase is made", now)
    order = order._replace(next_start=following[0], next_end=following[1])
    orders.save(tx, order)
    return order


def _end(tx: Transaction, order: Order, reason: str, now: float) -> Order:
    order = order._replace(next_start=None, next_end=None, note=reason)
    orders.save(tx, order)
    events.add_for_tenant(tx, order.tenant, ORDER_ENDED, {"order": order.id, "reason": reason}, now)
    return order


def cancel_order(context: Context, caller: str, name: str, now: float, tenant: str | None = None) -> dict[str, Any]:
    """End an order, and cancel its requests that have not begun. One that is running goes on to its end."""
    with context.database.write() as tx:
        if not (found := orders.named(tx, name, whose(caller, tenant))):
            raise NotFound(f"there is no order {name}")
        if len(found) > 1:
            raise Conflict(f"several tenants have an order {name}; say whose, with tenant", field="tenant")
        order = found[0] if found[0].next_end is None else _end(tx, found[0], "cancelled", now)
        for record in requests.starting_after(tx, order.tenant, context.clock.slot(now)):
            if record.terms.get("order") == name:
                end_request(context, tx, record, now)
        return _document(context, order)


def list_orders(context: Context, tenant: str | None, after: int, limit: int) -> tuple[list[Any], int | None]:
    """Return some orders, and the ``after`` that gives the next ones, if there are more."""
    with context.database.read() as tx:
        found = orders.page(tx, tenant, after, limit + 1)
    return [_document(context, order) for order in found[:limit]], found[-2].number if found[limit:] else None


def follow_config(context: Context, tx: Transaction, names: Mapping[str, str], now: float) -> list[dict[str, str]]:
    """Give orders their sites' new names, and end those whose site or tenant is gone."""
    settings, ended = context.settings, []
    for order in orders.standing(tx):
        sites = {field: names.get(order.terms[field], order.terms[field]) for field in ("src", "dst")}
        gone = [f"the site {site}" for site in sites.values() if site not in settings.wiring.sites]
        gone += ["its tenant"] * (order.tenant not in (OPERATOR, *settings.config.tenants))
        if gone:
            reason = _end(tx, order, f"{gone[0]} was removed", now).note
            ended.append({"tenant": order.tenant, "request": order.id, "effect": f"ends as an order: {reason}"})
        elif names:
            orders.save(tx, order._replace(terms={**order.terms, **sites}))
    return ended


def _document(context: Context, order: Order) -> dict[str, Any]:
    start, end, begins = order.next_start, order.next_end, context.clock.begins
    return {
        "id": order.id,
        "tenant": order.tenant,
        "state": "ended" if end is None else "standing",
        "terms": order.terms,
        **order.schedule._asdict(),
        "next_starts_at": None if start is None else iso(begins(start)),
        "next_ends_at": None if end is None else iso(begins(end + 1)),
        "note": order.note,
    }
