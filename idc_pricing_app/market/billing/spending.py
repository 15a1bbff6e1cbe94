"""Holding tenants to their monthly caps. It counts as an invoice does: charges, less refunds and credits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from ...model.booking import Booking
from ...model.clock import MONTH
from ...model.invoice import InvoiceName
from ...model.money import amount, charge_micros
from ...model.refusals import Conflict
from ...store.database import Transaction
from ..context import Context
from .invoices import spent_micros


class Spending:
    """What the tenants have left, within one transaction."""

    def __init__(self, context: Context, tx: Transaction) -> None:
        self._context = context
        self._tx = tx
        self._left_micros: dict[InvoiceName, int] = {}

    def take(self, tenant: str, bookings: Iterable[Booking]) -> None:
        """Count a purchase that is not yet in the ledger, or raise Conflict."""
        if self._cap(tenant) is not None:
            self.take_on(tenant, [(self._context.billing_day(self._tx, one.start), one) for one in bookings])

    def take_on(self, tenant: str, billed: Iterable[tuple[str, Booking]]) -> None:
        """Do the same for bookings that each come with the date on which they are billed."""
        if self._cap(tenant) is None:
            return
        costs: Counter[InvoiceName] = Counter()
        for day, booking in billed:
            costs[InvoiceName(day[:MONTH], tenant)] += charge_micros(booking.unit_price, booking.rate)
        for month, micros in costs.items():
            self._require(month, micros, f"it costs {self._context.currency.text(micros)}")
        for month, micros in costs.items():
            self._left_micros[month] -= micros

    def require_some(self, tenant: str, slot: int) -> None:
        """Refuse a bid, whose charge is not known yet, if nothing at all is left."""
        self.require_some_on(tenant, self._context.billing_day(self._tx, slot))

    def require_some_on(self, tenant: str, day: str) -> None:
        """Do the same for a bid that would be billed on some date."""
        if self._cap(tenant) is not None:
            self._require(InvoiceName(day[:MONTH], tenant), 1, "it cannot be paid for")

    def _cap(self, tenant: str) -> float | None:
        known = self._context.directory(self._tx).tenants.get(tenant)
        return None if known is None else known.keys.monthly_cap

    def _require(self, month: InvoiceName, micros: int, problem: str) -> None:
        if month not in self._left_micros:
            cap_micros = charge_micros(self._cap(month.tenant) or 0.0, 1)
            self._left_micros[month] = max(cap_micros - spent_micros(self._tx, month), 0)
        left = self._left_micros[month]
        if micros > left:
            raise Conflict(
                f"{problem}, and {self._context.currency.text(left)} is left of your spending cap for {month.period}",
                cap_left=float(amount(left)),
            )
