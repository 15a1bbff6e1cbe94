"""Calendar months, on the clocks of the billing time zone: how terms are measured, priced and billed."""

from __future__ import annotations

import calendar
import itertools
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

import numpy as np

from .clock import LONGEST_TERM_MONTHS, MONTH_SECONDS, Clock

_SHORTEST_MONTH_SECONDS = 27 * 86400
_LONGEST_MONTH_SECONDS = 32 * 86400
_LAST_TIME = 2e11  # about the year 8300


def _later(local: datetime, months: int) -> datetime:
    """A day that the later month lacks becomes its last."""
    year, month = divmod(local.year * 12 + local.month - 1 + months, 12)
    _, days = calendar.monthrange(year, month + 1)
    return local.replace(year=year, month=month + 1, day=min(local.day, days))


def _local(clock: Clock, slot: int) -> datetime:
    return clock.local(min(clock.begins(slot), _LAST_TIME))


@lru_cache(maxsize=4096)
def slot_after(clock: Clock, start: int, months: int) -> int:
    """Return the first slot after so many months from the beginning of a slot, or from a midnight within it."""
    begins = _local(clock, start)
    next_midnight = _local(clock, start + 1).replace(hour=0, minute=0, second=0, microsecond=0)
    if begins.timestamp() < next_midnight.timestamp() < clock.begins(start + 1):
        return clock.slot(_later(next_midnight, months).timestamp())
    return clock.last_slot_before(_later(begins, months).timestamp()) + 1


@lru_cache(maxsize=4096)
def _next_month(clock: Clock, slot: int) -> int:
    """Return the first slot that begins in a later month than some slot."""
    month_began = _local(clock, slot).replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    return max(clock.last_slot_before(_later(month_began, 1).timestamp()), slot) + 1


def by_month(clock: Clock, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Yield the first and the last of some slots in each month."""
    while start <= end:
        following = _next_month(clock, start)
        yield start, min(following - 1, end)
        start = following


def lasts_a_month(clock: Clock, start: int, end: int) -> bool:
    if (end + 1 - start) * clock.slot_seconds < _SHORTEST_MONTH_SECONDS:
        return False
    return end + 1 >= slot_after(clock, start, 1)


@lru_cache(maxsize=256)
def _months_passed(clock: Clock, start: int, months: int) -> tuple[list[int], list[float]]:
    """Return some slots of a term, and how many months it has been billed for when each begins.

    Its first part month counts pro rata. After that, one more has passed at each month's end, and a whole number on
    the day of the month on which it began. So both kinds of whole month cost the monthly price.
    """
    first_month = _local(clock, start).replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    first_month_began = clock.last_slot_before(first_month.timestamp()) + 1
    month_ends = _next_month(clock, start)
    first_part = (month_ends - start) / (month_ends - first_month_began)
    passed = {}
    for whole_months in range(months + 2):
        passed[slot_after(clock, start, whole_months)] = float(whole_months)
        passed[month_ends] = first_part + whole_months
        month_ends = _next_month(clock, month_ends)
    slots = sorted(passed)
    return slots, [passed[slot] for slot in slots]


@lru_cache(maxsize=4096)
def billed_slots(clock: Clock, term_start: int, start: int, end: int) -> float:
    """Return how many slots' prices a term pays for some of its slots. Each whole month counts 730 hours."""
    months = int((end - term_start) * clock.slot_seconds / _SHORTEST_MONTH_SECONDS) + 1
    before, after = np.interp((start, end + 1), *_months_passed(clock, term_start, months))
    return float(after - before) * MONTH_SECONDS / clock.slot_seconds


@lru_cache(maxsize=4096)
def price_turn(clock: Clock, term_start: int, start: int, end: int) -> tuple[int, float] | None:
    """Return where a term passes a whole month within some slots, and what a slot then costs over one before."""
    least_months = int((start - term_start) * clock.slot_seconds / _LONGEST_MONTH_SECONDS)
    whole_months = (slot_after(clock, term_start, months) for months in itertools.count(least_months))
    turn = next(slot for slot in whole_months if slot > start)
    if turn > end:
        return None
    before = billed_slots(clock, term_start, start, turn - 1) / (turn - start)
    after = billed_slots(clock, term_start, turn, end) / (end + 1 - turn)
    return (turn, after / before) if before > 0 else None


def paid_slots(clock: Clock, request_start: int, start: int, end: int, request_end: int | None = None) -> float:
    """Do the same for a request of any length. Its last slot is ``request_end``, or else ``end``."""
    is_a_term = lasts_a_month(clock, request_start, end if request_end is None else request_end)
    if is_a_term and end < slot_after(clock, start, LONGEST_TERM_MONTHS + 1):
        return billed_slots(clock, request_start, start, end)
    return end + 1 - start


def months_paid(clock: Clock, start: int, end: int) -> float | None:
    """Return how many monthly prices a request pays. None if it is shorter than a month."""
    if not lasts_a_month(clock, start, end):
        return None
    return round(paid_slots(clock, start, start, end) * clock.slot_seconds / MONTH_SECONDS, 9)
