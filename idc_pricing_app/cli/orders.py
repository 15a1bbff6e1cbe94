"""idc-pricing orders"""

from datetime import timedelta
from typing import Any

from . import options
from .requests import ends_of
from .terminal import local_time, print_json, print_table, printable

_DATE_LENGTH = len("2030-01-31T")
_HOURS_AND_MINUTES = len("14:00")


def orders(
    tenant: options.Tenant = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    found = list(options.connect(url, token).orders(tenant))
    if as_json:
        print_json({"orders": found})
    elif found:
        _print_orders(found)
    else:
        print("No standing orders.")


def show(order: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(order)
    else:
        _print_orders([order])
        print("It buys a whole horizon ahead. See each purchase, and any fee for cancelling it: idc-pricing requests")


def _recurrence(order: dict[str, Any]) -> str:
    if order["until"]:
        length = f"until {order['until'][:_HOURS_AND_MINUTES]}"
    else:
        length = f"for {timedelta(seconds=order['seconds'])}"
    if not order["rrule"]:
        return f"back to back, each {length}"
    time_of_day = order["first"][_DATE_LENGTH:][:_HOURS_AND_MINUTES]
    return f"{order['rrule']} at {time_of_day} {length}, {order['zone']}"


def _row(order: dict[str, Any]) -> list[Any]:
    sites = ends_of(order["terms"])
    next_to_buy = None
    if order["next_starts_at"]:
        next_to_buy = local_time(order["next_starts_at"], order["next_ends_at"])
    return [order["id"], order["state"], sites, _recurrence(order), next_to_buy]


def _print_orders(found: list[dict[str, Any]]) -> None:
    print_table(["id", "state", "sites", "when", "next to buy"], [_row(order) for order in found])
    for order in found:
        if order["note"]:
            print(printable(f"{order['id']}: {order['note']}"))
