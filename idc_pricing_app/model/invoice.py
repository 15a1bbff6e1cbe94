"""One tenant's bill for one month or day."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from .contract import total_received
from .money import Currency


class Totals(NamedTuple):
    """Money is in millionths."""

    contracts: int = 0
    charge: int = 0
    refund: int = 0
    credit: int = 0
    bytes_delivered: int = 0
    bytes_dropped: int = 0
    received_bytes: int | None = 0

    @property
    def total(self) -> int:
        return self.charge - self.refund - self.credit

    @classmethod
    def sum_of(cls, parts: Iterable[Totals]) -> Totals:
        *always_counted, received = zip(cls(), *parts)
        return cls._make([*map(sum, always_counted), total_received(received)])


class InvoiceName(NamedTuple):
    """The period is a month such as 2030-01, or a day such as 2030-01-31."""

    period: str
    tenant: str

    @property
    def number(self) -> str:
        """It follows from the period and the tenant alone, so it never changes."""
        return f"{self.period.replace('-', '')}-{self.tenant}"


class Heading(NamedTuple):
    """The parties' addresses, and the time zone of its period."""

    seller_address: str | None = None
    buyer_address: str | None = None
    zone: str = "UTC"


class Invoice(NamedTuple):
    name: InvoiceName
    seller: str
    currency: Currency
    totals: Totals
    final: bool
    heading: Heading = Heading()
