"""The share of its probes that a cable loses in one direction.

Probes are numbered, and one is lost once a later one has arrived. So no delay, and no pause, counts as a loss.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from .units import LONG_AGO

_LEAST_WINDOW_SECONDS = 10
_WINDOW_SECONDS_TIMES_LOSS = 0.5  # a smaller loss takes more probes to show
# One brief cut, or a queue that overflows for a moment, is not a link that loses frames.
_LEAST_GAPS = 6
_LEAST_LOSING_SECONDS = 4
_MOST_LOST_IN_A_GAP = 3
_STANDARD_ERRORS = 3
_WATCHFUL_SECONDS = 2
_MENDED_SHARE = 0.5  # of the limit


class _Arrival(NamedTuple):
    at: float
    lost_before: int


class ProbeLoss:
    def __init__(self, max_loss: float) -> None:
        self._max_loss = max_loss
        self._window_seconds = max(_LEAST_WINDOW_SECONDS, _WINDOW_SECONDS_TIMES_LOSS / max_loss)
        self._arrivals: deque[_Arrival] = deque()
        self._lost = 0
        self._gaps = 0
        self._last_serial: int | None = None
        self._last_loss_at = LONG_AGO
        self.share: float | None = None
        self.too_high_since: float | None = None

    def hear(self, serial: int, now: float) -> None:
        if self._last_serial is not None and serial <= self._last_serial:
            return
        lost = 0 if self._last_serial is None else serial - self._last_serial - 1
        self._last_serial = serial
        self._arrivals.append(_Arrival(now, lost))
        self._lost += lost
        if lost:
            self._gaps += 1
            self._last_loss_at = now
        while abs(now - self._arrivals[0].at) > self._window_seconds:
            oldest = self._arrivals.popleft()
            self._lost -= oldest.lost_before
            self._gaps -= oldest.lost_before > 0
        self._judge()

    def _judge(self) -> None:
        self.share = self._lost / (self._lost + len(self._arrivals))
        if self.share <= self._max_loss * _MENDED_SHARE:
            self.too_high_since = None
        elif self.too_high_since is None and self._gaps >= _LEAST_GAPS:
            lost = sum(min(arrival.lost_before, _MOST_LOST_IN_A_GAP) for arrival in self._arrivals)
            first_loss_at = next(arrival.at for arrival in self._arrivals if arrival.lost_before)
            has_lasted = self._last_loss_at - first_loss_at >= _LEAST_LOSING_SECONDS
            if has_lasted and _least_share(lost, lost + len(self._arrivals)) > self._max_loss:
                self.too_high_since = first_loss_at

    def wants_more_probes(self, now: float) -> bool:
        return abs(now - self._last_loss_at) < _WATCHFUL_SECONDS


def _least_share(lost: int, sent: int) -> float:
    """Return the lower end of Wilson's interval for a share."""
    squared = _STANDARD_ERRORS**2
    spread = _STANDARD_ERRORS * math.sqrt(lost * (sent - lost) / sent + squared / 4)
    return (lost + squared / 2 - spread) / (sent + squared)
