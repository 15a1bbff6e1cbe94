"""idc-pricing cancel"""

from typing import Annotated

from typer import Argument, Option

from . import options as o
from . import orders, requests


def cancel(
    name: Annotated[str, Argument(metavar="ID", show_default=False)],
    order: Annotated[
        bool, Option("--order", help="ID is a standing order. What it has not begun is cancelled.")
    ] = False,
    tenant: o.Tenant = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    if order:
        orders.show(o.connect(url, token).cancel_order(name, tenant), as_json)
    else:
        requests.show(o.connect(url, token).cancel(name, tenant), as_json)
