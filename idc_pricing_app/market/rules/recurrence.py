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

from ...model.clock import Clock
from ...model.errors import InputError
from ...model.order import Schedule

_FREQUENCIES = ("HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY")
_PARTS = {"FREQ", "INTERVAL", "COUNT", "UNTIL", "WKST", "BYSETPOS"}
_PARTS |= {f"BY{unit}" for unit in ("MINUTE", "HOUR", "DAY", "MONTHDAY", "YEARDAY", "WEEKNO", "MONTH")}
# dateutil searches a rule that never holds up to the year 9999. The calendar repeats every 400 years,
# so the search is moved close to that end.
_SHIFT_YEARS = 7600


def next_slots(schedule: Schedule, clock: Clock, slot: int) -> tuple[int, int] | None:
    """Return the first and last slot of the first purchase that reaches some slot, without any before that slot."""
    for begins, ends in _spans(schedule, clock.begins(slot)):
        if (last := clock.last_slot_before(ends)) >= slot and ends > begins:
            return max(clock.slot(begins), slot), last
    return None


def _spans(schedule: Schedule, since: float) -> Iterator[tuple[float, float]]:
    zone, first, seconds = ZoneInfo(schedule.zone), datetime.fromisoformat(schedule.first), schedule.seconds or 0.0
    if schedule.rrule is None:
        origin = first.timestamp()
        passed = max(math.floor((since - origin) / seconds), 0)
        yield from ((origin + n * seconds, origin + (n + 1) * seconds) for n in (passed, passed + 1))
        return
    earliest = datetime.fromtimestamp(since - seconds, zone).replace(tzinfo=None) - timedelta(days=2)
    for local in _starts(schedule.rrule, first.replace(tzinfo=None), zone):
        if local >= earliest:
            begins = local.replace(tzinfo=zone).timestamp()
            if schedule.until is None:
                yield begins, begins + seconds
            else:
                end = datetime.combine(local.date(), time.fromisoformat(schedule.until))
                yield begins, (end + timedelta(days=end <= local)).replace(tzinfo=zone).timestamp()


def _starts(text: str, first: datetime, zone: ZoneInfo) -> Iterator[datetime]:
    listed = [part.strip().partition("=")[::2] for part in text.upper().strip().removeprefix("RRULE:").split(";")]
    parts = {name: value for name, value in listed if name}
    if parts.get("FREQ") not in _FREQUENCIES:
        raise InputError(f"needs FREQ, as one of {', '.join(_FREQUENCIES)}", "rrule")
    if parts["FREQ"] in _FREQUENCIES[:2] and "BYSETPOS" in parts:
        raise InputError("BYSETPOS needs a FREQ of WEEKLY or longer", "rrule")
    if unknown := sorted(parts.keys() - _PARTS):
        raise InputError(f"{unknown[0]:.40} is not supported; the parts are {', '.join(sorted(_PARTS))}", "rrule")
    try:
        if int(parts.get("INTERVAL", 1)) < 1:
            raise ValueError("INTERVAL must be 1 or more")
        last = datetime.max
        if (until := parts.pop("UNTIL", None)) is not None:
            last = parser.isoparse(until + "T235959" * ("T" not in until))
            last = last.astimezone(zone).replace(tzinfo=None) if last.tzinfo else last
        shifted = first.replace(year=first.year + _SHIFT_YEARS)
        for found in rrule.rrulestr(";".join(map("=".join, parts.items())), dtstart=shifted):
            if (local := found.replace(year=found.year - _SHIFT_YEARS)) > last:
                return
            yield local
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise InputError(f"is not an RFC 5545 rule: {error!s:.100}", "rrule") from None
