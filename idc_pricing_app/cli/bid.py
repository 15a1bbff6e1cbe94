"""idc-pricing bid"""

from typing import Annotated, Optional

from typer import Argument, Exit, Option

from ..files.requests_file import read_steps
from . import options as o
from .requests import show


def _flag(group: str, text: str) -> object:
    return Option(help=text, rich_help_panel=group)


def bid(
    src: o.Src,
    dst: o.Dst,
    steps: Annotated[
        Optional[list[str]],
        Argument(metavar="[PRICE:MBPS]...", help="30:500 is 500 Mbit/s at up to 30.", show_default=False),
    ] = None,
    start: o.Start = None,
    slots: o.Slots = None,
    deadline: o.Deadline = None,
    routes: o.Routes = None,
    max_hops: o.MaxHops = None,
    no_split: Annotated[bool, Option("--no-split", help="Keep all of the rate on one route.")] = False,
    name: Annotated[Optional[str], Option("--id", help="A name of your own.")] = None,
    utility: Annotated[Optional[str], _flag("A curve in place of steps", "alpha-fair or exponential.")] = None,
    weight: Annotated[Optional[float], _flag("A curve in place of steps", "Its w.")] = None,
    alpha: Annotated[Optional[float], _flag("A curve in place of steps", "Its α.")] = None,
    gigabytes: Annotated[Optional[float], _flag("A transfer", "The volume to move by --deadline.")] = None,
    budget: Annotated[Optional[float], _flag("A transfer", "The most to pay for all of it.")] = None,
    max_rate: Annotated[Optional[float], _flag("A transfer", "The most Mbit/s that you can send.")] = None,
    ipv4_src: Annotated[Optional[str], _flag("Which packets", "An address or prefix at SRC.")] = None,
    ipv4_dst: Annotated[Optional[str], _flag("Which packets", "An address or prefix at DST.")] = None,
    protocol: Annotated[Optional[str], _flag("Which packets", "tcp, udp, icmp or a number.")] = None,
    src_port: Annotated[Optional[int], _flag("Which packets", "A TCP or UDP port.")] = None,
    dst_port: Annotated[Optional[int], _flag("Which packets", "A TCP or UDP port.")] = None,
    wait: Annotated[bool, Option("--wait", help="Return once it is active. Exit with 1 if it never will be.")] = False,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    """Bid for a rate, or book a transfer."""
    client = o.connect(url, token)
    match = {
        "ipv4_src": ipv4_src,
        "ipv4_dst": ipv4_dst,
        "protocol": int(protocol) if protocol and protocol.isdecimal() else protocol,
        "src_port": src_port,
        "dst_port": dst_port,
    }
    body = {
        "id": name,
        "src": src,
        "dst": dst,
        "slots": slots,
        "match": match,
        "utility": utility,
        "weight": weight,
        "alpha": alpha,
        "demand": read_steps(" ".join(steps)) if steps else None,
        "routes": routes,
        "max_hops": max_hops,
        "split": False if no_split else None,
        "gigabytes": gigabytes,
        "budget": budget,
        "max_rate": max_rate,
    }
    made = client.submit({**body, **o.when(client, start=start, deadline=deadline)})
    made = client.wait(made["id"], made["tenant"]) if wait else made
    show(made, as_json)
    if wait and made["state"] in ("priced-out", "cancelled"):
        raise Exit(1)
