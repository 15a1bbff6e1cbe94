"""Storing what the switches counted, settling the contracts that have ended, and making up what transfers lost."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ..model.contract import Usage
from ..model.request_record import RequestRecord
from ..model.requests import Transfer
from ..model.terms import request_from
from ..store import contracts, invoice_totals, ledger, requests
from ..store.database import Transaction
from .announce import announce_service
from .context import Context
from .make_contracts import make_contracts
from .rules import billing, make_up
from .rules.contracts import Sold


def record_usage(context: Context, usage: Mapping[int, Usage], finished: Collection[int], now: float) -> None:
    """Store contracts' usage, and settle those that are finished: credit the time that was not served."""
    clock = context.clock
    with context.database.write() as tx:
        announce_service(tx, usage, now)
        contracts.save_usage(tx, usage)
        ended = contracts.unsettled(tx, finished)
        ledger.enter(tx, [entry for contract, used in ended for entry in billing.credit(contract, used, clock)], now)
        final = {contract.number: billing.final_usage(contract, used) for contract, used in ended}
        contracts.save_usage(tx, final, settled=True)
        invoice_totals.add_settled(tx, final)
        short = [number for number, used in {**usage, **final}.items() if used.unserved_seconds]
        for record in requests.sold_transfers(tx, short):
            _make_up(context, tx, record, now)


def _make_up(context: Context, tx: Transaction, record: RequestRecord, now: float) -> None:
    transfer, sold = request_from(record.terms), contracts.of_requests(tx, [record.number])[record.number]
    assert isinstance(transfer, Transfer)
    first, lost = context.first_open(tx, now), make_up.lost_megabits(transfer, sold)
    if lost <= 0 or first > transfer.deadline:
        return
    # It may claim its packets up to the next request that claims them too.
    others = requests.claiming(tx, record._replace(first_slot=record.last_slot + 1, last_slot=transfer.deadline))
    last = min([transfer.deadline, *(other.first_slot - 1 for other in others if record.match.overlaps(other.match))])
    load, own = context.load(tx, first, max(last + 1 - first, 0)), [contract for contract, _ in sold]
    legs, raised = make_up.make_up(transfer, lost, own, load, context.rules.utilization, context.clock.slot_seconds)
    charges = {contract.number: contract.unit_price * contract.rate_mbps for contract in own}
    contracts.update(tx, {n: {"rate_mbps": rate, "unit_price": charges[n] / rate} for n, rate in raised.items()})
    make_contracts(context, tx, [Sold(record.number, leg) for leg in legs], now)
    if legs or raised:
        note = "volume that was lost to an outage is scheduled again, free"
        last_slot = max([record.last_slot, *(leg.end for leg in legs)])
        requests.update(tx, {record.number: {"last_slot": last_slot, "note": note}})
