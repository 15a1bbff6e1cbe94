"""When each simulated request is made."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..market.selling.way_of_selling import WayOfSelling
from ..model.requests import Request, Transfer

Workload = Sequence["Request | Transfer"]
"""Those with one id are a customer's attempts. Once one has bought, the rest are skipped."""


class Timetable(NamedTuple):
    arrivals: dict[int, list[Request | Transfer]]
    played: range
    last_slot: int
    reach: int
    """The most slots from a request's arrival to its end."""

    @classmethod
    def of(cls, way: type[WayOfSelling], workload: Workload, notice: int) -> Timetable:
        """Each request comes in its slot ``arrives``, or ``notice`` slots before its start."""
        arrivals = defaultdict(list)
        for asked in workload:
            slot = way.arrival_slot(asked.start, notice) if asked.arrives is None else asked.arrives
            arrivals[slot].append(asked)
        last_slot = max(asked.latest for asked in workload)
        played = way.slots_to_simulate(range(min(arrivals), max(arrivals) + 1), last_slot, notice)
        reach = max(asked.latest - slot for slot, own in arrivals.items() for asked in own)
        return cls(arrivals, played, last_slot, reach)


def clock_zero(slots_a_day: int, notice: int) -> int:
    """Return a midnight for the requests' slot 0, late enough that no request is made before the clock's own."""
    return slots_a_day * (notice // slots_a_day + 2)


def moved(asked: Request | Transfer, name: str, later_by: int) -> Request | Transfer:
    """Return a request under another name, some slots later."""
    start = asked.start + later_by
    if isinstance(asked, Transfer):
        return replace(asked, id=name, arrives=None, start=start, deadline=asked.deadline + later_by)
    deadline = None if asked.deadline is None else asked.deadline + later_by
    return replace(asked, id=name, arrives=None, start=start, end=asked.last + later_by, deadline=deadline)


def customers_in(workload: Workload) -> list[Request | Transfer]:
    """Return each customer's last attempt, which is taken to state what the purchase is worth to it."""
    last: dict[str, Request | Transfer] = {}
    for asked in workload:
        earlier = last.get(asked.id)
        if earlier is None or (asked.arrives or 0) >= (earlier.arrives or 0):
            last[asked.id] = asked
    return list(last.values())
