"""Entering sales as contracts with their charges."""

from __future__ import annotations

from collections.abc import Sequence

from ..store import contracts, ledger
from ..store.database import Transaction
from .context import Context
from .rules import billing
from .rules.contracts import Sold, contracts_for


def make_contracts(context: Context, tx: Transaction, sales: Sequence[Sold], now: float) -> None:
    if sales:
        numbers = contracts.take_numbers(tx, len(sales))
        meters = context.live.meters_in_use(tx, context.clock.slot(now))
        made = contracts_for(
            sales, numbers, meters, context.clock, now, context.market.cancel_fee if context.posts_prices else None
        )
        contracts.add(tx, made)
        ledger.enter(tx, [billing.charge(contract) for contract in made], now)
