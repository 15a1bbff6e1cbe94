"""The largest frame that a cable carries in one direction, and whether that is enough.

A large probe is sent just before a small one, and has been dropped if only the small one arrives.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from .packets import ETHERNET_BYTES, LEAST_FRAME_BYTES
from .units import LONG_AGO

LARGEST_MTU = 9216

_FULL_PROBE_SECONDS = 1.0
_SEARCH_SECONDS = 60.0
_MISSES_IN_A_SEARCH = 3
# A full queue drops large frames more often than small ones, so it takes many misses to fail a cable.
_MISSES_TO_FAIL = 8
_SECONDS_TO_FAIL = 2.0
_MOST_AWAITED = 64


class _Sent(NamedTuple):
    serial: int
    frame_bytes: int


class FrameSize:
    """It keeps trying the size that is needed, and now and then finds the largest by bisection."""

    def __init__(self, needed_bytes: int) -> None:
        self.needed_bytes = needed_bytes
        self.largest_bytes: int | None = None
        self.grew_at = LONG_AGO
        self.grew_from_bytes = needed_bytes
        """These two are of the last search that found more than the one before it."""
        self.too_small_since: float | None = None
        self._awaited: deque[_Sent] = deque(maxlen=_MOST_AWAITED)
        self._full_sent_at = LONG_AGO
        self._misses = 0
        self._missing_since = LONG_AGO
        self._searched_at = LONG_AGO
        self._at_least = LEAST_FRAME_BYTES
        self._at_most = LEAST_FRAME_BYTES
        self._search_misses = 0

    @property
    def _is_searching(self) -> bool:
        return self._at_least < self._at_most

    @property
    def wants_more_probes(self) -> bool:
        if self.too_small_since is None:
            return self._misses > 0
        return self._is_searching

    def sizes_to_send(self, serial: int, now: float, *, cable_is_up: bool) -> set[int]:
        sizes = set()
        if self._misses or not cable_is_up or abs(now - self._full_sent_at) >= _FULL_PROBE_SECONDS:
            self._full_sent_at = now
            sizes.add(self.needed_bytes)
        if not self._is_searching and abs(now - self._searched_at) >= _SEARCH_SECONDS:
            self._begin_search(now)
        if self._is_searching:
            sizes.add(self._trial_bytes())
        self._awaited.extend(_Sent(serial, size) for size in sizes)
        return sizes

    def _begin_search(self, now: float) -> None:
        self._searched_at = now
        self._at_least = LEAST_FRAME_BYTES
        self._at_most = LARGEST_MTU + ETHERNET_BYTES
        self._search_misses = 0

    def _trial_bytes(self) -> int:
        """Most often the answer is the last one, and two trials show that."""
        expected = self.largest_bytes or self.needed_bytes
        for size in (expected, expected + 1):
            if self._at_least < size <= self._at_most:
                return size
        return (self._at_least + self._at_most + 1) // 2

    def hear_large(self, serial: int, frame_bytes: int, now: float) -> None:
        if _Sent(serial, frame_bytes) in self._awaited:
            self._awaited.remove(_Sent(serial, frame_bytes))
        if frame_bytes >= self.needed_bytes:
            self._misses = 0
            if self.too_small_since is not None:
                self.too_small_since = None
                self.largest_bytes = frame_bytes
                self._begin_search(now)
        if frame_bytes > self._at_least:
            self._narrow(at_least=frame_bytes, at_most=max(self._at_most, frame_bytes))

    def hear_small(self, serial: int, now: float) -> None:
        while self._awaited and self._awaited[0].serial <= serial:
            missed = self._awaited.popleft()
            if missed.serial == serial:  # of the others, the small probe was lost too
                self._miss(missed.frame_bytes, now)

    def _miss(self, frame_bytes: int, now: float) -> None:
        if self._is_searching and frame_bytes == self._trial_bytes():
            self._search_misses += 1
            if self._search_misses >= _MISSES_IN_A_SEARCH:
                self._narrow(at_least=self._at_least, at_most=frame_bytes - 1)
        if frame_bytes != self.needed_bytes:
            return
        if self._misses == 0:
            self._missing_since = now
        self._misses += 1
        has_failed = self._misses >= _MISSES_TO_FAIL and abs(now - self._missing_since) >= _SECONDS_TO_FAIL
        if has_failed and self.too_small_since is None:
            self.too_small_since = self._missing_since
            if self._at_least >= self.needed_bytes:  # what was found before holds no longer
                self.largest_bytes = None
                self._begin_search(now)

    def _narrow(self, at_least: int, at_most: int) -> None:
        self._at_least = at_least
        self._at_most = at_most
        self._search_misses = 0
        if self._is_searching:
            return
        if self.largest_bytes is not None and self.needed_bytes <= self.largest_bytes < at_least:
            self.grew_at = self._searched_at
            self.grew_from_bytes = self.largest_bytes
        self.largest_bytes = at_least
