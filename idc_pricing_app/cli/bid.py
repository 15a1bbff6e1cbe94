"""idc-pricing bid"""

from typing import Annotated, Optional

from typer import Exit, Option

from . import options
from .price_units import note_a_bare_limit
from .requests import show

_CURVE = "A curve in place of steps"
_TRANSFER = "A transfer"


def bid(
    src: options.Src,
    dst: options.Dst,
    steps: options.Steps = None,
    rate: options.Rate = None,
    price: options.Price = None,
    start: options.Start = None,
    duration: options.Duration = None,
    until: options.Until = None,
    slots: options.Slots = None,
    deadline: options.Deadline = None,
    routes: options.Routes = None,
    max_hops: options.MaxHops = None,
    no_split: options.NoSplit = False,
    name: options.Name = None,
    reference: options.Reference = None,
    utility: Annotated[Optional[str], Option(help=f"{_CURVE}: alpha-fair or exponential.")] = None,
    weight: Annotated[Optional[float], Option(help=f"{_CURVE}: its w.")] = None,
    alpha: Annotated[Optional[float], Option(help=f"{_CURVE}: its α.")] = None,
    gigabytes: Annotated[
        Optional[str],
        Option(
            "--volume", "--gigabytes", help=f"{_TRANSFER}: what to move by --deadline, as 2TB. A bare number is GB."
        ),
    ] = None,
    budget: Annotated[Optional[str], Option(help=f"{_TRANSFER}: the most to pay for all of it.")] = None,
    max_rate: Annotated[Optional[str], Option(help=f"{_TRANSFER}: the highest rate at which you can send.")] = None,
    circuit: options.Circuit = False,
    ipv4_src: options.Ipv4Src = None,
    ipv4_dst: options.Ipv4Dst = None,
    ipv6_src: options.Ipv6Src = None,
    ipv6_dst: options.Ipv6Dst = None,
    protocol: options.Protocol = None,
    src_port: options.Port = None,
    dst_port: options.Port = None,
    wait: Annotated[bool, Option("--wait", help="Return once it is active. Exit with 1 if it never will be.")] = False,
    tenant: options.Tenant = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    client = options.connect(url, token)
    note_a_bare_limit(client, price)
    body = {
        "id": name,
        "tenant": tenant,
        "reference": reference,
        **options.ends(src, dst, circuit=circuit),
        "slots": slots,
        "duration": duration,
        "match": options.match(
            protocol,
            ipv4_src=ipv4_src,
            ipv4_dst=ipv4_dst,
            ipv6_src=ipv6_src,
            ipv6_dst=ipv6_dst,
            src_port=src_port,
            dst_port=dst_port,
        ),
        "utility": utility,
        "weight": weight,
        "alpha": alpha,
        **options.demand(steps, rate, price),
        "routes": routes,
        "max_hops": max_hops,
        "split": False if no_split else None,
        "gigabytes": gigabytes,
        "budget": budget,
        "max_rate": max_rate,
    }
    body.update(options.when(client, start=start, until=until, deadline=deadline))
    request = client.submit(body)
    if wait:
        request = client.wait(request["id"], request["tenant"])
    show(client, request, as_json)
    if wait and request["state"] in ("priced-out", "cancelled"):
        raise Exit(1)
