"""Transfers in a file: booked one after another at a plan's tariff, in the room that it leaves."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...model.arrays import Floats
from ...model.errors import InputError, require_between
from ...model.load import Load, paths_document, window
from ...model.requests import Transfer
from ...model.topology import Route
from ..offer import Misfit
from ..plan import Plan
from ..registry import takes_options
from .schedule import Refusal, TransferSchedule, schedule

MAX_SLOTS = 10_000
_LATER_SLOTS = 288  # how far past its deadline a refusal looks for one that would work


def book_transfers(plan: Plan, transfers: Iterable[Transfer], slot_seconds: float = 300) -> list[dict[str, Any]]:
    """Return each transfer's schedule or refusal, as ``solve --json`` prints it."""
    transfers = list(transfers)
    market = plan.market
    require_between("slot_seconds", slot_seconds, 1, 86400)
    if not transfers:
        return []
    if not takes_options(plan.scheme):
        raise Misfit(f"{plan.scheme} takes fixed requests only, and {transfers[0].id} is a transfer; use item or route")
    first = min(transfer.start for transfer in transfers)
    slots = max(transfer.deadline for transfer in transfers) + 1 - first
    if slots > MAX_SLOTS:
        raise InputError(f"the transfers span {slots:,} slots, over the limit of {MAX_SLOTS:,}")
    planned_mbps = window(plan.load.rates, plan.load.first, first, slots + _LATER_SLOTS, 0.0)
    contracted_mbps = window(market.sold.rates, market.sold.first, first, slots + _LATER_SLOTS, 0.0)
    sold = Load(market.topology, first, planned_mbps + contracted_mbps)

    def prices(route: Route, first: int, slots: int) -> Floats:
        return market.rules.clip(plan.tariff.by_slot(route, first, slots))

    documents = []
    for transfer in transfers:
        last = transfer.deadline + _LATER_SLOTS
        outcome = schedule(transfer, market.topology, market.rules, prices, sold, slot_seconds, last)
        if isinstance(outcome, TransferSchedule):
            for booking in outcome.bookings:
                sold.add(booking.paths, booking.start, booking.end, booking.rate)
        documents.append({"id": transfer.id, **_document(outcome)})
    return documents


def _document(outcome: TransferSchedule | Refusal) -> dict[str, Any]:
    if isinstance(outcome, Refusal):
        return {"promised": False, "charge": 0.0, "contracts": [], **outcome._asdict(), "reason": str(outcome)}
    contracts = [{**booking._asdict(), "paths": paths_document(booking.paths)} for booking in outcome.bookings]
    return {"promised": True, "charge": outcome.price, "contracts": contracts}
