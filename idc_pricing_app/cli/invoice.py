"""idc-pricing invoice"""

from pathlib import Path
from typing import Annotated, Optional

from typer import Option

from ..files.sheets import to_csv
from . import options as o
from .terminal import print_json, print_table

_COLUMNS = [
    "tenant",
    "period",
    "contracts",
    "charge",
    "refund",
    "credit",
    "total",
    "bytes_delivered",
    "bytes_dropped",
    "final",
]


def invoice(
    period: Annotated[
        Optional[str], Option(help="A month or a day, as 2030-01 or 2030-01-31.", show_default="every month")
    ] = None,
    tenant: o.Tenant = None,
    csv: Annotated[Optional[Path], Option(help="Also write them to this file.")] = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    """Show invoices."""
    found = list(o.connect(url, token).invoices(period=period, tenant=tenant))
    rows = [[row[column] for column in _COLUMNS] for row in found]
    if csv:
        csv.write_text(to_csv(_COLUMNS, rows), encoding="utf-8-sig")
    if as_json:
        print_json({"invoices": found})
    elif found:
        print_table(
            [column.replace("_", " ") for column in _COLUMNS], ([*row[:-1], "yes" if row[-1] else "no"] for row in rows)
        )
    else:
        print("No invoices.")
