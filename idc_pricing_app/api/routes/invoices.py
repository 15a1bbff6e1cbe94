"""Invoices, in each of their formats."""

from decimal import Decimal
from typing import Any

from flask import Response, g, request, url_for

from ...files.focus import to_focus
from ...files.sheets import to_csv
from ...market.accounts.access import scope_of
from ...market.billing.invoices import itemized, list_invoices
from ...model.clock import DAY
from ...model.invoice import InvoiceName
from .. import inputs, outputs
from ..invoice_page import invoice_page
from .blueprint import scope, service, v1


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    return {name: float(value) if isinstance(value, Decimal) else value for name, value in row.items()}


def _prefers(media_type: str) -> bool:
    return request.accept_mimetypes.best_match(["application/json", media_type]) == media_type


@v1.get("/invoices", responses={200: outputs.Invoices})
def invoices(query: inputs.InvoicesQuery) -> Any:
    """Charges, refunds and credits by tenant and period, as JSON, as CSV, or line by line as FOCUS 1.2"""
    context = service().context
    after = None
    if query.after:
        period, _, tenant = query.after.partition("/")
        after = InvoiceName(period, tenant)
    by_day = query.by == "day" or len(query.period or "") == DAY
    found = list_invoices(context, scope(query), query.limit + 1, within=query.period, by_day=by_day, after=after)
    shown = found[: query.limit]
    following = "{period}/{tenant}".format(**shown[-1]) if len(found) > query.limit else None

    form = query.format or ("csv" if _prefers("text/csv") else "json")
    if form == "json":
        return {"invoices": [_plain(invoice) for invoice in shown], "next": following}
    if form == "focus":
        file_name = "focus.csv"
        text = to_focus(itemized(context, scope(query), invoice["number"]) for invoice in shown)
    else:
        file_name = "invoices.csv"
        columns = list(outputs.Invoice.model_fields)
        text = to_csv(columns, ([invoice[column] for column in columns] for invoice in shown))
    headers = {"Content-Disposition": f"attachment; filename={file_name}"}
    if following:
        next_page = url_for(".invoices", **{**query.model_dump(exclude_none=True), "after": following})
        headers["Link"] = f'<{next_page}>; rel="next"'
    return Response(text, 200, headers, "text/csv")


@v1.get("/invoices/<path:number>", responses={200: outputs.ItemizedInvoice})
def get_invoice(path: inputs.InvoicePath, query: inputs.InvoiceQuery) -> Any:
    """One invoice with its lines, as JSON or as a page to print"""
    invoice = itemized(service().context, scope_of(g.caller), path.number)
    form = query.format or ("html" if _prefers("text/html") else "json")
    if form == "html":
        return Response(invoice_page(invoice), mimetype="text/html")
    return {**_plain(invoice), "lines": [_plain(line) for line in invoice["lines"]]}
