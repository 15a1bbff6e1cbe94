"""Each tenant's sums by day and by month. Settled contracts are summed once and kept, and the rest when asked for."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import sqlalchemy as sql

from ..model.clock import DAY, MONTH
from ..model.money import CHARGE, CREDIT, REFUND
from .contracts import UNSETTLED
from .database import Transaction, in_batches
from .ledger import within
from .schema import contracts, ledger, requests, settled_totals

_HALF = 10**9
_kept = settled_totals.c

Sums = dict[tuple[str, str], list[int]]
"""By period and tenant: contracts, charge, refund, credit, bytes delivered and bytes dropped."""


class Totals(NamedTuple):
    """One tenant's sums over one period. Money is in millionths."""

    period: str
    tenant: str
    unsettled: int
    contracts: int
    charge: int
    refund: int
    credit: int
    bytes_delivered: int
    bytes_dropped: int

    @property
    def total(self) -> int:
        return self.charge - self.refund - self.credit


def _entered(kind: str) -> Any:
    entry = sql.select(ledger.c.micros).where(ledger.c.contract == contracts.c.number, ledger.c.kind == kind)
    return sql.func.coalesce(entry.scalar_subquery(), 0)


_FIGURES = [*map(_entered, (CHARGE, REFUND, CREDIT)), *contracts.c["bytes_delivered", "bytes_dropped"]]
# Each figure is summed in two halves, since SQLite's sums end at 64 bits.
_HALVES = [sql.func.sum(half) for figure in _FIGURES for half in (figure.op("/")(_HALF), figure % _HALF)]
_BY_DAY = sql.select(contracts.c.day, requests.c.tenant, sql.func.count(), *_HALVES).join_from(contracts, requests)
_BY_DAY = _BY_DAY.group_by(contracts.c.day, requests.c.tenant)
_OF_CONTRACTS = _BY_DAY.where(contracts.c.number.in_(sql.bindparam("numbers", expanding=True)))


def _add(sums: Sums, key: tuple[str, str], figures: Iterable[int]) -> None:
    sums[key] = [so_far + more for so_far, more in zip(sums.get(key, [0] * 6), figures)]


def _summed(rows: Iterable[Any], lengths: Collection[int]) -> Sums:
    sums: Sums = {}
    for day, tenant, count, *halves in rows:
        figures = [count, *(int(high) * _HALF + int(low) for high, low in zip(halves[::2], halves[1::2]))]
        for length in lengths:
            _add(sums, (day[:length], tenant), figures)
    return sums


def add_settled(tx: Transaction, numbers: Collection[int]) -> None:
    """Count some contracts that have just been settled, and will not change again."""
    rows = [row for batch in in_batches(numbers) for row in tx.execute(_OF_CONTRACTS, {"numbers": batch})]
    for (period, tenant), figures in _summed(rows, (DAY, MONTH)).items():
        own = _kept.period == period, _kept.tenant == tenant
        if before := tx.execute(sql.select(_kept.figures).where(*own)).scalar():
            tx.execute(settled_totals.update().where(*own).values(figures=list(map(sum, zip(before, figures)))))
        else:
            tx.execute(settled_totals.insert().values(period=period, tenant=tenant, figures=figures))


def totals(
    tx: Transaction, tenant: str | None, period: str | None, length: int, limit: int, after: str | None
) -> list[Totals]:
    """Return sums in order of period and tenant. A period is the first ``length`` characters of a date."""
    if period and len(period) > length:  # one day, shown as its month
        return [
            row._replace(period=period[:length])
            for row in totals(tx, tenant, period, DAY, limit, after and f"{period}/{after.partition('/')[2]}")
        ]
    kept, live = sql.select(*_kept["period", "tenant", "figures"]), _BY_DAY.where(UNSETTLED)
    kept = kept.where(sql.func.length(_kept.period) == length)
    if tenant is not None:  # the expression keeps the database from going through all of a tenant's requests
        kept, live = kept.where(_kept.tenant == tenant), live.where(requests.c.tenant + "" == tenant)
    if period:
        kept, live = kept.where(within(_kept.period, period)), live.where(within(contracts.c.day + "", period))
    begin = tuple((after or "/").partition("/")[::2])
    in_order = [
        column.collate("C") if tx.dialect.name == "postgresql" else column for column in _kept["period", "tenant"]
    ]
    kept = kept.where(sql.tuple_(*in_order) > sql.tuple_(*map(sql.literal, begin))).order_by(*in_order)
    sums = {key: figures for key, figures in _summed(tx.execute(live), [length]).items() if key > begin}
    unsettled = {key: figures[0] for key, figures in sums.items()}
    for row in tx.execute(kept.limit(limit)):
        _add(sums, (row.period, row.tenant), row.figures)
    return [Totals(*key, unsettled.get(key, 0), *sums[key]) for key in sorted(sums)[:limit]]
