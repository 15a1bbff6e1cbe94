"""From a request's times to its slots."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, time
from typing import Any, NamedTuple

from ...model.clock import Clock
from ...model.errors import InputError
from ...model.months import slot_after
from ..units import Months, Seconds
from .reading import When, timestamp

TIME_FIELDS = ("start", "end", "until", "deadline", "arrives")

_ROUNDING_SECONDS = 1e-4  # a time that falls so little short of a slot's beginning is in that slot
_AFTER_START_SECONDS = 1e-3  # so that 14:00 until 14:00 is a whole day
_LATEST_TIME = 2e11  # in Unix time, about the year 8300: a datetime can hold it
_LATEST_END = 2e14
_TOO_LATE_SLOT = 2**40  # a request refuses a later start by itself, and its time could overflow here


class _Calendar(NamedTuple):
    """Turns any kind of ``When`` into a time or a slot. A time of day is the first that is not before ``after``."""

    clock: Clock
    now: float

    def unix_time(self, value: Any, after: float) -> float:
        if isinstance(value, (datetime, time)):
            return timestamp(value, after)
        if isinstance(value, Seconds):
            return self.now + value
        return self.clock.begins(value)

    def slot_holding(self, value: When, after: float) -> int:
        moment = self.unix_time(value, after)
        if not abs(moment) < _LATEST_TIME:
            raise InputError("is too far away")
        return self.clock.slot(moment + _ROUNDING_SECONDS)


def in_one_zone(fields: Mapping[str, Any]) -> dict[str, Any]:
    """In a span with a time of day, as 14:00 Europe/Paris until 15:00, the zone that is named holds for both ends."""
    found = dict(fields)
    span = {field: fields[field] for field in TIME_FIELDS if isinstance(fields.get(field), (datetime, time))}
    if any(isinstance(moment, time) for moment in span.values()):
        named_zone = next((moment.tzinfo for moment in span.values() if moment.tzinfo), None)
        for field, moment in span.items():
            found[field] = moment.replace(tzinfo=moment.tzinfo or named_zone)
    return found


def in_slots(fields: Mapping[str, Any], clock: Clock, now: float = 0.0, first: int = 0) -> dict[str, Any]:
    """Return some fields with slots in place of times, and ``end`` or ``slots`` in place of until and duration.

    A time means the slot that holds it; as ``until``, the last slot that begins before it; and as a ``deadline``,
    the last that ends by then. ``first`` is the start where there is none.
    """
    if _are_slots_already(fields):
        return dict(fields)
    calendar = _Calendar(clock, now)
    found = in_one_zone(fields)
    start = found.get("start")
    until = found.pop("until", None)
    duration = found.pop("duration", None)
    if isinstance(found.get("slots"), Seconds):
        duration = found.pop("slots")

    for field in ("start", "arrives"):
        if _is_a_time(found.get(field)):
            found[field] = calendar.slot_holding(found[field], after=now)
    begins = 0.0
    if (found.get("start") or 0) < _TOO_LATE_SLOT:
        begins = calendar.unix_time(first if start is None else start, after=now)
    after_start = min(max(begins, 0), _LATEST_TIME) + _AFTER_START_SECONDS
    if _is_a_time(found.get("end")):
        found["end"] = calendar.slot_holding(found["end"], after_start)
    if _is_a_time(found.get("deadline")):
        found["deadline"] = calendar.slot_holding(found["deadline"], after_start) - 1

    if until is not None:
        _require_whole_or_unit(until, "until")
        _end_at(found, clock, begins, calendar.unix_time(until, after_start), "until")
    if duration is not None:
        _require_whole_or_unit(duration, "duration")
        seconds = duration if isinstance(duration, Seconds) else duration * clock.slot_seconds
        if isinstance(duration, Months) and 0 < begins + seconds < _LATEST_TIME:
            seconds = clock.begins(slot_after(clock, clock.slot(begins + _ROUNDING_SECONDS), duration.count)) - begins
        _end_at(found, clock, begins, begins + seconds, "duration")
    return found


def _are_slots_already(fields: Mapping[str, Any]) -> bool:
    if "until" in fields or "duration" in fields:
        return False
    return all(type(fields.get(field, 0)) is int for field in (*TIME_FIELDS, "slots"))


def _is_a_time(value: Any) -> bool:
    return isinstance(value, (datetime, time, Seconds))


def _require_whole_or_unit(value: When, field: str) -> None:
    if type(value) is float:  # and not Seconds
        raise InputError(f"{value:g} is not a whole number of slots; give its unit, as in 90m", field)


def _end_at(fields: dict[str, Any], clock: Clock, begins: float, ends: float, given_as: str) -> None:
    """Set the field that makes a request end at some time: a transfer's deadline, or else its slots or its end."""
    if ends <= begins:
        raise InputError("must end after the start", given_as)
    if not begins < ends < _LATEST_END:
        raise InputError("is too far away", given_as)
    if fields.get("gigabytes") is not None:
        name = "deadline"
        value = clock.slot(ends + _ROUNDING_SECONDS) - 1
    elif given_as == "duration":
        name = "slots"
        value = clock.last_slot_before(ends) + 1 - clock.slot(begins + _ROUNDING_SECONDS)
    else:
        name = "end"
        value = clock.last_slot_before(ends)
    if fields.get(name) not in (None, value):
        raise InputError(f"does not agree with {name}; give one of them", given_as)
    fields[name] = value
