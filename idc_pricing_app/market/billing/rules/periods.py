"""The days and months that invoices cover, in the billing time zone."""

from __future__ import annotations

from datetime import date, datetime, timedelta
from functools import lru_cache

from ....model.clock import DAY, MONTH, Clock, iso, time_zone


@lru_cache(maxsize=1024)  # a clearing asks for each winner
def day_of(clock: Clock, slot: int) -> str:
    return clock.local(clock.begins(slot)).date().isoformat()


def first_open_day(clock: Clock, last_closed_slot: int, kept_final: str) -> str:
    """Return the first date that can still get a contract. A late one for an earlier date is billed on this one.

    It follows the slots that have closed, and not the time, so that it never goes back. Where slots
    were reopened after a wrong clock, the dates before ``kept_final`` stay closed.
    """
    return max(day_of(clock, max(last_closed_slot - 1, 0)), kept_final)


def first_day(period: str) -> str:
    if len(period) == MONTH:
        return f"{period}-01"
    return period


def midnight(day: str, zone: str) -> str:
    """Return when a date begins, as a time in UTC."""
    return iso(datetime.fromisoformat(day).replace(tzinfo=time_zone(zone)).timestamp())


def day_after(period: str) -> str:
    """Return the first date after a day or a month."""
    first = date.fromisoformat(first_day(period))
    if len(period) == DAY:
        return (first + timedelta(days=1)).isoformat()
    in_next_month = first + timedelta(days=31)
    return in_next_month.replace(day=1).isoformat()
