"""idc-pricing change"""

from typing import Annotated, Optional

from typer import Argument, Option

from . import options as o
from .requests import show


def change(
    name: Annotated[str, Argument(metavar="ID", show_default=False)],
    steps: o.Steps = None,
    rate: o.Rate = None,
    price: o.Price = None,
    until: Annotated[Optional[str], Option(metavar="TIME", help="When it is to stop.")] = None,
    duration: Annotated[Optional[str], Option("--for", metavar="DURATION", help="Its length, from its start.")] = None,
    slots: o.Slots = None,
    tenant: o.Tenant = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    client = o.connect(url, token)
    asked = {**o.demand(steps, rate, price), **o.when(client, until=until), "duration": duration, "slots": slots}
    show(client.change(name, tenant, **asked), as_json)
