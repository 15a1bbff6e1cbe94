"""Closing slots to requests, and the record of how each was priced."""

from __future__ import annotations

from typing import Any

from ...model.clock import FAR_SLOTS, MONTH, iso
from ...store import clearings, facts
from ..billing.rules import periods
from ..context import Context
from ..contracts.make import bring_near


def close(context: Context, slot: int) -> None:
    """Take no more requests for a slot. The horizon moves on with it."""
    with context.database.write() as tx:
        facts.set_last_closed_slot(tx, max(facts.last_closed_slot(tx), slot))
        bring_near(context, tx, slot + 2)


def rewind(context: Context, now: float) -> None:
    """Forget the pricings made while the clock was far ahead. Their contracts, if any, stand.

    A gap before them tells that from a clock that is now behind, whose coming slots were all priced.
    """
    slot = context.clock.slot(now)
    with context.database.write() as tx:
        ahead = clearings.first_from(tx, slot + 2)
        if ahead is None or ahead <= slot + FAR_SLOTS:
            return
        # Invoices that turned final stay so. Past the horizon's month there were none, so billing goes on there.
        horizon_month = periods.day_of(context.clock, slot + context.market.horizon_slots)[:MONTH]
        facts.put(tx, "kept_final", min(context.first_open_day(tx), periods.day_after(horizon_month)))
        clearings.forget_from(tx, ahead, slot + 1)
        facts.set_last_closed_slot(tx, slot + 1)


def latest_pricings(context: Context, limit: int, before: int | None = None) -> list[dict[str, Any]]:
    """Return the latest clearings or revisions, newest first."""
    with context.database.read() as tx:
        return [{**row._asdict(), "made_at": iso(row.made_at)} for row in clearings.latest(tx, limit, before)]
