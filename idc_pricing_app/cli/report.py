"""idc-pricing report"""

from decimal import Decimal
from typing import Optional

from ..files import units
from ..model.money import charge_micros
from . import options
from .terminal import in_currency, local_time, print_json, print_table


def report(url: options.Url = options.LOCAL, token: options.Token = None, as_json: options.AsJson = False) -> None:
    found = options.connect(url, token).report()
    if as_json:
        print_json(found)
        return
    code = found["currency"]
    at_list = found["at_list"]
    period = local_time(found["starts_at"], found["ends_at"])
    print(f"Sales from {period}: {found['sales']:,}, without terms. Refunds are taken off, and credits are not.")
    rows = [["earned", _rounded(found["revenue"], code), None, None]]
    if at_list is not None:
        rows.append(["at the list", *(_rounded(at_list[name], code) for name in ("estimate", "low", "high"))])
    print_table(["", in_currency("revenue", code), "at least (5%)", "at most (95%)"], rows)
    print(_verdict(found["revenue"], at_list))
    if found.get("term_revenue"):
        print(f"Terms and far bookings add {_rounded(found['term_revenue'], code):,f}, over all of their months.")


def _rounded(amount: float, code: Optional[str]) -> Decimal:
    currency = units.currency(code)
    return currency.amount(currency.minor(charge_micros(amount, 1)))


def _verdict(revenue: float, at_list: Optional[dict[str, float]]) -> str:
    if at_list is None:
        return "The config has no price_list to compare with."
    if at_list["low"] == at_list["high"] == revenue:
        return "Everything was sold at the list."
    if at_list["low"] <= revenue <= at_list["high"]:
        return "That is too close to the list to tell them apart."
    gain = revenue / at_list["estimate"] - 1
    return f"That is about {abs(gain):.0%} {'more' if gain > 0 else 'less'} than the list would have earned."
