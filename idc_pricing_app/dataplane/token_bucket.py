"""A token bucket for each of several callers."""

from __future__ import annotations


class TokenBucket:
    """Lets ``per_second`` through, and after a pause up to two seconds' worth at once."""

    def __init__(self, per_second: float) -> None:
        self._rate, self._burst = per_second, max(2 * per_second, 1)
        self._buckets: dict[str, tuple[float, float]] = {}

    def wait(self, caller: str, now: float) -> float:
        """Take a token and return 0, or return the seconds until there is one."""
        tokens, then = self._buckets.get(caller, (self._burst, now))
        tokens = min(self._burst, tokens + max(now - then, 0) * self._rate)
        self._buckets[caller] = (tokens - 1 if tokens >= 1 else tokens), now
        return 0.0 if tokens >= 1 else (1 - tokens) / self._rate
