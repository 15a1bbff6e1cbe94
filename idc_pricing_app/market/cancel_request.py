"""Cancelling a request."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..model.contract import Contract
from ..model.refusals import Conflict
from ..model.request_record import CANCELLED, RequestRecord
from ..store import contracts, ledger, requests
from ..store.database import Transaction
from .announce import decide
from .context import Context
from .price_cache import PriceCache
from .rules import billing
from .views import Views, find


def cancel(
    context: Context, prices: PriceCache, caller: str, request_id: str, now: float, tenant: str | None = None
) -> dict[str, Any]:
    """Cancel a request and return it as callers see it. Cancelling twice is the same as once."""
    views = Views(context, prices)
    with context.database.write() as tx:
        record, slot = find(tx, caller, request_id, tenant), context.clock.slot(now)
        if record.status == CANCELLED:
            return views.numbered(tx, record.number, now)
        if record.state(slot) not in ("pending", "active"):
            raise Conflict(f"request {request_id} is over, so there is nothing to cancel")
        end_request(context, tx, record, now)
        return views.numbered(tx, record.number, now)


def end_request(
    context: Context, tx: Transaction, record: RequestRecord, now: float, reason: str | None = None
) -> None:
    """End an open request. With a ``reason`` it is the operator's doing, and the time that is left costs nothing."""
    requests.delete(tx, [addition.number for addition in requests.additions_to(tx, [record])])
    decide(tx, {record.number: {"status": CANCELLED, **({"note": reason} if reason else {})}}, now)
    # A clearing has priced others round a transfer's capacity, so that stays paid for once its slot closes.
    cleared_round = record.is_transfer and not context.posts_prices
    refund_from = context.first_open(tx, now) if cleared_round else context.clock.slot(now) + 1
    live = contracts.standing(tx, record.number, now)
    end_contracts(tx, [c._replace(detour=()) for c in live] if reason else live, refund_from, now)


def end_contracts(tx: Transaction, live: Sequence[Contract], refund_from: int, now: float) -> None:
    contracts.update(tx, {c.number: {"ends": max(now, c.begins), "detour": c.detour} for c in live})
    for contract in live:
        cut_off = contract.detour == () and now <= contract.begins
        ledger.amend(tx, billing.refund(contract, refund_from, cut_off=cut_off), now)
