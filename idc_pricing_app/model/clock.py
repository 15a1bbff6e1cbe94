"""Slots and Unix time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime, timezone, tzinfo
from zoneinfo import ZoneInfo

MONTH = len("2030-01")
DAY = len("2030-01-31")
"""How much of an ISO 8601 time names each."""

DAY_SECONDS = 86400
MONTH_SECONDS = 730 * 3600
"""What a monthly price is for, outside a term."""
LONGEST_TERM_MONTHS = 36
MOST_MONTHS_AHEAD = 12

_LAST_TIME = 253_402_300_799  # the end of the year 9999

FAR_SLOTS = 12
"""A clock that was ahead by more than this was wrong, and is not waited for."""


@dataclass(frozen=True)
class Clock:
    """Slot n begins at n × ``slot_seconds``. It closes to requests, and is cleared, ``lead_seconds`` earlier."""

    slot_seconds: float
    lead_seconds: float
    day_seconds: float = DAY_SECONDS
    zone: str = "UTC"
    """The time zone whose days and months are billed."""

    def local(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, time_zone(self.zone))

    def slot(self, time: float) -> int:
        return math.floor(time / self.slot_seconds)

    def last_slot_before(self, time: float) -> int:
        """Return the last slot that begins before a time."""
        return self.slot(time - 1e-4)

    @property
    def slots_a_day(self) -> int:
        return max(1, round(self.day_seconds / self.slot_seconds))

    def begins(self, slot: int) -> float:
        return slot * self.slot_seconds

    def span(self, first: int, last: int) -> dict[str, str]:
        """Return when some slots begin and end, as the API says it."""
        return {
            "starts_at": iso(min(self.begins(first), _LAST_TIME)),
            "ends_at": iso(min(self.begins(last + 1), _LAST_TIME)),
        }

    def first_open(self, time: float) -> int:
        return self.slot(time + self.lead_seconds) + 1


def time_zone(name: str) -> tzinfo:
    return timezone.utc if name == "UTC" else ZoneInfo(name)


def iso(time: float) -> str:
    return datetime.fromtimestamp(time, timezone.utc).isoformat().replace("+00:00", "Z")
