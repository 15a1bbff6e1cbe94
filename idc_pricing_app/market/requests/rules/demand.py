"""What a change makes of a table of demand."""

from __future__ import annotations

from ....model.demand import Table


def most_mbps(table: Table) -> float:
    return table(0)


def beyond(table: Table, rate_mbps: float) -> Table:
    """Return the part of a demand that is above some rate."""
    return Table((limit, max(rate - rate_mbps, 0.0)) for limit, rate in table.steps)


def up_to(table: Table, rate_mbps: float) -> Table:
    return Table((limit, min(rate, rate_mbps)) for limit, rate in table.steps)


def at_rate(table: Table, rate_mbps: float) -> Table:
    """Return a table with the same limits, whose largest step is some rate."""
    steps = []
    for limit, rate in table.steps:
        is_largest = rate == most_mbps(table)
        steps.append((limit, rate_mbps if is_largest else min(rate, rate_mbps)))
    return Table(steps)
