"""idc-pricing change"""

from typing import Annotated, Optional

from typer import Argument, Option

from . import options
from .price_units import note_a_bare_limit
from .requests import show


def change(
    name: Annotated[str, Argument(metavar="ID", show_default=False)],
    steps: options.Steps = None,
    rate: options.Rate = None,
    price: options.Price = None,
    until: Annotated[Optional[str], Option(metavar="TIME", help="When it is to stop.")] = None,
    duration: Annotated[
        Optional[str], Option("--for", "--duration", metavar="DURATION", help="Its length, from its start.")
    ] = None,
    slots: options.Slots = None,
    reference: options.Reference = None,
    tenant: options.Tenant = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    client = options.connect(url, token)
    note_a_bare_limit(client, price)
    demand = options.demand(steps, rate, price)
    end = options.when(client, until=until)
    changed = client.change(name, tenant, **demand, **end, duration=duration, slots=slots, reference=reference)
    show(client, changed, as_json)
