"""idc-pricing cancel"""

from typing import Annotated

from typer import Argument, Option

from . import options, orders, requests


def cancel(
    name: Annotated[str, Argument(metavar="ID", show_default=False)],
    order: Annotated[
        bool, Option("--order", help="ID is a standing order. What it has not begun is cancelled.")
    ] = False,
    tenant: options.Tenant = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    client = options.connect(url, token)
    if order:
        orders.show(client.cancel_order(name, tenant), as_json)
    else:
        requests.show(client, client.cancel(name, tenant), as_json)
