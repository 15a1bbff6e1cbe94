"""idc-pricing quote"""

from typing import Annotated, Any, Optional

from typer import Option

from . import options as o
from .price_units import ShownPrices
from .requests import schedule_lines
from .terminal import in_currency, local_time, print_json, print_table

_PARTS = {
    "list": "the list, or the default price",
    "learnt": "what sales have taught",
    "scarcity": "scarce room",
    "trial": "a trial of another price",
}


def quote(
    src: o.Src,
    dst: o.Dst,
    rate: o.Rate = None,
    start: o.Start = None,
    duration: o.Duration = None,
    until: o.Until = None,
    slots: o.Slots = None,
    deadline: o.Deadline = None,
    routes: o.Routes = None,
    max_hops: o.MaxHops = None,
    volume: Annotated[Optional[str], Option(help="A transfer: what to move by --deadline, as 2TB.")] = None,
    max_rate: Annotated[Optional[str], Option(help="A transfer: the highest rate at which you can send.")] = None,
    circuit: o.Circuit = False,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    client = o.connect(url, token)
    times = o.when(client, start=start, until=until, deadline=deadline)
    if circuit:
        src, dst = o.sites_of_endpoints(client, src, dst)
    found = client.quote(
        src,
        dst,
        circuit=circuit or None,
        volume=volume,
        max_rate=max_rate,
        rate=rate,
        duration=duration,
        slots=slots,
        routes=routes,
        max_hops=max_hops,
        **times,
    )
    if as_json:
        print_json(found)
        return
    if found.get("schedule"):
        _show_transfer(found)
        return
    shown = ShownPrices(client.status())
    slot_count = shown.slots_paid_for(found)
    cells = {
        "route": " → ".join(found["route"]),
        "time": local_time(found["starts_at"], found["ends_at"]),
        shown.heading("unit price"): shown.amount(found["unit_price"], slot_count),
        "per GB": found["price_per_gb"],
        in_currency("total", found["currency"]): found["total"],
    }
    if found.get("list_total") is not None:
        cells["at the list"] = found["list_total"]
    cells["Mbit/s left"] = "any" if found["available_mbps"] is None else found["available_mbps"]
    print_table(list(cells), [list(cells.values())])
    print(_standing(found, rate))
    if found.get("breakdown"):
        parts = [[words, shown.amount(found["breakdown"][part], slot_count)] for part, words in _PARTS.items()]
        print()
        print_table(["made up of", shown.heading("unit price")], parts)


def _show_transfer(found: dict[str, Any]) -> None:
    header = ["route", "time", "per GB", in_currency("total", found["currency"])]
    time = local_time(found["starts_at"], found["ends_at"])
    print_table(header, [[" → ".join(found["route"]), time, found["price_per_gb"], found["total"]]])
    print(*schedule_lines(found), sep="\n")
    print("Book it with that total as its budget, and you pay no more.")


def _standing(found: dict[str, Any], rate: Optional[str]) -> str:
    if found["note"]:
        return found["note"]
    if rate and found["total"] is None:
        return "There is not room for that rate."
    if found["firm"]:
        return f"This price is firm until {local_time(found['valid_until'])}."
    return "This price is not firm."
