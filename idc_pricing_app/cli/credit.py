"""idc-pricing credit"""

from typing import Annotated, Optional

from typer import Argument, Option

from . import options
from .terminal import print_json, printable


def credit(
    tenant: Annotated[str, Argument(show_default=False)],
    amount: Annotated[str, Argument(help="As 25 or 25EUR.", show_default=False)],
    reason: Annotated[str, Argument(help="It is shown on the invoice.", show_default=False)],
    period: Annotated[
        Optional[str], Option(help="The month whose invoice takes it, as 2030-01.", show_default="the running one")
    ] = None,
    url: options.Url = options.LOCAL,
    token: options.Token = None,
    as_json: options.AsJson = False,
) -> None:
    given = options.connect(url, token).credit(tenant, amount, reason, period=period)
    if as_json:
        print_json(given)
    else:
        shown = f"{given['amount']:,.2f} {given['currency'] or ''}".strip()
        print(printable(f"{given['tenant']} is credited {shown}, on invoice {given['invoice']}."))
