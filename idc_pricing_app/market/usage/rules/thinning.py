"""How often running contracts are sampled, and how long each sample is kept."""

from __future__ import annotations

from ....config.loading import Settings
from ....model.clock import DAY_SECONDS

HOUR_SECONDS = 3600
_LONGEST_INTERVAL_SECONDS = 300
_POLLS_AN_INTERVAL = 5  # a count is as old as its poll, which would show as noise in a shorter interval
_LATEST_KEPT = 576
_HOURS_KEPT = 35 * 24
_DAYS_KEPT = 400
MOST_SAMPLES = _LATEST_KEPT + _HOURS_KEPT + _DAYS_KEPT
"""Of one request."""


def interval_seconds(settings: Settings) -> float:
    slot_seconds = min(settings.config.market.slot_seconds, _LONGEST_INTERVAL_SECONDS)
    return max(slot_seconds, _POLLS_AN_INTERVAL * settings.config.dataplane.poll_seconds)


def kept_until(now: float, last_taken: float, interval: float) -> float | None:
    """Return how long to keep a sample that is taken now. None if none is due."""
    for period, count in ((DAY_SECONDS, _DAYS_KEPT), (HOUR_SECONDS, _HOURS_KEPT), (interval, _LATEST_KEPT)):
        is_first_of_its_period = now // period != last_taken // period
        if is_first_of_its_period:
            return now + count * period
    return None
