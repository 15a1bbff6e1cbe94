"""idc-pricing order"""

from typing import Annotated, Optional

from typer import Option

from . import options
from .orders import show
from .price_units import note_a_bare_limit


def order(
    src: options.Src,
    dst: options.Dst,
    steps: options.Steps = None,
    rate: options.Rate = None,
    price: options.Price = None,
    start: options.Start = None,
    until: Annotated[
        Optional[str], Option(metavar="TIME", help="The time of day at which each ends. With no rule, it is daily.")
    ] = None,
    duration: Annotated[
        Optional[str],
        Option(
            "--for",
            "--duration",
            metavar="DURATION",
            help="The length of each: daily from --at 05:00, or else without a gap.",
        ),
    ] = None,
    rrule: Annotated[Optional[str], Option(metavar="RULE", help='As "FREQ=WEEKLY;BYDAY=SA,SU".')] = None,
    zone: Annotated[Optional[str], Option(help="Whose clocks it follows, as Europe/Paris.", show_default="UTC")] = None,
    routes: options.Routes = None,
    max_hops: options.MaxHops = None,
    no_split: options.NoSplit = False,
    name: options.Name = None,
    reference: options.Reference = None,
    circuit: options.Circuit = False,
    ipv4_src: options.Ipv4Src = None,
    ipv4_dst: options.Ipv4Dst = None,
    ipv6_src: options.Ipv6Src = None,
    ipv6_dst: options.Ipv6Dst = None,
    protocol: options.Protocol = None,
    src_port: options.Port = None,
    dst_port: options.Port = None,
    tenant: options.Tenant = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    client = options.connect(url, token)
    note_a_bare_limit(client, price)
    times = {"start": start, "until": until}
    if not zone:  # otherwise the controller reads them on that zone's clocks
        times = options.when(client, **times)
    placed = client.order(
        **options.ends(src, dst, circuit=circuit),
        id=name,
        tenant=tenant,
        reference=reference,
        **options.demand(steps, rate, price),
        **times,
        duration=duration,
        rrule=rrule,
        zone=zone,
        routes=routes,
        max_hops=max_hops,
        split=False if no_split else None,
        match=options.match(
            protocol,
            ipv4_src=ipv4_src,
            ipv4_dst=ipv4_dst,
            ipv6_src=ipv6_src,
            ipv6_dst=ipv6_dst,
            src_port=src_port,
            dst_port=dst_port,
        ),
    )
    show(placed, as_json)
