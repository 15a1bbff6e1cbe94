"""What is refunded when a tenant gives something back.

Each charge says until when it is refundable, which is its own start at the latest. After that, what is given back stays
paid for. A refund for the rest of a running contract would make a long booking, cut short, the cheapest way to buy a
short one, where a ceiling holds its price down.
"""

from __future__ import annotations

import numpy as np

from ....model.booking import Booking
from ....model.clock import DAY_SECONDS
from ....model.contract import Contract
from ....model.ledger_line import LedgerLine, LineKind, Reason
from ....model.steps import Run, Steps
from .paid import Charge, Paid, less


def for_lowering(paid: Paid, first: int, last: int, kept_mbps: float, reason: Reason, now: float) -> list[LedgerLine]:
    """Return the refunds for keeping only some Mbit/s in some slots. The newest charges are given back first."""
    lines = []
    surplus = less(paid.mbps(first, last), Steps.of(Run(first, last, kept_mbps)))
    for charge in reversed(paid.charges):
        if not _is_refundable(charge, now):
            continue
        given_back = charge.mbps(first, last).combined(surplus, np.minimum)
        surplus = less(surplus, given_back)
        for run in given_back.runs():
            lines.append(charge.reverse(LineKind.REFUND, reason, run, now, charge.terms.cancel_fee))
    return lines


def for_ending(
    paid: Paid, ended: list[Contract], reason: Reason, now: float, *, by_the_market: bool = False
) -> list[LedgerLine]:
    """Return the refunds for giving up some of a request's contracts, which are in order of time."""
    lines = []
    for contract in ended:
        # A term's month is stranded if its first slot has no route, which says little of the rest.
        is_long = contract.term and contract.ends - contract.begins > DAY_SECONDS
        if contract.stranded and now <= contract.begins and (by_the_market or not is_long):
            lines += _in_full(paid, contract, now)
    if ended:
        lines += for_lowering(paid, ended[0].start_slot, ended[-1].end_slot, 0.0, reason, now)
    return lines


def for_buying_again(paid: Paid, booking: Booking, now: float) -> list[LedgerLine]:
    """Return the refunds that keep an extension from paying twice.

    Slots that are still paid for are taken back before anything is bought. But where a refund has left a gap before
    them, the extension buys them along with the gap.
    """
    lines = []
    unmatched = Steps.of(Run(booking.start, booking.end, booking.rate))
    for charge in reversed(paid.charges):
        paid_twice = charge.mbps(booking.start, booking.end).combined(unmatched, np.minimum)
        unmatched = less(unmatched, paid_twice)
        for run in paid_twice.runs():
            lines.append(charge.reverse(LineKind.REFUND, Reason.BOUGHT_AGAIN, run, now))
    return lines


def _in_full(paid: Paid, contract: Contract, now: float) -> list[LedgerLine]:
    """A contract that has no route costs nothing to give up before its start, since waiting would cost nothing."""
    return [
        charge.reverse(LineKind.REFUND, Reason.NO_ROUTE, run, now)
        for charge in paid.charges
        for run in charge.mbps(contract.start_slot, contract.end_slot).runs()
    ]


def _is_refundable(charge: Charge, now: float) -> bool:
    return now < charge.terms.refundable_before and charge.terms.cancel_fee < 1
