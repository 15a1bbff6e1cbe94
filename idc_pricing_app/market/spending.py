"""Holding tenants to their monthly caps. It counts as an invoice does: charges, less refunds and credits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

from ..model.clock import MONTH, iso
from ..model.money import amount, charge_micros
from ..model.refusals import Conflict
from ..pricing.transfers.schedule import Leg
from ..store import invoice_totals
from ..store.database import Transaction
from .context import Context


class Spending:
    """What the tenants have left, within one write transaction."""

    def __init__(self, context: Context, tx: Transaction) -> None:
        self._context, self._tx, tenants = context, tx, context.settings.config.tenants
        self.caps = {name: own.monthly_cap for name, own in tenants.items() if own.monthly_cap is not None}
        self._left: dict[tuple[str, str], int] = {}

    def take(self, tenant: str, legs: Iterable[Leg]) -> None:
        """Count a purchase that is not yet in the ledger, or raise Conflict."""
        if tenant in self.caps:
            costs = Counter[str]()
            for leg in legs:
                costs[self._month(leg.start)] += charge_micros(leg.unit_price, leg.rate)
            self.take_by_month(tenant, costs)

    def take_by_month(self, tenant: str, costs: Mapping[str, int]) -> None:
        if tenant in self.caps:
            for month, micros in costs.items():
                self._require(tenant, month, micros, f"it costs {self._context.currency.text(micros)}")
            self._left.update({(tenant, month): self._left[tenant, month] - micros for month, micros in costs.items()})

    def require_some(self, tenant: str, slot: int) -> None:
        """Refuse a bid, whose charge is not known yet, if nothing at all is left."""
        if tenant in self.caps:
            self._require(tenant, self._month(slot), 1, "it cannot be paid for")

    def _month(self, slot: int) -> str:
        return max(iso(self._context.clock.begins(slot)), self._context.first_open_day(self._tx))[:MONTH]

    def _require(self, tenant: str, month: str, micros: int, problem: str) -> None:
        if (tenant, month) not in self._left:
            spent = sum(r.total for r in invoice_totals.totals(self._tx, tenant, month, MONTH, 1, None))
            self._left[tenant, month] = max(charge_micros(self.caps[tenant], 1) - spent, 0)
        if micros > (left := self._left[tenant, month]):
            raise Conflict(
                f"{problem}, and {self._context.currency.text(left)} is left of your spending cap for {month}",
                cap_left=float(amount(left)),
            )
