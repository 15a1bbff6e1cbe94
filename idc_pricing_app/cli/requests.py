"""idc-pricing requests"""

import itertools
from typing import Annotated, Any, Optional

from typer import Argument, Option

from . import options as o
from .terminal import in_currency, local_time, print_json, print_table, printable


def requests(
    name: Annotated[Optional[str], Argument(metavar="[ID]", help="Show this one alone.", show_default=False)] = None,
    state: Annotated[Optional[str], Option(help="pending, active, finished, priced-out or cancelled.")] = None,
    tenant: o.Tenant = None,
    limit: Annotated[int, Option(min=1, max=10**9, help="Show the newest so many.")] = 100,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    client = o.connect(url, token)
    if name:
        show(client.request(name, tenant), as_json)
        return
    found = list(itertools.islice(client.requests(state=state, tenant=tenant, order="newest"), limit + 1))
    if as_json:
        print_json({"requests": found[:limit][::-1], "more": len(found) > limit})
        return
    _print(found[:limit][::-1])
    if len(found) > limit:
        print("There are older ones; raise --limit to see them.")


def show(request: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(request)
    else:
        _print([request])


def _print(found: list[dict[str, Any]]) -> None:
    if not found:
        print("No requests.")
        return
    print_table(
        [
            "id",
            "state",
            "sites",
            "time",
            "unit price",
            "Mbit/s",
            "measured",
            in_currency("charge", found[0]["currency"]),
        ],
        (
            [
                *(r["id"], r["state"], f"{r['src']} → {r['dst']}", local_time(r["starts_at"], r["ends_at"])),
                *(r["unit_price"], r["rate"], r["measured_rate"], r["charge"] - r["refund"] - r["credit"]),
            ]
            for r in found
        ),
    )
    for request in found:
        missed = request["state"] == "priced-out" and request["unit_price"] is not None
        missed = missed and f"the price was {request['unit_price']:,.6g} per Mbit/s, which is over your limit"
        waiting = request["pending_change"] and "what its change adds is bid for, and is decided just before it starts"
        for remark in filter(None, (missed, waiting, request["problem"], request["note"])):
            print(printable(f"{request['id']}: {remark}"))
    if not all(request["firm"] for request in found):
        print("Until a request is cleared, its price, rate and charge are those of the last tariff.")
