"""idc-pricing bid"""

from typing import Annotated, Optional

from typer import Exit, Option

from . import options as o
from .requests import show


def _flag(group: str, text: str, *names: str) -> object:
    return Option(*names, help=f"{group}: {text[0].lower()}{text[1:]}")


def bid(
    src: o.Src,
    dst: o.Dst,
    steps: o.Steps = None,
    rate: o.Rate = None,
    price: o.Price = None,
    start: o.Start = None,
    duration: o.Duration = None,
    until: o.Until = None,
    slots: o.Slots = None,
    deadline: o.Deadline = None,
    routes: o.Routes = None,
    max_hops: o.MaxHops = None,
    no_split: o.NoSplit = False,
    name: o.Name = None,
    utility: Annotated[Optional[str], _flag("A curve in place of steps", "alpha-fair or exponential.")] = None,
    weight: Annotated[Optional[float], _flag("A curve in place of steps", "Its w.")] = None,
    alpha: Annotated[Optional[float], _flag("A curve in place of steps", "Its α.")] = None,
    gigabytes: Annotated[
        Optional[str],
        _flag("A transfer", "What to move by --deadline, as 2TB. A bare number is GB.", "--volume", "--gigabytes"),
    ] = None,
    budget: Annotated[Optional[str], _flag("A transfer", "The most to pay for all of it.")] = None,
    max_rate: Annotated[Optional[str], _flag("A transfer", "The highest rate at which you can send.")] = None,
    ipv4_src: o.Ipv4Src = None,
    ipv4_dst: o.Ipv4Dst = None,
    protocol: o.Protocol = None,
    src_port: o.Port = None,
    dst_port: o.Port = None,
    wait: Annotated[bool, Option("--wait", help="Return once it is active. Exit with 1 if it never will be.")] = False,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    client = o.connect(url, token)
    body = {
        "id": name,
        "src": src,
        "dst": dst,
        "slots": slots,
        "duration": duration,
        "match": o.match(ipv4_src, ipv4_dst, protocol, src_port, dst_port),
        "utility": utility,
        "weight": weight,
        "alpha": alpha,
        **o.demand(steps, rate, price),
        "routes": routes,
        "max_hops": max_hops,
        "split": False if no_split else None,
        "gigabytes": gigabytes,
        "budget": budget,
        "max_rate": max_rate,
    }
    made = client.submit({**body, **o.when(client, start=start, until=until, deadline=deadline)})
    made = client.wait(made["id"], made["tenant"]) if wait else made
    show(made, as_json)
    if wait and made["state"] in ("priced-out", "cancelled"):
        raise Exit(1)
