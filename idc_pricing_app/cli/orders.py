"""idc-pricing orders"""

from datetime import timedelta
from typing import Any

from . import options as o
from .terminal import local_time, print_json, print_table, printable


def orders(tenant: o.Tenant = None, url: o.Url = o.LOCAL, token: o.Token = None, as_json: o.AsJson = False) -> None:
    found = list(o.connect(url, token).orders(tenant))
    if as_json:
        print_json({"orders": found})
    elif found:
        _print(found)
    else:
        print("No standing orders.")


def show(order: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(order)
    else:
        _print([order])
        print("It buys a whole horizon ahead. See each purchase, and any fee for cancelling it: idc-pricing requests")


def _when(order: dict[str, Any]) -> str:
    length = f"until {order['until'][:5]}" if order["until"] else f"for {timedelta(seconds=order['seconds'])}"
    return (
        f"{order['rrule']} at {order['first'][11:16]} {length}, {order['zone']}"
        if order["rrule"]
        else f"back to back, each {length}"
    )


def _print(found: list[dict[str, Any]]) -> None:
    print_table(
        ["id", "state", "sites", "when", "next to buy"],
        (
            [
                *(order["id"], order["state"], "{src} → {dst}".format(**order["terms"]), _when(order)),
                order["next_starts_at"] and local_time(order["next_starts_at"], order["next_ends_at"]),
            ]
            for order in found
        ),
    )
    for order in found:
        if order["note"]:
            print(printable(f"{order['id']}: {order['note']}"))
