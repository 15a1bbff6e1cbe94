"""When a standing order buys, from the fields in which its tenant says so."""

from __future__ import annotations

from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from ..model.clock import Clock
from ..model.errors import InputError
from ..model.order import Schedule
from . import times, units

_USUAL_SECONDS = 3600
_LAST_YEAR = 2300


def read_schedule(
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
) -> Schedule:
    """With no rule it buys every day if it has ``until``, or a time of day and a length. Else it buys back to back."""
    name = times.place(zone) if zone else ""
    begins = first_open if start is None else times.when(start, "start", unit=name * _is_text(start), now=now)
    ends = None if until is None else times.when(until, "until")
    if not name:
        begins, ends = times.in_one_zone({"start": begins, "until": ends}).values()
    places = [own.key for given in (begins, ends) if isinstance(own := getattr(given, "tzinfo", None), ZoneInfo)]
    place = ZoneInfo(name or next(iter(places), "UTC"))
    first = _first(begins, place, clock, now, first_open)
    if ends is not None:
        if not isinstance(ends, time):
            raise InputError("must be the time of day at which each purchase ends; an end date goes in rrule", "until")
        if duration is not None:
            raise InputError("says the same as until; give one of them", "duration")
        if ends.tzinfo not in (None, place):
            ends = datetime.fromtimestamp(times.timestamp(ends, first.timestamp()), place).time()
        return Schedule(
            first.isoformat(), place.key, rrule or "FREQ=DAILY", ends.replace(tzinfo=None).isoformat(), None
        )
    daily = isinstance(begins, time) and duration is not None
    if duration is None:
        if rrule:
            raise InputError("is missing; with a rule, say how long each purchase lasts, or give until", "duration")
        duration = min(max(round(_USUAL_SECONDS / clock.slot_seconds), 1), longest_slots)
    length = units.duration(duration, "duration")
    seconds = float(length) if isinstance(length, units.Seconds) else length * clock.slot_seconds
    if not 1 <= seconds <= 1e9:
        raise InputError("must be a second or more, and within the horizon", "duration")
    usual_rule = "FREQ=DAILY" if daily and seconds < 86400 else None
    return Schedule(first.isoformat(), place.key, rrule or usual_rule, None, seconds)


def _is_text(value: Any) -> bool:
    return not units.PLAIN.fullmatch(str(value).strip())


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
    else:
        moment = clock.begins(clock.slot(now + begins) if isinstance(begins, units.Seconds) else int(min(begins, 1e15)))
    if not 0 <= moment < datetime(_LAST_YEAR, 1, 1, tzinfo=place).timestamp():
        raise InputError("is too far away", "start")
    return datetime.fromtimestamp(moment, place)
