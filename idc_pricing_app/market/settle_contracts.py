"""Storing what the switches counted, and settling the contracts that have ended."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ..model.contract import Usage
from ..store import contracts, ledger
from .context import Context
from .rules import billing


def record_usage(context: Context, usage: Mapping[int, Usage], finished: Collection[int], now: float) -> None:
    """Store contracts' usage, and settle those that are finished: credit the time that was not served."""
    with context.database.write() as tx:
        contracts.save_usage(tx, usage)
        ended = [
            (contract, billing.final_usage(contract, used)) for contract, used in contracts.unsettled(tx, finished)
        ]
        ledger.enter(tx, [entry for contract, used in ended for entry in billing.credit(contract, used)], now)
        contracts.save_usage(tx, {contract.number: used for contract, used in ended}, settled=True)
