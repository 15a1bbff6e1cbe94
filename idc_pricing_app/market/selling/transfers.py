"""Booking a transfer. It is answered at once, whatever the way of selling."""

from __future__ import annotations

from ...model.refusals import Conflict
from ...model.request_record import RequestRecord
from ...model.requests import Transfer
from ...pricing.transfers.schedule import Refusal, schedule
from ...store.database import Transaction
from ..billing.rules.charges import Purchase
from .way_of_selling import WayOfSelling


def book_transfer(selling: WayOfSelling, tx: Transaction, record: RequestRecord, now: float) -> list[Purchase]:
    """Return the cheapest schedule that fits, or raise Conflict with what would work. This writes nothing."""
    context = selling.context
    transfer = record.asked
    assert isinstance(transfer, Transfer)
    last = context.first_open(tx, now) + context.market.horizon_slots - 1
    sold = context.load(tx, transfer.start, last + 1 - transfer.start)
    prices = selling.transfer_prices(tx, transfer, sold, now)
    slot_seconds = context.clock.slot_seconds
    found = schedule(transfer, sold.topology, context.rules, prices.firm, sold, slot_seconds, last, prices.ties)
    if isinstance(found, Refusal):
        raise Conflict(
            f"the transfer is refused: {found}",
            cheapest_price=found.cheapest_price,
            earliest_deadline=found.earliest_deadline,
            price_at_earliest_deadline=found.price_at_earliest_deadline,
        )
    return [Purchase(record.number, record.tenant, one, selling.transfer_terms(one)) for one in found.bookings]
