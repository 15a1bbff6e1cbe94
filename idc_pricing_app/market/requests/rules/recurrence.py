"""The slots of a standing order's purchases, by an RFC 5545 rule on the clocks of a time zone.

As the RFC says, a time that the clocks skip is read with the offset from before they changed, and a time
that they pass twice is the first.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from dateutil import parser, rrule

from ....model.clock import Clock
from ....model.errors import InputError
from ....model.order import Recurrence

_FREQUENCIES = ("HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY")
_PARTS = {"FREQ", "INTERVAL", "COUNT", "UNTIL", "WKST", "BYSETPOS"}
_PARTS |= {f"BY{unit}" for unit in ("MINUTE", "HOUR", "DAY", "MONTHDAY", "YEARDAY", "WEEKNO", "MONTH")}
# dateutil searches a rule that never holds up to the year 9999. The calendar repeats every 400 years,
# so the search is moved close to that end.
_SHIFT_YEARS = 7600


def next_slots(recurrence: Recurrence, clock: Clock, slot: int) -> tuple[int, int] | None:
    """Return the first and last slot of the first purchase that reaches some slot, without any before that slot."""
    spans = _back_to_back if recurrence.rrule is None else _by_rule
    for begins, ends in spans(recurrence, clock.begins(slot)):
        last = clock.last_slot_before(ends)
        if last >= slot and ends > begins:
            return max(clock.slot(begins), slot), last
    return None


def _back_to_back(recurrence: Recurrence, since: float) -> Iterator[tuple[float, float]]:
    assert recurrence.seconds
    origin = datetime.fromisoformat(recurrence.first).timestamp()
    passed = max(math.floor((since - origin) / recurrence.seconds), 0)
    for nth in (passed, passed + 1):
        yield origin + nth * recurrence.seconds, origin + (nth + 1) * recurrence.seconds


def _by_rule(recurrence: Recurrence, since: float) -> Iterator[tuple[float, float]]:
    assert recurrence.rrule is not None
    zone = ZoneInfo(recurrence.zone)
    first = datetime.fromisoformat(recurrence.first).replace(tzinfo=None)
    seconds = recurrence.seconds or 0.0
    earliest = datetime.fromtimestamp(since - seconds, zone).replace(tzinfo=None) - timedelta(days=2)
    for local_start in _starts(_parts(recurrence.rrule), first, zone):
        if local_start < earliest:
            continue
        begins = local_start.replace(tzinfo=zone).timestamp()
        if recurrence.until is None:
            yield begins, begins + seconds
            continue
        local_end = datetime.combine(local_start.date(), time.fromisoformat(recurrence.until))
        if local_end <= local_start:
            local_end += timedelta(days=1)
        yield begins, local_end.replace(tzinfo=zone).timestamp()


def _parts(rule: str) -> dict[str, str]:
    parts = {}
    for part in rule.upper().strip().removeprefix("RRULE:").split(";"):
        name, _, value = part.strip().partition("=")
        if name:
            parts[name] = value
    if parts.get("FREQ") not in _FREQUENCIES:
        raise InputError(f"needs FREQ, as one of {', '.join(_FREQUENCIES)}", "rrule")
    if parts["FREQ"] in ("HOURLY", "DAILY") and "BYSETPOS" in parts:
        raise InputError("BYSETPOS needs a FREQ of WEEKLY or longer", "rrule")
    unknown = sorted(parts.keys() - _PARTS)
    if unknown:
        raise InputError(f"{unknown[0]:.40} is not supported; the parts are {', '.join(sorted(_PARTS))}", "rrule")
    return parts


def _starts(parts: dict[str, str], first: datetime, zone: ZoneInfo) -> Iterator[datetime]:
    try:
        if int(parts.get("INTERVAL", 1)) < 1:
            raise ValueError("INTERVAL must be 1 or more")
        last = _local_until(parts.get("UNTIL"), zone)
        rule = ";".join(f"{name}={value}" for name, value in parts.items() if name != "UNTIL")
        for shifted in rrule.rrulestr(rule, dtstart=first.replace(year=first.year + _SHIFT_YEARS)):
            local_start = shifted.replace(year=shifted.year - _SHIFT_YEARS)
            if local_start > last:
                return
            yield local_start
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise InputError(f"is not an RFC 5545 rule: {error!s:.100}", "rrule") from None


def _local_until(until: str | None, zone: ZoneInfo) -> datetime:
    if until is None:
        return datetime.max
    if "T" not in until:
        until += "T235959"
    last = parser.isoparse(until)
    if last.tzinfo is None:
        return last
    return last.astimezone(zone).replace(tzinfo=None)
