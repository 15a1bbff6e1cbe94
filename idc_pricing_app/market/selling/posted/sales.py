"""What was bought at posted prices, read from the ledger. It is all that moves those prices."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from ....model.booking import Booking
from ....model.ledger_line import LineKind, Reason
from ....store import contracts, ledger
from ....store.database import Transaction

SOLD_BY = "posted"
_SALES = (Reason.PURCHASE, Reason.RAISE, Reason.EXTENSION)


class PostedSale(NamedTuple):
    line: int
    """The number of its charge in the ledger."""
    contract: int
    tenant: str
    src: str
    dst: str
    made_at: float
    booking: Booking
    micros: int


def sales_between(tx: Transaction, begin: float, end: float) -> list[PostedSale]:
    """Return what was bought between two times, oldest first, and as it was bought."""
    charges = [
        line
        for line in ledger.made_between(tx, LineKind.CHARGE, begin, end)
        if line.reason in _SALES and line.terms and line.terms.sold_by == SOLD_BY and line.unit_price
    ]
    paths = contracts.paths_of(tx, {line.contract for line in charges})
    sales = []
    for line in charges:
        assert line.number is not None
        booking = Booking(line.start_slot, line.end_slot, paths[line.contract], line.quantity, line.unit_price)
        sale = PostedSale(
            line.number, line.contract, line.tenant, line.src, line.dst, line.made_at, booking, line.micros
        )
        sales.append(sale)
    return sales


def refunded_shares(tx: Transaction, since: float) -> dict[int, float]:
    """Return the share of its charges that each contract has had back, of those refunded since some time."""
    refunds = ledger.made_between(tx, LineKind.REFUND, since, math.inf)
    refunded: Counter[int] = Counter()
    for line in refunds:
        refunded[line.contract] += line.micros
    charged: Counter[int] = Counter()
    for lines in ledger.of_requests(tx, {line.request for line in refunds}).values():
        for line in lines:
            if line.kind is LineKind.CHARGE:
                charged[line.contract] += line.micros
    return {number: min(micros / charged[number], 1.0) for number, micros in refunded.items() if charged[number]}
