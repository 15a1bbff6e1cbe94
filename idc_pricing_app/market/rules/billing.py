"""Charges, refunds and credits. A contract is charged when it is made, and settled after it ends."""

from __future__ import annotations

from datetime import date, timedelta

from ...model.clock import Clock, iso
from ...model.contract import GRACE_SECONDS, Contract, Usage
from ...model.money import CHARGE, CREDIT, REFUND, Entry, charge_micros, share_micros


def charge(contract: Contract) -> Entry:
    return Entry(contract.number, CHARGE, charge_micros(contract.unit_price, contract.rate_mbps))


def refund(contract: Contract, refund_from: int, *, cut_off: bool) -> list[Entry]:
    """Return the refund for a cancelled contract: all but its fee, if it starts in slot ``refund_from`` or later.

    A unit price is clipped, so refunding part of a contract would make a long booking, cancelled
    early, the cheapest way to buy a short one. One that is ``cut_off`` by an outage before its
    start is refunded whole, since waiting would cost nothing either.
    """
    micros = charge(contract).micros
    if cut_off:
        return [Entry(contract.number, REFUND, micros)]
    return [refund_of(contract, micros - contract.carried_micros)] if contract.start_slot >= refund_from else []


def refund_of(contract: Contract, micros: int) -> Entry:
    """Return the refund for giving back a part of a contract that cost so much."""
    micros = max(micros, 0)
    fee = 0 if contract.cancel_fee is None else max(share_micros(micros, contract.cancel_fee, 1), min(micros, 1))
    return Entry(contract.number, REFUND, micros - fee)


def final_usage(contract: Contract, usage: Usage) -> Usage:
    """Return the usage of a contract that has ended. Time that nobody accounted for was not served."""
    unserved = usage.unserved_seconds + max(contract.ends - usage.served_until, 0)
    return usage._replace(served_until=contract.ends, unserved_seconds=unserved)


def credit(contract: Contract, usage: Usage, clock: Clock) -> list[Entry]:
    """Return the credit for the share of the time sold in which a contract was not served.

    If it was cancelled during an outage, the outage counts as lasting to the end of that time. A gap
    too brief to be credited is no outage, unless the contract had no route or had never been served.
    """
    if contract.ends <= contract.begins:
        return []
    sold_until, gap = clock.begins(contract.end_slot + 1), max(contract.ends - usage.served_until, 0)
    cut_off = contract.detour == () or (usage.problem and usage.served_until <= contract.begins)
    rest = sold_until - contract.ends if gap > GRACE_SECONDS or cut_off else 0
    micros = share_micros(charge(contract).micros, usage.unserved_seconds + gap + rest, sold_until - contract.begins)
    return [Entry(contract.number, CREDIT, micros)] if micros else []


def first_open_day(clock: Clock, last_closed_slot: int, kept_final: str) -> str:
    """Return the first date that can still get a contract. A late one for an earlier date is billed on this one.

    It follows the slots that have closed, and not the time, so that it never goes back. Where slots
    were reopened after a wrong clock, the dates before ``kept_final`` stay closed.
    """
    return max(iso(clock.begins(max(last_closed_slot - 1, 0)))[:10], kept_final)


def next_month(time: float) -> str:
    """Return the first date of the month after some time."""
    return (date.fromisoformat(iso(time)[:8] + "01") + timedelta(days=31)).replace(day=1).isoformat()
