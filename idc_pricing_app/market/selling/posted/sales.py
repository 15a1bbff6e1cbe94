"""What was bought at posted prices, read from the ledger. It is all that moves those prices."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from ....model.booking import Booking
from ....model.ledger_line import LedgerLine, LineKind, Reason
from ....model.load import is_two_way
from ....pricing.seller.interface import Sale
from ....store import contracts, ledger
from ....store.database import Transaction

SOLD_BY = "posted"
_SALES = (Reason.PURCHASE, Reason.RAISE, Reason.EXTENSION)


class PostedSale(NamedTuple):
    line: int
    """The number of its charge in the ledger."""
    contract: int
    made_at: float
    booking: Booking
    micros: int

    @property
    def sale(self) -> Sale:
        """All that the seller is told of it."""
        return Sale.of(self.line, self.booking)

    @property
    def sales_by_direction(self) -> list[Sale]:
        """A circuit is demand in both directions, and each pays half."""
        sale = self.sale
        if not is_two_way(self.booking.paths):
            return [sale]
        return [sale._replace(route=route, unit_price=sale.unit_price / 2) for route, _ in self.booking.paths]


def _is_at_the_tariff(line: LedgerLine) -> bool:
    terms = line.terms
    return bool(line.reason in _SALES and line.unit_price and terms and terms.sold_by == SOLD_BY and not terms.term)


def term_micros_since(tx: Transaction, begin: float) -> int:
    """Return what terms have been charged since some time, less what has been refunded of that."""
    charges = ledger.made_between(tx, LineKind.CHARGE, begin, math.inf)
    micros = {line.number: line.micros for line in charges if line.terms and line.terms.term}
    refunds = ledger.made_between(tx, LineKind.REFUND, begin, math.inf)
    return sum(micros.values()) - sum(line.micros for line in refunds if line.reverses in micros)


def sales_between(tx: Transaction, begin: float, end: float) -> list[PostedSale]:
    """Return what was bought between two times, oldest first, and as it was bought.

    Terms are left out. They pay one steady price for the most part, so they say nothing of the tariff.
    """
    charges = [line for line in ledger.made_between(tx, LineKind.CHARGE, begin, end) if _is_at_the_tariff(line)]
    paths = contracts.paths_of(tx, {line.contract for line in charges if line.contract})
    sales = []
    for line in charges:
        assert line.number is not None and line.contract is not None
        booking = Booking(line.start_slot, line.end_slot, paths[line.contract], line.quantity, line.unit_price)
        sale = PostedSale(line.number, line.contract, line.made_at, booking, line.micros)
        sales.append(sale)
    return sales


class Refund(NamedTuple):
    """All that has come back of one charge."""

    line: int
    contract: int
    micros: int
    share: float


def refunds_between(tx: Transaction, begin: float, end: float) -> list[Refund]:
    """Return the charges that had a refund between two times, each with all that it had back by the second."""
    refunds = ledger.made_between(tx, LineKind.REFUND, begin, end)
    reversed_lines = {line.reverses for line in refunds}
    found = []
    for lines in ledger.of_requests(tx, {line.request for line in refunds if line.request}).values():
        refunded: Counter[int | None] = Counter()
        for line in lines:
            if line.kind is LineKind.REFUND and line.made_at < end:
                refunded[line.reverses] += line.micros
        for line in lines:
            if line.number in reversed_lines and line.number and line.contract and line.micros:
                micros = refunded[line.number]
                found.append(Refund(line.number, line.contract, micros, min(micros / line.micros, 1.0)))
    return found
