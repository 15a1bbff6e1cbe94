"""Amounts of money, and the signs and codes of their currencies."""

from __future__ import annotations

import re
from typing import Any

from ...model.errors import InputError
from ..numbers import number
from .currencies import currency_code
from .data import is_data_unit, mbps_in
from .quantities import rounded, split

_DOLLARS = {"USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "TWD", "ARS", "CLP", "COP"}
_CODES_OF_SIGN = {
    "$": _DOLLARS, "DOLLAR": _DOLLARS,
    "US$": {"USD"}, "C$": {"CAD"}, "CA$": {"CAD"}, "A$": {"AUD"}, "AU$": {"AUD"},
    "NZ$": {"NZD"}, "S$": {"SGD"}, "HK$": {"HKD"}, "R$": {"BRL"},
    "€": {"EUR"}, "EURO": {"EUR"}, "£": {"GBP"}, "POUND": {"GBP"},
    "¥": {"JPY", "CNY"}, "KR": {"SEK", "NOK", "DKK", "ISK"},
    "₹": {"INR"}, "₩": {"KRW"}, "ZŁ": {"PLN"}, "₺": {"TRY"}, "₪": {"ILS"},
}  # fmt: skip
_PER = re.compile(r"(?i)/|(?<![a-z])per[\s_]")


class Money:
    """Reads amounts in one currency: the one that is given, or else whichever the first amounts name."""

    def __init__(self, currency: str | None = None) -> None:
        self._possible_codes = {currency} if currency else None
        self._name = currency

    def amount(
        self, value: Any, field: str, mark: str | None = ".", unit: str = "", *, per_rate: bool = False
    ) -> float:
        """Return an amount. With ``per_rate`` it is for one Mbit/s, and may be written for another unit of rate."""
        digits, own_unit = split(value)
        found = number(digits, mark, field)
        if not (own_unit or unit):
            return found
        own_sign, own_per = _sign_and_per(own_unit)
        column_sign, column_per = _sign_and_per(unit)
        for sign in (column_sign, own_sign):
            if sign:
                self._narrow_currency(sign, field)
        per = own_per or column_per
        if not per:
            return found
        if per_rate and is_data_unit(per):
            return rounded(found / mbps_in(per, field))
        meaning = "one Mbit/s over all of the time asked for" if per_rate else "the whole"
        raise InputError(f"cannot be given per {per!r:.40}; it is the amount for {meaning}", field)

    def _narrow_currency(self, sign: str, field: str) -> None:
        codes = _codes_of(sign, field)
        if self._possible_codes is not None:
            codes = codes & self._possible_codes
        if not codes:
            raise InputError(f"is in {sign}, but the currency is {self._name}, and money is not converted", field)
        self._possible_codes = codes
        self._name = self._name or sign


def _codes_of(sign: str, field: str) -> set[str]:
    """Return the currencies that a sign, a word or a code may stand for."""
    name = sign.upper().rstrip(".")
    codes = _CODES_OF_SIGN.get(name) or _CODES_OF_SIGN.get(name.removesuffix("S"))
    return codes or {currency_code(sign.strip("$ "), field)}


def _sign_and_per(unit: str) -> tuple[str, str]:
    """Return the two sides of a unit such as $/Mbps or EUR per Gbit/s."""
    sign, *per = _PER.split(unit, maxsplit=1)
    return sign.strip(" _"), "".join(per).strip(" ()")
