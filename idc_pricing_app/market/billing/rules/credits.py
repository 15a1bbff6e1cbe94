"""What is credited for time that was not served. A contract is settled after it ends."""

from __future__ import annotations

from ....model.clock import Clock
from ....model.contract import GRACE_SECONDS, Contract, Usage
from ....model.ledger_line import LedgerLine, LineKind, Reason
from ....model.months import by_month
from .paid import Paid


def final_usage(contract: Contract, usage: Usage) -> Usage:
    """Return the usage of a contract that has ended. Time that nobody accounted for was not served."""
    unserved = usage.unserved_seconds + _last_gap(contract, usage)
    return usage._replace(served_until=contract.ends, unserved_seconds=unserved)


def _last_gap(contract: Contract, usage: Usage) -> float:
    return max(contract.ends - usage.served_until, 0)


def _cancelled_in_an_outage(contract: Contract, usage: Usage, clock: Clock) -> bool:
    """A gap too brief to be credited is no outage, unless the contract had no route or had never been served."""
    if contract.ends >= clock.begins(contract.end_slot + 1):
        return False
    never_served = usage.problem is not None and usage.served_until <= contract.begins
    return contract.stranded or never_served or _last_gap(contract, usage) > GRACE_SECONDS


def unserved_share(contract: Contract, usage: Usage, clock: Clock) -> float:
    """Return the share of the time sold in which a contract was not served.

    If it was cancelled during an outage, the outage counts as lasting to the end of that time.
    """
    if not contract.stands:
        return 0.0
    sold_until = clock.begins(contract.end_slot + 1)
    seconds = usage.unserved_seconds + _last_gap(contract, usage)
    if _cancelled_in_an_outage(contract, usage, clock):
        seconds += sold_until - contract.ends
    return min(seconds / (sold_until - contract.begins), 1.0)


def for_outages(
    paid: Paid, contract: Contract, usage: Usage, last_slot: int, clock: Clock, now: float
) -> list[LedgerLine]:
    """Return the credits for a contract that has ended. ``last_slot`` is that of its request."""
    lines = _credit(paid, contract.start_slot, contract.end_slot, unserved_share(contract, usage, clock), now)
    if contract.term:  # an outage makes no later month free
        _, last_slot = next(by_month(clock, contract.start_slot, max(last_slot, contract.end_slot)))
    if contract.stands and last_slot > contract.end_slot and _cancelled_in_an_outage(contract, usage, clock):
        lines += _credit(paid, contract.end_slot + 1, last_slot, 1.0, now)  # its later parts ended with it
    return lines


def _credit(paid: Paid, first: int, last: int, share: float, now: float) -> list[LedgerLine]:
    lines = [
        charge.reverse(LineKind.CREDIT, Reason.NOT_SERVED, run._replace(mbps=run.mbps * share), now)
        for charge in paid.charges
        for run in charge.mbps(first, last).runs()
        if share
    ]
    return [line for line in lines if line.micros]
