"""What the market has earned lately, beside what the operator's price list would have."""

from __future__ import annotations

from typing import Any

from ...model.refusals import Conflict
from .way_of_selling import WayOfSelling


def earnings_report(selling: WayOfSelling) -> dict[str, Any]:
    """This reads weeks of sales and fits a model, so a controller runs it in a process of its own."""
    context = selling.context
    with context.database.read() as tx:
        report = selling.report(tx)
    if report is None:
        raise Conflict("there is a report only at posted prices; /v1/clearings has each clearing's revenue and bound")
    return {
        **context.clock.span(report.first_slot, report.last_slot),
        "currency": context.currency.code,
        "sales": report.sales,
        "revenue": report.revenue,
        "term_revenue": report.term_revenue,
        "at_list": None if report.at_list is None else report.at_list._asdict(),
    }
