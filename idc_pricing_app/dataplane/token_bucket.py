"""A token bucket for each of several callers."""

from __future__ import annotations

from typing import NamedTuple

_BURST_SECONDS = 2


class _Level(NamedTuple):
    tokens: float
    at: float


class TokenBucket:
    """Lets ``per_second`` through, and after a pause up to two seconds' worth at once."""

    def __init__(self, per_second: float) -> None:
        self.per_second = per_second
        self.burst = max(_BURST_SECONDS * per_second, 1)
        self._levels: dict[str, _Level] = {}

    def wait(self, caller: str, now: float) -> float:
        """Take a token and return 0, or return the seconds until there is one."""
        last = self._levels.get(caller, _Level(tokens=self.burst, at=now))
        gained = max(now - last.at, 0) * self.per_second
        tokens = min(self.burst, last.tokens + gained)
        if tokens < 1:
            self._levels[caller] = _Level(tokens=tokens, at=now)
            return (1 - tokens) / self.per_second
        self._levels[caller] = _Level(tokens=tokens - 1, at=now)
        return 0.0
