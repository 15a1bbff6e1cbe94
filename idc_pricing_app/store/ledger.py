"""Queries on the ledger: entries, and their sums by contract and by invoice."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sql

from ..model.money import CHARGE, CREDIT, REFUND, Entry
from .contracts import UNSETTLED
from .database import Transaction, in_batches
from .schema import contracts, ledger, requests

_HALF = 10**9
_OF_CONTRACTS = sql.select(*ledger.c["contract", "kind", "micros"]).where(
    ledger.c.contract.in_(sql.bindparam("numbers", expanding=True))
)


class Totals(NamedTuple):
    """One tenant's sums over one period. Money is in millionths."""

    period: str
    tenant: str
    contracts: int
    unsettled: int
    charge: int
    refund: int
    credit: int
    bytes_delivered: int
    bytes_dropped: int

    @property
    def total(self) -> int:
        return self.charge - self.refund - self.credit


def enter(tx: Transaction, entries: Sequence[Entry], now: float) -> None:
    if entries:
        tx.execute(ledger.insert(), [{**entry._asdict(), "made_at": now} for entry in entries])


def sums(tx: Transaction, contract_numbers: Collection[int]) -> dict[int, Counter[str]]:
    """Return each contract's millionths by kind."""
    found: dict[int, Counter[str]] = defaultdict(Counter)
    for batch in in_batches(contract_numbers):
        for contract, kind, micros in tx.execute(_OF_CONTRACTS, {"numbers": batch}):
            found[contract][kind] += micros
    return found


def refunded_shares(tx: Transaction, since: float) -> dict[int, float]:
    """Return the share of its charge that each contract has had back, of those refunded since some time."""
    query = sql.select(ledger.c.contract, ledger.c.micros, contracts.c.unit_price * contracts.c.rate_mbps * 1e6)
    rows = tx.execute(query.join(contracts).where(ledger.c.kind == REFUND, ledger.c.made_at >= since))
    return {contract: min(micros / charge, 1.0) for contract, micros, charge in rows if charge}


def _entered(kind: str) -> Any:
    entry = sql.select(ledger.c.micros).where(ledger.c.contract == contracts.c.number, ledger.c.kind == kind)
    return sql.func.coalesce(entry.scalar_subquery(), 0).label(kind)


def totals(
    tx: Transaction, tenant: str | None, period: str | None, length: int, limit: int, after: str | None
) -> list[Totals]:
    """Return sums in order of period and tenant. A period is the first ``length`` characters of a date."""
    figures = [*map(_entered, (CHARGE, REFUND, CREDIT)), *contracts.c["bytes_delivered", "bytes_dropped"]]
    lines = sql.select(
        sql.func.substr(contracts.c.day, 1, length).label("period"),
        requests.c.tenant,
        sql.case((UNSETTLED, 1), else_=0).label("unsettled"),
        *figures,
    ).join_from(contracts, requests)
    if tenant is not None:
        lines = lines.where(requests.c.tenant == tenant)
    if period:
        days = (period + "-01", period + "-31") if len(period) == 7 else (period, period)
        lines = lines.where(contracts.c.day.between(*days))
    if after:
        lines = lines.where(contracts.c.day >= after[:length])
    line = lines.subquery().c
    # Each figure is summed in two halves, since SQLite's sums end at 64 bits.
    halves = [half for name in Totals._fields[3:] for half in (line[name].op("/")(_HALF), line[name] % _HALF)]
    query = sql.select(line.period, line.tenant, sql.func.count(), *map(sql.func.sum, halves))
    if after:
        query = query.where(
            sql.tuple_(line.period, line.tenant) > sql.tuple_(*map(sql.literal, after.partition("/")[::2]))
        )
    rows = tx.execute(query.group_by(line.period, line.tenant).order_by(line.period, line.tenant).limit(limit))
    return [
        Totals._make([*row[:3], *(int(high) * _HALF + int(low) for high, low in zip(row[3::2], row[4::2]))])
        for row in rows
    ]
