"""A line of the ledger. It is never changed: a refund or a credit is a later line that names it."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class LineKind(str, Enum):
    CHARGE = "charge"
    REFUND = "refund"
    CREDIT = "credit"


class Reason(str, Enum):
    # Charges
    PURCHASE = "purchase"
    RAISE = "raise"
    EXTENSION = "extension"
    MAKE_UP = "make-up"
    """Volume that a transfer lost to an outage, sent again free."""
    CONTINUATION = "continuation"
    """The later part of a changed contract. Only a store from before format 3 has these."""
    # Refunds
    LOWERED = "lowered"
    SHORTENED = "shortened"
    CANCELLED = "cancelled"
    NO_ROUTE = "no-route"
    BOUGHT_AGAIN = "bought-again"
    """It was still paid for, and an extension has bought it anew."""
    # Credits
    NOT_SERVED = "not-served"
    MANUAL = "manual"
    """The operator gave it. It has no request, and its quantity is 1."""


class SaleTerms(NamedTuple):
    """What a charge was agreed under. They hold whatever the config says later."""

    sold_by: str
    """The name of the way of selling."""
    cancel_fee: float
    """The share that is kept of what is given back. At 1, nothing is refunded."""
    refundable_before: float
    """Unix time."""
    slot_prices: tuple[float, ...] | None = None
    """What each of its first slots adds to the unit price. Any later ones share the rest equally."""
    term: bool = False
    """Whether it is for a month of a term or of a far booking."""
    turn: tuple[int, float] | None = None
    """A slot at which a term passes a whole month, and the factor by which slots weigh more from there on."""
    months: float | None = None
    """For a term: how many monthly prices it is."""


class LedgerLine(NamedTuple):
    """``quantity`` Mbit/s in slots ``start_slot`` to ``end_slot``. Quantity × unit price is the amount, ``micros``."""

    kind: LineKind
    reason: Reason
    tenant: str
    request: int | None
    contract: int | None
    src: str | None
    dst: str | None
    day: str
    """The date of the invoice that it is on."""
    made_at: float
    start_slot: int
    end_slot: int
    quantity: float
    unit_price: float
    micros: int
    terms: SaleTerms | None = None
    """Of a charge."""
    reverses: int | None = None
    """Of a refund or a credit: the number of its charge."""
    number: int | None = None
    """It gets one when it is stored."""
    note: str | None = None
    """Of a manual credit: the operator's reason."""

    @property
    def signed_micros(self) -> int:
        if self.kind is LineKind.CHARGE:
            return self.micros
        return -self.micros


class Subject(NamedTuple):
    """What an invoice says of a line's request."""

    id: str | None
    reference: str | None
    is_circuit: bool
