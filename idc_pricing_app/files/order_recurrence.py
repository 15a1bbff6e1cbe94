"""When a standing order buys, from the fields in which its tenant says so."""

from __future__ import annotations

from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from ..model.clock import DAY_SECONDS, Clock
from ..model.errors import InputError
from ..model.order import Recurrence
from . import times, units

_USUAL_SECONDS = 3600
_LAST_YEAR = 2300
_DAILY = "FREQ=DAILY"


def read_recurrence(
    clock: Clock,
    now: float,
    first_open: int,
    longest_slots: int,
    *,
    start: Any = None,
    until: Any = None,
    duration: Any = None,
    rrule: str | None = None,
    zone: str | None = None,
) -> Recurrence:
    """With no rule it buys every day if it has ``until``, or a time of day and a length. Else it buys back to back."""
    zone_name = times.place(zone) if zone else ""
    begins: times.When = first_open
    if start is not None:
        begins = times.when(start, "start", unit=zone_name if _is_text(start) else "", now=now)
    ends = None if until is None else times.when(until, "until")
    if not zone_name:
        begins, ends = times.in_one_zone({"start": begins, "until": ends}).values()
        zone_name = _zone_of(begins) or _zone_of(ends) or "UTC"
    place = ZoneInfo(zone_name)
    first = _first(begins, place, clock, now, first_open)

    if ends is not None:
        local_end = _time_of_day(ends, first, place)
        if duration is not None:
            raise InputError("says the same as until; give one of them", "duration")
        return Recurrence(first.isoformat(), place.key, rrule or _DAILY, local_end.isoformat(), seconds=None)

    if duration is None:
        if rrule:
            raise InputError("is missing; with a rule, say how long each purchase lasts, or give until", "duration")
        usual_slots = min(max(round(_USUAL_SECONDS / clock.slot_seconds), 1), longest_slots)
        return Recurrence(first.isoformat(), place.key, None, None, usual_slots * clock.slot_seconds)

    seconds = _seconds(duration, clock)
    if not rrule:
        is_daily = isinstance(begins, time) and seconds < DAY_SECONDS
        rrule = _DAILY if is_daily else None
    return Recurrence(first.isoformat(), place.key, rrule, None, seconds)


def _is_text(value: Any) -> bool:
    return not units.PLAIN.fullmatch(str(value).strip())


def _zone_of(when: times.When | None) -> str | None:
    zone = getattr(when, "tzinfo", None)
    return zone.key if isinstance(zone, ZoneInfo) else None


def _time_of_day(ends: times.When, first: datetime, place: ZoneInfo) -> time:
    """Return when each purchase ends, by the order's own clocks."""
    if not isinstance(ends, time):
        raise InputError("must be the time of day at which each purchase ends; an end date goes in rrule", "until")
    if ends.tzinfo not in (None, place):
        return datetime.fromtimestamp(times.timestamp(ends, first.timestamp()), place).time()
    return ends.replace(tzinfo=None)


def _seconds(duration: Any, clock: Clock) -> float:
    units.refuse_capital_m(duration, "duration")
    length = units.duration(duration, "duration")
    seconds = float(length) if isinstance(length, units.Seconds) else length * clock.slot_seconds
    if not 1 <= seconds <= 1e9:
        raise InputError("must be a second or more, and within the horizon", "duration")
    return seconds


def _first(begins: times.When, place: ZoneInfo, clock: Clock, now: float, first_open: int) -> datetime:
    """A time on the order's own clocks is kept as it was written, even on a night on which they skip it."""
    earliest = clock.begins(first_open)
    if isinstance(begins, time) and begins.tzinfo in (None, place):
        today = datetime.fromtimestamp(earliest, place).date()
        days = (datetime.combine(today + timedelta(days), begins, place) for days in range(3))
        return next(day for day in days if day.timestamp() >= earliest)
    if isinstance(begins, datetime) and begins.tzinfo in (None, place) and begins.year < _LAST_YEAR:
        return begins.replace(tzinfo=place)
    if isinstance(begins, (datetime, time)):
        moment = times.timestamp(begins, earliest)
    elif isinstance(begins, units.Seconds):
        moment = clock.begins(clock.slot(now + begins))
    else:
        moment = clock.begins(int(min(begins, 1e15)))
    if not 0 <= moment < datetime(_LAST_YEAR, 1, 1, tzinfo=place).timestamp():
        raise InputError("is too far away", "start")
    return datetime.fromtimestamp(moment, place)
