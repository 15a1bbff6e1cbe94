"""idc-pricing quote"""

from typing import Annotated, Optional

from typer import Option

from . import options as o
from .terminal import print_json, print_table


def quote(
    src: o.Src,
    dst: o.Dst,
    rate: Annotated[Optional[float], Option(help="Mbit/s, for the total and an option with room for it.")] = None,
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
        src,
        dst,
        rate=rate,
        slots=slots,
        routes=routes,
        max_hops=max_hops,
        **o.when(client, start=start, deadline=deadline),
    )
    if as_json:
        print_json(found)
    else:
        print_table(
            ["route", "start", "end", "unit price", "total", "Mbit/s left"],
            [
                [
                    " → ".join(found["route"]),
                    found["start"],
                    found["end"],
                    found["unit_price"],
                    found["total"],
                    "any" if found["available_mbps"] is None else found["available_mbps"],
                ]
            ],
        )
        if rate and found["total"] is None:
            print(f"There is not room for {rate:,g} Mbit/s.")
        else:
            print(f"This price is firm until {found['valid_until']}." if found["firm"] else "This price is not firm.")
