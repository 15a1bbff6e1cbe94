"""Money is whole millionths. Each line of the ledger is rounded once, half to even."""

from __future__ import annotations

from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

MICROS = 10**6
_EXACT = Context(prec=50)  # a float prints as 17 digits at most


def charge_micros(unit_price: float, rate_mbps: float) -> int:
    """Multiply the two numbers exactly as the API prints them."""
    product = _EXACT.multiply(Decimal(repr(float(unit_price))), Decimal(repr(float(rate_mbps))))
    return round(_EXACT.multiply(product, MICROS))


def amount(micros: int) -> Decimal:
    return Decimal(micros).scaleb(-6)


class Currency(NamedTuple):
    """An ISO 4217 code, if the operator has named one, and the decimals of its minor unit."""

    code: str | None = None
    digits: int = 2

    def minor(self, micros: int) -> int:
        return round(Fraction(micros * 10**self.digits, MICROS))

    def amount(self, minor: int) -> Decimal:
        return Decimal(minor).scaleb(-self.digits)

    def text(self, micros: int) -> str:
        return f"{amount(micros).normalize():,f} {self.code or ''}".strip()
