"""Storing what the switches counted, settling the contracts that have ended, and making up what transfers lost."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ...model.contract import Contract, Usage
from ...model.ledger_line import Reason, SaleTerms
from ...model.request_record import RequestRecord
from ...model.requests import Transfer
from ...store import contracts, requests
from ...store.database import Transaction
from ..accounts.events import announce_service
from ..billing import ledger
from ..billing.rules import credits
from ..billing.rules.charges import Purchase
from ..context import Context
from ..requests.claims import rival_claims
from ..usage.history import sample_if_due
from .make import make_contracts
from .rules.make_up import lost_megabits, make_up

_MADE_UP = "volume that was lost to an outage is scheduled again, free"


def record_usage(context: Context, usage: Mapping[int, Usage], finished: Collection[int], now: float) -> None:
    """Store contracts' usage, and settle those that are finished: credit the time that was not served."""
    with context.database.write() as tx:
        announce_service(tx, usage, now)
        contracts.save_usage(tx, usage)
        sample_if_due(context, tx, now)
        final = {}
        for contract, used in contracts.unsettled(tx, finished):
            _credit(context, tx, contract, used, now)
            final[contract.number] = credits.final_usage(contract, used)
        contracts.save_usage(tx, final, settled=True)
        fell_short = [number for number, used in {**usage, **final}.items() if used.unserved_seconds]
        for record in requests.sold_transfers(tx, fell_short):
            _make_up(context, tx, record, now)


def _credit(context: Context, tx: Transaction, contract: Contract, usage: Usage, now: float) -> None:
    if credits.unserved_share(contract, usage, context.clock) > 0:
        paid = ledger.paid_for(tx, contract.request)
        last_slot = requests.numbered(tx, contract.request).last_slot
        ledger.enter(context, tx, credits.for_outages(paid, contract, usage, last_slot, context.clock, now))


def _make_up(context: Context, tx: Transaction, record: RequestRecord, now: float) -> None:
    transfer = record.asked
    assert isinstance(transfer, Transfer)
    sold = contracts.of_requests(tx, [record.number])[record.number]
    first = context.first_open(tx, now)
    lost = lost_megabits(transfer, sold)
    if lost <= 0 or first > transfer.deadline:
        return
    # It may claim its packets up to the next request that claims them too.
    rivals = rival_claims(tx, record, record.last_slot + 1, transfer.deadline)
    last = min([transfer.deadline, *(claim.first_slot - 1 for claim in rivals)])
    load = context.load(tx, first, max(last + 1 - first, 0))
    own = [contract for contract, _ in sold]
    found = make_up(transfer, lost, own, load, context.rules.utilization, context.clock.slot_seconds)
    if not found.bookings and not found.raised:
        return

    paid = ledger.paid_for(tx, record.number)
    contracts.save(tx, [paid.repriced(contract) for contract in found.raised])
    free = SaleTerms(paid.charges[0].terms.sold_by, cancel_fee=0.0, refundable_before=now)
    purchases = [Purchase(record.number, record.tenant, booking, free, Reason.MAKE_UP) for booking in found.bookings]
    make_contracts(context, tx, purchases, now)
    last_slot = max([record.last_slot, *(booking.end for booking in found.bookings)])
    requests.save(tx, record._replace(last_slot=last_slot, note=_MADE_UP))
