"""What the queries on several tables share."""

from __future__ import annotations

import json
import zlib
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

import sqlalchemy as sql

from ..model.clock import MONTH
from ..model.scope import Scope
from .database import Transaction
from .prepared import Prepared

_BATCH = 5000
_HALF = 10**9


def in_batches(numbers: Collection[int]) -> Iterator[list[int]]:
    """Yield some numbers in lists short enough for one query."""
    ordered = sorted(numbers)
    for begin in range(0, len(ordered), _BATCH):
        yield ordered[begin : begin + _BATCH]


def in_scope(tenants: Any, scope: Scope) -> list[Any]:
    """Return the conditions that hold a column of tenants to a scope."""
    return [tenants == limit for limit in scope.limits]


def in_period(dates: Any, period: str) -> Any:
    """Return the condition that some dates, or months, are in a period."""
    if len(period) == MONTH:
        return dates.between(period, f"{period}-31")
    return dates == period


@cache
def _highest_number(table: sql.Table) -> Prepared:
    return Prepared(sql.select(sql.func.max(table.c.number)))


def next_number(tx: Transaction, table: sql.Table) -> int:
    """Return the number for a new row of a table that loses none. Writes are serial, so nobody else takes it."""
    ((highest,),) = _highest_number(table).rows(tx)
    return (highest or 0) + 1


def compressed(document: Any) -> bytes:
    return zlib.compress(json.dumps(document).encode(), 1)


def decompressed(data: bytes) -> Any:
    return json.loads(zlib.decompress(data))


def whole_sum(column: Any) -> tuple[Any, Any]:
    """Return the sum of a column in two halves, since SQLite's sums end at 64 bits."""
    return sql.func.sum(column.op("/")(_HALF)), sql.func.sum(column % _HALF)


def whole_sum_from(high: Any, low: Any) -> int:
    return int(high) * _HALF + int(low)
