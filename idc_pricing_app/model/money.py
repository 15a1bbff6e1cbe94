"""Money is whole millionths. Each charge and credit is rounded once, half to even."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

_MICROS = 10**6

CHARGE, REFUND, CREDIT = "charge", "refund", "credit"


class Entry(NamedTuple):
    """A line of the ledger."""

    contract: int
    kind: str
    micros: int


def charge_micros(unit_price: float, rate_mbps: float) -> int:
    """Multiply the two numbers exactly as the API prints them."""
    return round(Fraction(repr(float(unit_price))) * Fraction(repr(float(rate_mbps))) * _MICROS)


def share_micros(micros: int, part: float, whole: float) -> int:
    return round(micros * min(Fraction(part) / Fraction(whole), Fraction(1))) if whole > 0 else micros


def amount(micros: int) -> Decimal:
    return Decimal(micros).scaleb(-6)


class Currency(NamedTuple):
    """An ISO 4217 code, if the operator has named one, and the decimals of its minor unit."""

    code: str | None = None
    digits: int = 2

    def minor(self, micros: int) -> int:
        return round(Fraction(micros * 10**self.digits, _MICROS))

    def amount(self, minor: int) -> Decimal:
        return Decimal(minor).scaleb(-self.digits)

    def text(self, micros: int) -> str:
        return f"{amount(micros).normalize():,f} {self.code or ''}".strip()
