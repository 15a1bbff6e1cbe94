"""Showing prices in the unit of the operator's price list, where there is one."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from ..client import Client
from ..files.numbers import PLAIN
from ..model.clock import MONTH_SECONDS
from ..model.trade_unit import TradeUnit, rounded_amount
from .terminal import say


class ShownPrices:
    """Made from a controller's status."""

    def __init__(self, status: dict[str, Any]) -> None:
        self._slot_seconds = status["slot_seconds"]
        self._unit = None
        unit = status.get("price_unit")
        if unit is not None:
            self._unit = TradeUnit(unit["per"], unit["megabits"], status["currency"])

    def slots_paid_for(self, priced: dict[str, Any]) -> float:
        """Return how many slots' prices are in the unit price of a quote, a request or a contract."""
        if priced.get("months"):
            return priced["months"] * MONTH_SECONDS / self._slot_seconds
        return priced["end"] + 1 - priced["start"]

    def heading(self, usual: str) -> str:
        """Return the heading of a column of prices."""
        return usual if self._unit is None else self._unit.label

    def amount(self, unit_price: float | None, slots: float) -> Decimal | float | None:
        """Return the price of one Mbit/s for some slots, as it goes under that heading."""
        if self._unit is None or unit_price is None:
            return unit_price
        return rounded_amount(self._unit.from_unit_price(unit_price, slots * self._slot_seconds))

    def text(self, unit_price: float, slots: float) -> str:
        if self._unit is None:
            return f"{unit_price:,.6g} per Mbit/s"
        return self._unit.text(unit_price, slots * self._slot_seconds)


def note_a_bare_limit(client: Client, limit: str | None) -> None:
    """With a price list the tables show prices in its unit, so a bare limit would be taken for one too."""
    if limit is None or not PLAIN.fullmatch(limit.strip()):
        return
    unit = client.status().get("price_unit")
    if unit is not None:
        say(
            f"note: a --price with no unit is for one Mbit/s over all of the time. "
            f'For the list\'s unit, write "{limit.strip()} {unit["label"]}"'
        )
