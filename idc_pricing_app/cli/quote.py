"""idc-pricing quote"""

from . import options as o
from .terminal import print_json, print_table


def quote(
    src: o.Src,
    dst: o.Dst,
    start: o.Start = None,
    slots: o.Slots = None,
    deadline: o.Deadline = None,
    routes: o.Routes = None,
    max_hops: o.MaxHops = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    """Show what one Mbit/s costs at the posted tariff."""
    client = o.connect(url, token)
    found = client.quote(
        src, dst, slots=slots, routes=routes, max_hops=max_hops, **o.when(client, start=start, deadline=deadline)
    )
    if as_json:
        print_json(found)
    else:
        print_table(
            ["route", "start", "end", "unit price"],
            [[" → ".join(found["route"]), found["start"], found["end"], found["unit_price"]]],
        )
