"""Invoices: the ledger summed by tenant and period, and listed line by line."""

from __future__ import annotations

import itertools
import re
from datetime import date, timedelta
from typing import Any

from ..model.clock import DAY, MONTH
from ..model.money import CHARGE, CREDIT, REFUND, Currency, amount
from ..model.refusals import NotFound
from ..store import invoice_totals, ledger
from .context import Context

_PERIOD_LENGTH = {"month": MONTH, "day": DAY}
_NUMBER = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})?-(.+)", re.DOTALL)
_ITEMS = {CHARGE: "Bandwidth", REFUND: "Refund for what was given back", CREDIT: "Credit for time not served"}


def invoice_number(period: str, tenant: str) -> str:
    """It follows from the period and the tenant alone, so it never changes."""
    return f"{period.replace('-', '')}-{tenant}"


def invoices(
    context: Context, tenant: str | None, period: str | None, by: str, limit: int, after: str | None
) -> list[dict[str, Any]]:
    """Return invoices in order of period and tenant. A contract belongs to the period in which it begins."""
    with context.database.read() as tx:
        found = invoice_totals.totals(tx, tenant, period, _PERIOD_LENGTH[by], limit, after)
        return [_document(row, context.first_open_day(tx), context.currency) for row in found]


def itemized(context: Context, tenant: str | None, number: str) -> dict[str, Any]:
    """Return one invoice with its lines, if it is that tenant's. The running total is what is rounded."""
    named, currency = _NUMBER.fullmatch(number), context.currency
    if not named or tenant not in (None, named[4]):
        raise NotFound(f"there is no invoice {number}")
    period = "-".join(filter(None, named.groups()[:3]))
    with context.database.read() as tx:
        if not (found := invoice_totals.totals(tx, named[4], period, len(period), 1, None)):
            raise NotFound(f"there is no invoice {number}")
        document, lines = _document(found[0], context.first_open_day(tx), currency), ledger.lines(tx, named[4], period)
    signed = (line.micros if line.kind == CHARGE else -line.micros for line in lines)
    running = [currency.minor(micros) for micros in itertools.accumulate(signed, initial=0)]
    first = date.fromisoformat(f"{period}-01"[:DAY])
    after = first + timedelta(1) if len(period) == DAY else (first + timedelta(31)).replace(day=1)
    return {
        **document,
        "seller": context.market.seller,
        "starts_at": f"{first}T00:00:00Z",
        "ends_at": f"{after}T00:00:00Z",
        "lines": [
            {
                **{name: getattr(line, name) for name in ("kind", "request", "contract", "src", "dst")},
                "description": f"{_ITEMS[line.kind]}: {line.src} to {line.dst}, request {line.request}",
                **context.clock.span(line.start_slot, line.end_slot),
                "rate": line.rate_mbps,
                "unit_price": line.unit_price,
                "bytes_delivered": line.bytes_delivered if line.kind == CHARGE else 0,
                "amount": currency.amount(so_far - before),
                "amount_minor": so_far - before,
            }
            for line, before, so_far in zip(lines, running, running[1:])
        ],
    }


def _document(row: invoice_totals.Totals, first_open_day: str, currency: Currency) -> dict[str, Any]:
    return {
        "tenant": row.tenant,
        "period": row.period,
        "contracts": row.contracts,
        "charge": amount(row.charge),
        "refund": amount(row.refund),
        "credit": amount(row.credit),
        "total": amount(row.total),
        "total_micros": row.total,
        "bytes_delivered": row.bytes_delivered,
        "bytes_dropped": row.bytes_dropped,
        "final": not row.unsettled and row.period < first_open_day[: len(row.period)],
        "number": invoice_number(row.period, row.tenant),
        "currency": currency.code,
        "amount_due": currency.amount(currency.minor(row.total)),
        "total_minor": currency.minor(row.total),
    }
