"""Whether one cable works: both ports must be up, and probes must cross it in both directions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from .units import LONG_AGO

SILENT_SECONDS = 1.2
_SILENT_ROUNDS = 6

# A cable that fails again soon is held down once it is mended, for twice as long each time.
_FIRST_HOLD_SECONDS = 4.0
_LONGEST_HOLD_SECONDS = 120.0
_REMEMBERED_SECONDS = 600.0
_REMEMBERED_FAILURES = 9


class _Silence(NamedTuple):
    """When one end began to wait for a probe, and how often each of the two switches had probed by then."""

    since: float
    rounds: dict[str, int]


class Cable:
    """``up`` is False while it is broken, and for a time after if it has been flapping.

    Wherever a method takes ``rounds``, that is how often each connected switch has probed.
    """

    def __init__(self, a: str, b: str, number: int, up: bool) -> None:
        self.sites = (a, b)
        self.number = number
        self.up = up
        self.up_since = LONG_AGO
        self.problem = None if up else "is down"
        self.heard_at = {a: LONG_AGO, b: LONG_AGO}
        """When a probe last reached each end."""
        self._broken = not up
        self._silences: dict[str, _Silence] = {}
        self._reached_since_fault: set[str] = set()
        self._failed_at: list[float] = []
        self._held_until = LONG_AGO

    def await_probes(self, rounds: Mapping[str, int], now: float) -> None:
        """Count silence from now, at both ends."""
        for site in self.sites:
            self._begin_silence(site, rounds, now)

    def hear(self, site: str, rounds: Mapping[str, int], now: float) -> None:
        """Note that a probe has reached one end."""
        self.heard_at[site] = now
        self._reached_since_fault.add(site)
        self._begin_silence(site, rounds, now)

    def _begin_silence(self, site: str, rounds: Mapping[str, int], now: float) -> None:
        rounds_so_far = {end: rounds.get(end, 0) for end in self.sites}
        self._silences[site] = _Silence(since=now, rounds=rounds_so_far)

    def overdue(self, seconds: float, now: float) -> bool:
        """Return whether a cable that is thought to work has been silent for so long at either end."""
        return not self._broken and any(now - silence.since > seconds for silence in self._silences.values())

    def _silent(self, rounds: Mapping[str, int], now: float) -> bool:
        """Time alone proves nothing, since the controller or a switch may have paused. Both must have probed too."""
        if any(site not in rounds for site in self.sites):
            return False
        for silence in self._silences.values():
            if 0 <= now - silence.since < SILENT_SECONDS:
                continue
            if all(rounds[site] - silence.rounds[site] >= _SILENT_ROUNDS for site in self.sites):
                return True
        return False

    def judge(self, fault: str | None, rounds: Mapping[str, int], now: float) -> None:
        """``fault`` is what is known to be wrong, besides any silence."""
        if fault is None and self._silent(rounds, now):
            fault = "carries no frames"
        if fault is not None:
            self._fail(fault, now)
            return
        if self._broken and len(self._reached_since_fault) == len(self.sites):
            self._broken = False
            self._held_until = now + self._hold_seconds()
            self.problem = "is held down, as it keeps failing"
        # The upper bound ends a hold that a step back of the clock would have drawn out.
        is_held = now < self._held_until <= now + _LONGEST_HOLD_SECONDS
        if not (self._broken or self.up or is_held):
            self.up = True
            self.up_since = now
            self.problem = None

    def _fail(self, fault: str, now: float) -> None:
        if not self._broken:
            latest = self._failed_at[-_REMEMBERED_FAILURES:]
            self._failed_at = [at for at in latest if 0 <= now - at < _REMEMBERED_SECONDS]
            self._failed_at.append(now)
        self._broken = True
        self.up = False
        self.problem = fault
        self._reached_since_fault = set()

    def _hold_seconds(self) -> float:
        repeats = len(self._failed_at) - 1
        if repeats < 1:
            return 0.0
        return min(_FIRST_HOLD_SECONDS * 2 ** (repeats - 1), _LONGEST_HOLD_SECONDS)
