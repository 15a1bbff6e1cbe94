"""Taking a request: admit it, and sell it at once or keep it for a clearing."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from ...model.booking import PricedOut
from ...model.contract import Usage
from ...model.load import one_way
from ...model.match import Match
from ...model.months import paid_slots
from ...model.refusals import AlreadyTaken
from ...model.request_record import RequestRecord, Status
from ...model.requests import Request, Transfer, endpoints
from ...model.scope import OPERATOR, Scope
from ...store import requests
from ...store.database import Transaction
from ..accounts.events import announce_outcomes
from ..billing.rules.charges import Purchase
from ..billing.spending import Spending
from ..commands import IfClosed, SubmitRequest
from ..contracts.make import Sold, make_contracts
from ..selling.transfers import book_transfer
from ..selling.way_of_selling import Waiting, WayOfSelling
from .admit import admit
from .claims import require_unclaimed
from .rules import admission, outcomes
from .rules.traffic import allowed_traffic
from .views import request_document


class Decision(NamedTuple):
    """A request to be stored, and what it buys at once."""

    record: RequestRecord
    purchases: list[Purchase]


def submit_request(selling: WayOfSelling, tx: Transaction, command: SubmitRequest, now: float) -> dict[str, Any]:
    record, sold = _store(selling, tx, command, now)
    unused = [(contract, Usage(contract.begins)) for contract in sold.contracts]
    return request_document(selling, record, unused, sold.charges, now)


def rehearse(selling: WayOfSelling, command: SubmitRequest, now: float) -> None:
    """Try a transfer without the write lock, since working out its refusal can take a while."""
    if isinstance(command.asked, Transfer):
        with selling.context.database.read() as tx:
            _decide(selling, tx, command, now)


def enter(selling: WayOfSelling, tx: Transaction, command: SubmitRequest, now: float) -> RequestRecord:
    """Store a request with what it buys. One that is refused has written nothing."""
    record, _ = _store(selling, tx, command, now)
    return record


def _store(selling: WayOfSelling, tx: Transaction, command: SubmitRequest, now: float) -> tuple[RequestRecord, Sold]:
    record, purchases = _decide(selling, tx, command, now)
    requests.add(tx, [record])
    announce_outcomes(tx, [record], now)
    return record, make_contracts(selling.context, tx, purchases, now)


def _decide(selling: WayOfSelling, tx: Transaction, command: SubmitRequest, now: float) -> Decision:
    context = selling.context
    record = _admitted(selling, tx, command, now)
    purchases = []
    if isinstance(record.asked, Transfer):
        purchases = book_transfer(selling, tx, record, now)
        record = outcomes.sold(record, [purchase.booking for purchase in purchases])
    else:
        answer = selling.answer(tx, record, now)
        if isinstance(answer, PricedOut):
            return Decision(outcomes.priced_out(record, answer), [])
        if not isinstance(answer, Waiting):
            purchases = answer
            record = outcomes.sold(record, [purchase.booking for purchase in purchases])
            if purchases[0].booking.term:
                first = record.first_slot
                record = record._replace(limit_slots=paid_slots(context.clock, first, first, record.last_slot))

    require_unclaimed(tx, record, record.first_slot, record.last_slot)
    bookings = [purchase.booking for purchase in purchases]
    if bookings:
        Spending(context, tx).take(record.tenant, bookings)
    else:
        latest_start = record.first_slot + record.rate_request.slack
        Spending(context, tx).require_some(record.tenant, latest_start)
    topology = context.settings.topology
    may_be_spread = not bookings or topology.cables or any(len(one_way(booking.paths)) > 1 for booking in bookings)
    if may_be_spread:
        record = record._replace(note=admission.many_flows_warning(topology, record.asked))
    return Decision(record, purchases)


def _admitted(selling: WayOfSelling, tx: Transaction, command: SubmitRequest, now: float) -> RequestRecord:
    """Return the record of a request that is let in, before it is answered."""
    context = selling.context
    settings = context.settings
    buyer = context.directory(tx)[command.tenant]
    buyer.require_active()
    asked = _started_in_time(command, context.first_open(tx, now))
    src, dst = endpoints(settings.topology, asked)
    asked = replace(asked, src=src, dst=dst)
    match = allowed_traffic(settings, buyer, src, dst, command.match)
    if isinstance(asked, Request) and isinstance(match, Match) and match.src_port and match.dst_port:
        asked = replace(asked, split=False)  # one flow cannot be spread and stay in order
    size = admit(selling, tx, command.tenant, asked, now)
    if command.tenant != OPERATOR:
        already_open = requests.count_open(tx, command.tenant, context.clock.slot(now))
        admission.check_open_requests(settings.config.limits, already_open)
    if requests.named(tx, asked.id, Scope(command.tenant)):
        raise AlreadyTaken(f"id: a request called {asked.id} exists already", field="id", conflicts_with=asked.id)
    return RequestRecord(
        number=requests.next_number(tx),
        tenant=command.tenant,
        asked=asked,
        match=match,
        status=Status.PENDING,
        first_slot=asked.start,
        last_slot=asked.latest,
        made_at=now,
        size=size,
        order=command.order,
        reference=command.reference,
    )


def _started_in_time(command: SubmitRequest, first_open: int) -> Request | Transfer:
    asked = command.asked
    if asked.start >= first_open or command.if_closed is IfClosed.REFUSE:
        return asked
    if isinstance(asked, Request) and command.if_closed is IfClosed.KEEP_LENGTH:
        return replace(asked, start=first_open, end=first_open + asked.slots - 1)
    return replace(asked, start=first_open)
