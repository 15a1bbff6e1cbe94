"""A demand's steps of price and rate, such as 30:500 45:200."""

from __future__ import annotations

import re
from typing import Any

from ...model.errors import InputError
from .amounts import Money
from .data import is_data_unit, rate

_PLAIN_STEPS = re.compile(r"(?:\d+(?:\.\d+)?:\d+(?:\.\d+)?(?: |$))+")
_BETWEEN_STEPS = re.compile(r" ?[;|] ?|,? (?=[^ :]{0,8}\d[^:]{0,60}:)")  # a space counts only before a price
_TWO_NUMBERS = re.compile(r"\d \d")


def split_steps(cell: Any) -> list[list[Any]]:
    """Return the prices and rates, unread, of ``price:rate price:rate`` or of a list of pairs."""
    pairs = cell
    if isinstance(cell, str):
        text = re.sub(r" ?: ?", ":", " ".join(cell.split()))
        pairs = [step.split(":") for step in _BETWEEN_STEPS.split(text)]
    if not isinstance(pairs, list) or not all(map(_is_step, pairs)):
        raise InputError(f"{cell!r:.60} is not steps of price and rate, such as 30:500 45:200", "demand")
    return pairs


def _is_step(pair: Any) -> bool:
    return isinstance(pair, list) and len(pair) == 2 and not _TWO_NUMBERS.search(f"{pair[0]}:{pair[1]}")


def steps(cell: Any, money: Money | None = None, mark: str | None = ".", unit: str = "") -> list[list[float]]:
    """Read a table. ``unit`` is that of its rates, of its prices, or of both as in ``$:Gbps``."""
    is_plain = mark == "." and not unit and isinstance(cell, str) and _PLAIN_STEPS.fullmatch(cell)
    if is_plain:  # as most cells of a large file are
        return [list(map(float, step.split(":"))) for step in cell.split()]
    price_unit, rate_unit = _units_of_price_and_rate(unit)
    money = money or Money()
    table = []
    for price_text, rate_text in split_steps(cell):
        price = money.amount(price_text, "demand", mark, price_unit, per_rate=True)
        mbps = rate(rate_text, "demand", mark, rate_unit)
        table.append([price, mbps])
    return table


def _units_of_price_and_rate(unit: str) -> tuple[str, str]:
    if ":" not in unit and not is_data_unit(unit):
        return _unless_a_label(unit), ""
    price_unit, _, rate_unit = unit.rpartition(":")
    return _unless_a_label(price_unit), _unless_a_label(rate_unit)


def _unless_a_label(unit: str) -> str:
    """A header such as "demand (price:rate)" gives the order, and no units."""
    unit = unit.strip()
    return "" if unit.casefold() in ("price", "rate") else unit
