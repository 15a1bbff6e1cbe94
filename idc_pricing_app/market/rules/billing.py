"""Charges, refunds and credits. A contract is charged when it is made, and settled after it ends."""

from __future__ import annotations

from ...model.contract import Contract, Usage
from ...model.money import CHARGE, CREDIT, REFUND, Entry, charge_micros, share_micros


def charge(contract: Contract) -> Entry:
    return Entry(contract.number, CHARGE, charge_micros(contract.unit_price, contract.rate_mbps))


def refund(contract: Contract, refund_from: int) -> list[Entry]:
    """Return the refund for a cancelled contract: all but its fee, if it starts in slot ``refund_from`` or later.

    A unit price is clipped, so refunding part of a contract would make a long booking, cancelled
    early, the cheapest way to buy a short one.
    """
    micros = charge(contract).micros
    fee = 0 if contract.cancel_fee is None else max(share_micros(micros, contract.cancel_fee, 1), min(micros, 1))
    return [Entry(contract.number, REFUND, micros - fee)] if contract.start_slot >= refund_from else []


def final_usage(contract: Contract, usage: Usage) -> Usage:
    """Return the usage of a contract that has ended. Time that nobody accounted for was not served."""
    unserved = usage.unserved_seconds + max(contract.ends - usage.served_until, 0)
    return usage._replace(served_until=contract.ends, unserved_seconds=unserved)


def credit(contract: Contract, usage: Usage) -> list[Entry]:
    """Return the credit for the time in which a contract was not served."""
    if contract.ends <= contract.begins:
        return []
    micros = share_micros(charge(contract).micros, usage.unserved_seconds, contract.ends - contract.begins)
    return [Entry(contract.number, CREDIT, micros)] if micros else []
