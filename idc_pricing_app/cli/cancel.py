"""idc-pricing cancel"""

from typing import Annotated

from typer import Argument

from . import options as o
from .requests import show


def cancel(
    name: Annotated[str, Argument(metavar="ID", show_default=False)],
    tenant: o.Tenant = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    """Cancel a request. A contract that has begun stays charged."""
    show(o.connect(url, token).cancel(name, tenant), as_json)
