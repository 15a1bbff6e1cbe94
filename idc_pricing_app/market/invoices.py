"""Invoices: the ledger summed by tenant and period."""

from __future__ import annotations

from typing import Any

from ..model.money import amount
from ..store import ledger
from .context import Context

_PERIOD_LENGTH = {"month": len("2030-01"), "day": len("2030-01-31")}


def invoices(
    context: Context, tenant: str | None, period: str | None, by: str, limit: int, after: str | None
) -> list[dict[str, Any]]:
    """Return invoices in order of period and tenant. A contract belongs to the period in which it begins."""
    length = _PERIOD_LENGTH[by]
    with context.database.read() as tx:
        open_from = context.first_open_day(tx)[:length]
        found = ledger.totals(tx, tenant, period, length, limit, after)
    return [
        {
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
            "final": not row.unsettled and row.period < open_from,
        }
        for row in found
    ]
