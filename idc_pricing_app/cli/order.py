"""idc-pricing order"""

from typing import Annotated, Optional

from typer import Option

from . import options as o
from .orders import show


def order(
    src: o.Src,
    dst: o.Dst,
    steps: o.Steps = None,
    rate: o.Rate = None,
    price: o.Price = None,
    start: o.Start = None,
    until: Annotated[
        Optional[str], Option(metavar="TIME", help="The time of day at which each ends. With no rule, it is daily.")
    ] = None,
    duration: Annotated[
        Optional[str],
        Option("--for", metavar="DURATION", help="The length of each: daily from --at 05:00, or else without a gap."),
    ] = None,
    rrule: Annotated[Optional[str], Option(metavar="RULE", help='As "FREQ=WEEKLY;BYDAY=SA,SU".')] = None,
    zone: Annotated[Optional[str], Option(help="Whose clocks it follows, as Europe/Paris.", show_default="UTC")] = None,
    routes: o.Routes = None,
    max_hops: o.MaxHops = None,
    no_split: o.NoSplit = False,
    name: o.Name = None,
    ipv4_src: o.Ipv4Src = None,
    ipv4_dst: o.Ipv4Dst = None,
    protocol: o.Protocol = None,
    src_port: o.Port = None,
    dst_port: o.Port = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    client, times = o.connect(url, token), {"start": start, "until": until}
    placed = client.order(
        src,
        dst,
        id=name,
        **o.demand(steps, rate, price),
        **(times if zone else o.when(client, **times)),
        duration=duration,
        rrule=rrule,
        zone=zone,
        routes=routes,
        max_hops=max_hops,
        split=False if no_split else None,
        match=o.match(ipv4_src, ipv4_dst, protocol, src_port, dst_port),
    )
    show(placed, as_json)
