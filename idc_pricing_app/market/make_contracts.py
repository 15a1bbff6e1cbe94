"""Entering sales as contracts with their charges. Every sale comes through here, and is audited before it commits."""

from __future__ import annotations

from collections.abc import Sequence

from ..store import contracts, facts, ledger
from ..store.database import Transaction
from .context import Context
from .rules import audit, billing
from .rules.contracts import Sold, contracts_for


def make_contracts(context: Context, tx: Transaction, sales: Sequence[Sold], now: float) -> None:
    if not sales:
        return
    clock, fee = context.clock, context.market.cancel_fee if context.posts_prices else None
    first = max(min(sale.leg.start for sale in sales), clock.slot(now), facts.last_closed_slot(tx))
    slots = max(max(sale.leg.end for sale in sales) + 1 - first, 0)
    before, meters = context.load(tx, first, slots), context.live.meters_in_use(tx, clock.slot(now))
    made = contracts_for(sales, contracts.take_numbers(tx, len(sales)), meters, clock, now, fee)
    contracts.add(tx, made, context.first_open_day(tx))
    ledger.enter(tx, [billing.charge(contract) for contract in made], now)
    audit.check_capacity(before, context.load(tx, first, slots), context.rules.utilization)
    audit.check_charges(made, ledger.sums(tx, [contract.number for contract in made]))
