"""idc-pricing invoice"""

from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Optional

from typer import Argument, Option

from ..files import units
from ..files.sheets import to_csv
from ..model.errors import InputError
from . import options as o
from .terminal import in_currency, local_time, print_json, print_table, printable

_COLUMNS = (
    *("tenant", "period", "contracts", "charge", "refund", "credit", "total", "bytes_delivered", "bytes_dropped"),
    *("final", "number", "currency", "amount_due", "received_bytes"),
)


def invoice(
    number: Annotated[Optional[str], Argument(help="Show this one line by line.", show_default=False)] = None,
    period: Annotated[
        Optional[str], Option(help="A month or a day, as 2030-01 or 2030-01-31.", show_default="every month")
    ] = None,
    tenant: o.Tenant = None,
    csv: Annotated[Optional[Path], Option(help="Also write their totals to this file.")] = None,
    focus: Annotated[Optional[Path], Option(help="Also write their lines to this file, as FOCUS 1.2 CSV.")] = None,
    html: Annotated[Optional[Path], Option(help="With a number: also write it to this file, to print.")] = None,
    url: o.Url = o.LOCAL,
    token: o.Token = None,
    as_json: o.AsJson = False,
) -> None:
    client = o.connect(url, token)
    if html and not number:
        raise InputError("needs an invoice's number; idc-pricing invoice lists them", "html")
    found = [client.invoice(number)] if number else list(client.invoices(period=period, tenant=tenant))
    if number:
        period = found[0]["period"]
        tenant = found[0]["tenant"]
    if csv:
        csv.write_text(
            to_csv(_COLUMNS, ([row.get(column) for column in _COLUMNS] for row in found)), encoding="utf-8-sig"
        )
    if focus:
        focus.write_bytes(client.focus(period=period, tenant=tenant).encode())
    if html and number:
        html.write_text(client.invoice_page(number), encoding="utf-8")
    if as_json:
        print_json(found[0] if number else {"invoices": found})
    elif number:
        _print_lines(found[0])
    elif found:
        _print_totals(found)
    else:
        print("No invoices.")


def _exactly(minor: int, invoice: dict[str, Any]) -> Decimal:
    return units.currency(invoice["currency"]).amount(minor)


def _print_totals(found: list[dict[str, Any]]) -> None:
    names = ("number", "tenant", "period", "contracts", "charge", "refund", "credit")
    print_table(
        [*names, in_currency("due", found[0]["currency"]), "GB delivered", "final"],
        (
            [
                *map(row.get, names),
                _exactly(row["total_minor"], row),
                row["bytes_delivered"] / 1e9,
                "yes" if row["final"] else "no",
            ]
            for row in found
        ),
    )


def _print_lines(found: dict[str, Any]) -> None:
    print(
        printable(f"Invoice {found['number']} from {found['seller']}, {'final' if found['final'] else 'not yet final'}")
    )
    rows = [_row(line, found) for line in found["lines"]]
    due = ["Amount due", "", "", "", _exactly(found["total_minor"], found)]
    print_table(["item", "time", "Mbit/s", "unit price", in_currency("amount", found["currency"])], [*rows, due])


def _row(line: dict[str, Any], invoice: dict[str, Any]) -> list[Any]:
    item = line["description"] + (f", reference {line['reference']}" if line.get("reference") else "")
    amount = _exactly(line["amount_minor"], invoice)
    if line["request"] is None:
        return [item, "", "", "", amount]
    unit_price = Decimal(f"{line['unit_price']:.9g}")  # enough digits to multiply out
    time = local_time(line["starts_at"], line["ends_at"])
    return [item, time, line.get("quantity", line["rate"]), unit_price, amount]
