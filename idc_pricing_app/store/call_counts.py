"""Each tenant's rate of calls, counted in PostgreSQL so that one limit holds over all processes."""

from __future__ import annotations

from .database import Database

# A call pushes its tenant's time on by one interval. It is let in unless that would be too far ahead of the clock.
# A time that is further ahead than any call could push it comes from a clock that has stepped back.
_COUNT = """
INSERT INTO call_counts AS own (tenant, busy_until) VALUES (%(tenant)s, extract(epoch FROM now()) + %(interval)s)
ON CONFLICT (tenant) DO UPDATE
SET busy_until = greatest(excluded.busy_until, least(own.busy_until, excluded.busy_until + %(ahead)s) + %(interval)s)
WHERE own.busy_until - excluded.busy_until NOT BETWEEN %(ahead)s - 2 * %(interval)s AND 2 * %(ahead)s
RETURNING 1
"""


def count(database: Database, tenant: str, per_second: float, burst: float) -> bool:
    """Count a call, and return whether it is within the limit."""
    values = {"tenant": tenant, "interval": 1 / per_second, "ahead": burst / per_second}
    return database.ask(_COUNT, values) is not None
