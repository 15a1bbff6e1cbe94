"""Standing orders: a request made again and again, each time as its slots come into the horizon."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...config.changes import Addresses
from ...model.circuit import Circuit, wanted_document
from ...model.clock import iso
from ...model.errors import InputError
from ...model.events import EventType
from ...model.order import Order
from ...model.refusals import AlreadyTaken, Conflict, Forbidden, TooMany
from ...model.requests import endpoints
from ...model.scope import OPERATOR, Scope
from ...model.terms import terms_of
from ...store import events, orders, requests
from ...store.database import Transaction
from ..accounts.access import the_one
from ..commands import CancelOrder, PlaceOrder, SubmitRequest
from ..context import Context
from ..selling.way_of_selling import WayOfSelling
from .admit import check_terms
from .cancel import cancel
from .rules import admission
from .rules.recurrence import next_slots
from .rules.traffic import allowed_traffic
from .submit import enter
from .views import Page

MAX_ORDERS = 100  # of one tenant
_PURCHASES_A_ROUND = 50
_OF_EACH_PURCHASE = ("id", "start", "end", "slots")


def place_order(selling: WayOfSelling, tx: Transaction, command: PlaceOrder, now: float) -> dict[str, Any]:
    """Store an order, and make its first purchase. Placing the same order again, with its id, returns the first."""
    context = selling.context
    order = _admitted(selling, tx, command, now)
    for earlier in orders.named(tx, order.id, Scope(order.tenant)):
        if earlier.next_slots is None or not _same_terms(earlier, order):
            raise AlreadyTaken(f"id: an order called {order.id} exists already", field="id", conflicts_with=order.id)
        return _document(context, earlier)
    if order.tenant != OPERATOR and len(orders.standing(tx, Scope(order.tenant))) >= MAX_ORDERS:
        raise TooMany(f"a tenant may have {MAX_ORDERS} standing orders at most; cancel one")
    orders.add(tx, order)
    assert order.next_slots is not None
    if order.next_slots[1] < _beyond_horizon(context, tx, now):
        order = _buy_next(selling, tx, order, now)
    return _document(context, order)


def _admitted(selling: WayOfSelling, tx: Transaction, command: PlaceOrder, now: float) -> Order:
    context = selling.context
    first_open = context.first_open(tx, now)
    slots = next_slots(command.recurrence, context.clock, first_open)
    if slots is None:
        raise InputError("has no time that is still to come", "rrule")
    src, dst = endpoints(context.settings.topology, command.template)
    template = replace(command.template, src=src, dst=dst)
    buyer = context.directory(tx)[command.tenant]
    buyer.require_active()
    allowed_traffic(context.settings, buyer, src, dst, command.match)
    as_if_bought_now = replace(template, start=first_open, end=first_open + slots[1] - slots[0])
    admission.check_horizon(context.settings, as_if_bought_now, first_open, "; for longer, buy a term")
    check_terms(selling, as_if_bought_now, first_open)
    selling.check_fit(context.settings, as_if_bought_now, tuple)
    return Order(
        number=orders.next_number(tx),
        tenant=command.tenant,
        id=template.id,
        template=template,
        match=command.match,
        recurrence=command.recurrence,
        next_slots=slots,
        reference=command.reference,
    )


def _same_terms(earlier: Order, order: Order) -> bool:
    """The first start is left out, since by default it is the time at which an order is placed."""
    same_times = earlier.recurrence._replace(first=order.recurrence.first) == order.recurrence
    return same_times and _terms(earlier) == _terms(order)


def _beyond_horizon(context: Context, tx: Transaction, now: float) -> int:
    return context.first_open(tx, now) + context.market.horizon_slots


def buy_due(selling: WayOfSelling, now: float) -> None:
    """Make the purchases whose slots have come into the horizon, the soonest first, each in its own transaction."""
    for _ in range(_PURCHASES_A_ROUND):
        with selling.context.database.write() as tx:
            due = orders.soonest_due(tx, _beyond_horizon(selling.context, tx, now))
            if due is None:
                return
            _buy_next(selling, tx, due, now)


def _buy_next(selling: WayOfSelling, tx: Transaction, order: Order, now: float) -> Order:
    assert order.next_slots is not None
    start, end = order.next_slots
    clock = selling.context.clock
    first_open = selling.context.first_open(tx, now)
    starts_at = iso(clock.begins(start))
    try:
        if end < first_open:
            raise Conflict("its slots passed while no controller was selling")
        asked = replace(order.template, id=f"{order.id}@{starts_at}", start=max(start, first_open), end=end)
        purchase = SubmitRequest(order.tenant, asked, order.match, order=order.id, reference=order.reference)
        enter(selling, tx, purchase, now)
        order = order._replace(note=None)
    except (Conflict, Forbidden, TooMany, InputError) as refusal:
        order = order._replace(note=f"its purchase for {starts_at} was refused: {refusal}")
        told = {"order": order.id, "starts_at": starts_at, "reason": str(refusal)}
        events.add_for_tenant(tx, order.tenant, EventType.ORDER_REFUSED, told, now)
    following = next_slots(order.recurrence, clock, max(end + 1, first_open))
    if following is None:
        return _end(tx, order, "its last purchase is made", now)
    order = order._replace(next_slots=following)
    orders.save(tx, order)
    return order


def _end(tx: Transaction, order: Order, reason: str, now: float) -> Order:
    order = order._replace(next_slots=None, note=reason)
    orders.save(tx, order)
    events.add_for_tenant(tx, order.tenant, EventType.ORDER_ENDED, {"order": order.id, "reason": reason}, now)
    return order


def cancel_order(selling: WayOfSelling, tx: Transaction, command: CancelOrder, now: float) -> dict[str, Any]:
    """End an order, and cancel its requests that have not begun. One that is running goes on to its end."""
    context = selling.context
    order = the_one(orders.named(tx, command.id, command.scope), "order", command.id)
    if order.next_slots is not None:
        order = _end(tx, order, "cancelled", now)
    for record in requests.starting_after(tx, order.tenant, context.clock.slot(now)):
        if record.order == order.id:
            cancel(context, tx, record, now)
    return _document(context, order)


def list_orders(context: Context, scope: Scope, after: int, limit: int) -> Page:
    with context.database.read() as tx:
        found = orders.page(tx, scope, after, limit + 1)
    shown = found[:limit]
    following = shown[-1].number if len(found) > limit else None
    return Page([_document(context, order) for order in shown], following)


def follow_config(tx: Transaction, before: Addresses, after: Addresses, now: float) -> list[Order]:
    """Give orders their sites' new names. End those whose site, port or tenant is gone, and return them."""
    new_names = before.renamed_in(after)
    ended = []
    for order in orders.standing(tx, Scope()):
        src = new_names.get(order.template.src, order.template.src)
        dst = new_names.get(order.template.dst, order.template.dst)
        lost_sites = [site for site in (src, dst) if site not in after.sites]
        if lost_sites:
            ended.append(_end(tx, order, f"the site {lost_sites[0]} was removed", now))
        elif order.tenant != OPERATOR and order.tenant not in after.tenants:
            ended.append(_end(tx, order, "its tenant was removed", now))
        elif isinstance(order.match, Circuit) and (lost_port := before.port_lost_in(after, order.match)):
            ended.append(_end(tx, order, lost_port, now))
        elif new_names:
            orders.save(tx, order._replace(template=replace(order.template, src=src, dst=dst)))
    return ended


def _terms(order: Order) -> dict[str, Any]:
    terms = {field: value for field, value in terms_of(order.template).items() if field not in _OF_EACH_PURCHASE}
    return {**terms, **wanted_document(order.match)}


def _document(context: Context, order: Order) -> dict[str, Any]:
    next_span: dict[str, str] = {}
    if order.next_slots is not None:
        next_span = context.clock.span(*order.next_slots)
    return {
        "id": order.id,
        "tenant": order.tenant,
        "state": "ended" if order.next_slots is None else "standing",
        "terms": _terms(order),
        **order.recurrence._asdict(),
        "next_starts_at": next_span.get("starts_at"),
        "next_ends_at": next_span.get("ends_at"),
        "note": order.note,
        "reference": order.reference,
    }
