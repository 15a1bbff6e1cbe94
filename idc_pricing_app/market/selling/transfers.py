"""Booking a transfer. It is answered at once, whatever the way of selling."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...model.clock import Clock
from ...model.refusals import Conflict
from ...model.request_record import RequestRecord
from ...model.requests import Transfer
from ...pricing.transfers.schedule import Refusal, TransferSchedule, schedule
from ...store.database import Transaction
from ..billing.rules.charges import Purchase
from .way_of_selling import WayOfSelling


def book_transfer(selling: WayOfSelling, tx: Transaction, record: RequestRecord, now: float) -> list[Purchase]:
    """Return what it buys. This writes nothing."""
    assert isinstance(record.asked, Transfer)
    bookings = cheapest_schedule(selling, tx, record.asked, now).bookings
    return [Purchase(record.number, record.tenant, one, selling.transfer_terms(one)) for one in bookings]


def cheapest_schedule(selling: WayOfSelling, tx: Transaction, transfer: Transfer, now: float) -> TransferSchedule:
    """Return the cheapest schedule that fits, or raise Conflict with what would work."""
    context = selling.context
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
    return found


def schedule_document(clock: Clock, parts: Iterable[tuple[int, int, float]]) -> list[dict[str, Any]]:
    """Return when to send, and how fast. Each part is a first slot, a last slot and Mbit/s."""
    return [{**clock.span(start, end), "rate": rate_mbps} for start, end, rate_mbps in parts]
