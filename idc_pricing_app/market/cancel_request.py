"""Cancelling a request."""

from __future__ import annotations

from ..model.refusals import Conflict
from ..model.request_record import CANCELLED
from ..store import contracts, ledger, requests
from .context import Context
from .rules import billing
from .views import find


def cancel(context: Context, caller: str, request_id: str, now: float, tenant: str | None = None) -> int:
    """Cancel a request and return its number. Cancelling twice is the same as once."""
    with context.database.write() as tx:
        record, slot = find(tx, caller, request_id, tenant), context.clock.slot(now)
        if record.status == CANCELLED:
            return record.number
        if record.state(slot) not in ("pending", "active"):
            raise Conflict(f"request {request_id} is over, so there is nothing to cancel")
        requests.update(tx, {record.number: {"status": CANCELLED}})
        # A clearing has priced others round a transfer's capacity, so that stays paid for once its slot closes.
        refund_from = context.first_open(tx, now) if record.is_transfer else slot + 1
        sold = contracts.of_requests(tx, [record.number])[record.number]
        live = [contract for contract, _ in sold if contract.ends > now and not contract.settled]
        contracts.update(tx, {contract.number: {"ends": max(now, contract.begins)} for contract in live})
        ledger.enter(tx, [entry for contract in live for entry in billing.refund(contract, refund_from)], now)
        return record.number
