"""Invoices, in each of their formats."""

from decimal import Decimal
from typing import Any

from flask import Response, g, request, url_for

from ...files.focus import to_focus
from ...files.sheets import to_csv
from ...market import invoices as billed
from ...market.views import whose
from .. import inputs, outputs
from ..invoice_page import invoice_page
from .blueprint import service, v1


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    return {name: float(value) if isinstance(value, Decimal) else value for name, value in row.items()}


@v1.get("/invoices", responses={200: outputs.Invoices})
def invoices(query: inputs.InvoicesQuery) -> Any:
    """Charges, refunds and credits by tenant and period, as JSON, as CSV, or line by line as FOCUS 1.2"""
    context, tenant = service().context, whose(g.caller, query.tenant)
    by = query.by or ("day" if len(query.period or "") > 7 else "month")
    found = billed.invoices(context, tenant, query.period, by, query.limit + 1, query.after)
    found, more = found[: query.limit], "{period}/{tenant}".format(**found[-2]) if found[query.limit :] else None
    preferred = request.accept_mimetypes.best_match(["application/json", "text/csv"])
    if (form := query.format or ("csv" if preferred == "text/csv" else "json")) == "json":
        return {"invoices": list(map(_plain, found)), "next": more}
    headers = {"Content-Disposition": f"attachment; filename={'focus' if form == 'focus' else 'invoices'}.csv"}
    if more:
        following = url_for(".invoices", **{**query.model_dump(exclude_none=True), "after": more})
        headers["Link"] = f'<{following}>; rel="next"'
    if form == "focus":
        text = to_focus(billed.itemized(context, tenant, row["number"]) for row in found)
    else:
        columns = list(outputs.Invoice.model_fields)
        text = to_csv(columns, ([row[column] for column in columns] for row in found))
    return Response(text, 200, headers, "text/csv")


@v1.get("/invoices/<path:number>", responses={200: outputs.ItemizedInvoice})
def get_invoice(path: inputs.InvoicePath, query: inputs.InvoiceQuery) -> Any:
    """One invoice with its lines, as JSON or as a page to print"""
    found = billed.itemized(service().context, whose(g.caller, None), path.number)
    preferred = request.accept_mimetypes.best_match(["application/json", "text/html"])
    if query.format == "html" or (not query.format and preferred == "text/html"):
        return Response(invoice_page(found), mimetype="text/html")
    return {**_plain(found), "lines": list(map(_plain, found["lines"]))}
