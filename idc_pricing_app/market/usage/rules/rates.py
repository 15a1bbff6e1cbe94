"""From contracts' running totals to mean rates between some times."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....model.arrays import Floats
from ....model.clock import DAY_SECONDS, iso
from ....model.errors import InputError
from .thinning import HOUR_SECONDS

_USUAL_POINTS = 300
MOST_POINTS = 2000
_MBIT_PER_BYTE = 8e-6


class Totals(NamedTuple):
    """What one direction of a contract had bought and carried by some time, in megabits."""

    at: float
    bought: float = 0.0
    sent: float = 0.0
    dropped: float = 0.0
    received: float = 0.0

    @classmethod
    def of_bytes(cls, at: float, bought_mbit: float, delivered: int, dropped: int, received: int) -> Totals:
        sent = delivered + dropped
        return cls(at, bought_mbit, sent * _MBIT_PER_BYTE, dropped * _MBIT_PER_BYTE, received * _MBIT_PER_BYTE)


def usual_step(seconds: float, interval: float) -> float:
    """Return the shortest round step that covers some time in a few hundred points."""
    for step in (interval, 300, HOUR_SECONDS, 6 * HOUR_SECONDS):
        if step >= interval and seconds / step <= _USUAL_POINTS:
            return step
    return math.ceil(seconds / _USUAL_POINTS / DAY_SECONDS) * DAY_SECONDS


def edges(begin: float, end: float, step: float) -> Floats:
    """Return two times, and the multiples of a step between them."""
    if (end - begin) / step > MOST_POINTS:
        raise InputError(f"gives over {MOST_POINTS:,} samples; make it longer, or the time shorter", "step")
    between = np.arange(math.floor(begin / step) + 1, math.ceil(end / step)) * step
    return np.concatenate([[begin], between, [end]])


def megabits(totals: Sequence[Totals], times: Floats) -> Floats:
    """Return what was bought, sent, dropped and received between some times. The rate between two totals is even."""
    at, *columns = np.array(totals).T
    return np.array([np.diff(np.interp(times, at, column)) for column in columns])


def samples_document(times: Floats, summed_megabits: Floats) -> list[dict[str, Any]]:
    seconds = np.diff(times)
    mbps = (summed_megabits / seconds).round(6).T.tolist()
    names = [f"{name}_mbps" for name in Totals._fields[1:]]
    return [
        {"at": iso(at), "seconds": round(length, 3), **dict(zip(names, rates))}
        for at, length, rates in zip(times.tolist(), seconds.tolist(), mbps)
    ]
