"""The units in which carriers and clouds state prices, such as EUR/Mbps/month and EUR/GB."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal

_DIGITS_KEPT = 13  # so that a price comes back from a conversion as it was written
_DIGITS_SHOWN = 4


@dataclass(frozen=True)
class TradeUnit:
    """What a price is for. A rate for a time and a volume are both some megabits, if the rate is used in full."""

    per: str
    """As ``Mbps/month`` or ``GB``."""
    megabits: float
    currency: str | None = None

    @property
    def label(self) -> str:
        return f"{self.currency}/{self.per}" if self.currency else f"per {self.per}"

    def to_unit_price(self, amount: float, seconds: float) -> float:
        """Return what 1 Mbit/s costs for some seconds, at an amount in this unit."""
        return amount * (seconds / self.megabits)

    def from_unit_price(self, unit_price: float, seconds: float) -> float:
        """Return the amount in this unit at which 1 Mbit/s costs ``unit_price`` for some seconds."""
        amount = unit_price * self.megabits / seconds
        return float(f"{amount:.{_DIGITS_KEPT}g}")

    def text(self, unit_price: float, seconds: float) -> str:
        amount = self.from_unit_price(unit_price, seconds)
        return f"{rounded_amount(amount):,f} {self.label}"


def rounded_amount(amount: float) -> Decimal:
    """Return an amount with two decimals, or with as many more as show four digits of it."""
    shortest = Decimal(f"{amount:.{_DIGITS_SHOWN}g}")
    decimals = len(f"{shortest:f}".partition(".")[2])
    return Decimal(f"{amount:.{max(decimals, 2)}f}")
