"""idc-pricing requests"""

import itertools
from typing import Annotated, Any, Optional

from typer import Argument, Option

from ..client import Client
from . import options
from .price_units import ShownPrices
from .terminal import in_currency, local_time, print_json, print_table, printable


def requests(
    name: Annotated[Optional[str], Argument(metavar="[ID]", help="Show this one alone.", show_default=False)] = None,
    state: Annotated[Optional[str], Option(help="pending, active, finished, priced-out or cancelled.")] = None,
    tenant: options.Tenant = None,
    limit: Annotated[int, Option(min=1, max=10**9, help="Show the newest so many.")] = 100,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    client = options.connect(url, token)
    if name:
        show(client, client.request(name, tenant), as_json)
        return
    newest_first = client.requests(state=state, tenant=tenant, order="newest")
    found = list(itertools.islice(newest_first, limit + 1))  # one more, to learn whether there are others
    has_more = len(found) > limit
    shown = list(reversed(found[:limit]))
    if as_json:
        print_json({"requests": shown, "more": has_more})
        return
    _print_requests(client, shown)
    if has_more:
        print("There are older ones; raise --limit to see them.")


def show(client: Client, request: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(request)
    else:
        _print_requests(client, [request])


def _print_requests(client: Client, found: list[dict[str, Any]]) -> None:
    if not found:
        print("No requests.")
        return
    prices = ShownPrices(client.status())
    charge_heading = in_currency("charge", found[0]["currency"])
    header = ["id", "state", "sites", "time", prices.heading("unit price"), "Mbit/s", "measured", charge_heading]
    print_table(header, [_row(request, prices) for request in found])
    for request in found:
        for remark in _remarks(request, prices):
            print(printable(f"{request['id']}: {remark}"))
    if not all(request["firm"] for request in found):
        print("Until a request is cleared, its price, rate and charge are those of the last tariff.")


def ends_of(terms: dict[str, Any]) -> str:
    """Return the sites of a request or of an order's terms, or the endpoints of a circuit."""
    circuit = terms.get("circuit")
    if not circuit:
        return f"{terms['src']} → {terms['dst']}"
    return " ↔ ".join(
        end["port"] if end["vlan"] is None else f"{end['port']}:{end['vlan']}" for end in circuit.values()
    )


def schedule_lines(transfer: dict[str, Any]) -> list[str]:
    parts = transfer.get("schedule") or []
    return [f"send {part['rate']:,.6g} Mbit/s from {local_time(part['starts_at'], part['ends_at'])}" for part in parts]


def _priced_slots(request: dict[str, Any], prices: ShownPrices) -> float:
    """Return the slots that a request's unit price is for: all of a term, or else its present contract."""
    priced = [contract for contract in request["contracts"] if contract["unit_price"] == request["unit_price"]]
    return prices.slots_paid_for(priced[0] if priced and not request.get("months") else request)


def _row(request: dict[str, Any], prices: ShownPrices) -> list[Any]:
    net_charge = request["charge"] - request["refund"] - request["credit"]
    return [
        request["id"],
        request["state"],
        ends_of(request),
        local_time(request["starts_at"], request["ends_at"]),
        prices.amount(request["unit_price"], _priced_slots(request, prices)),
        request["rate"],
        request["measured_rate"],
        net_charge,
    ]


def _remarks(request: dict[str, Any], prices: ShownPrices) -> list[str]:
    remarks = []
    if request["state"] == "priced-out" and request["unit_price"] is not None:
        price = prices.text(request["unit_price"], _priced_slots(request, prices))
        remarks.append(f"the price was {price}, which is over your limit")
    remarks += schedule_lines(request)
    if request["pending_change"]:
        remarks.append("what its change adds is bid for, and is decided just before it starts")
    if request["problem"]:
        remarks.append(request["problem"])
    if request["note"]:
        remarks.append(request["note"])
    return remarks
