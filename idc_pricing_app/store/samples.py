"""Queries on samples: copies of each running contract's counts, taken at intervals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sql

from ..model.contract import Usage
from . import facts
from .database import Transaction
from .queries import in_batches
from .schema import contracts, samples

_COUNTS = ("bytes_delivered", "bytes_dropped", "received_bytes", "way_back")


class Sample(NamedTuple):
    """The bytes since the contract began."""

    at: float
    bytes_delivered: int
    bytes_dropped: int
    received_bytes: int | None
    way_back: Usage | None


def last_taken(tx: Transaction) -> float:
    return facts.get(tx, "sampled", 0.0)


def take(tx: Transaction, now: float, kept_until: float) -> None:
    """Sample every running contract, and drop the samples whose time is up."""
    c = contracts.c
    running = sql.select(
        c.number, sql.literal(now, sql.Double), sql.literal(kept_until, sql.Double), *c[_COUNTS]
    ).where(c.settled == sql.false(), c.far == sql.false(), c.begins < now, c.ends > now)
    tx.execute(samples.delete().where(samples.c.kept_until < now))
    if now < last_taken(tx):  # the clock has stepped back
        tx.execute(samples.delete().where(samples.c.at >= now))
    tx.execute(samples.insert().from_select(["contract", "at", "kept_until", *_COUNTS], running))
    facts.put(tx, "sampled", now)


def of_contracts(tx: Transaction, numbers: Collection[int], begin: float, end: float) -> dict[int, list[Sample]]:
    """Return some contracts' samples between two times, oldest first."""
    query = sql.select(samples.c.contract, samples.c.at, *samples.c[_COUNTS]).where(samples.c.at.between(begin, end))
    found = defaultdict(list)
    for batch in in_batches(numbers):
        in_order = query.where(samples.c.contract.in_(batch)).order_by(samples.c.contract, samples.c.at)
        for number, at, delivered, dropped, received, way_back in tx.execute(in_order):
            found[number].append(Sample(at, delivered, dropped, received, way_back and Usage(*way_back)))
    return found
