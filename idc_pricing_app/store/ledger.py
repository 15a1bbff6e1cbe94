"""Queries on the ledger's entries."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sql

from ..model.clock import MONTH
from ..model.money import CHARGE, REFUND, Entry
from .database import Transaction, in_batches
from .schema import contracts, ledger, requests

_OF_CONTRACTS = sql.select(*ledger.c["contract", "kind", "micros"]).where(
    ledger.c.contract.in_(sql.bindparam("numbers", expanding=True))
)


class Line(NamedTuple):
    """An entry, with what an invoice says of its contract."""

    contract: int
    kind: str
    micros: int
    request: str
    src: str
    dst: str
    start_slot: int
    end_slot: int
    rate_mbps: float
    unit_price: float
    bytes_delivered: int


def enter(tx: Transaction, entries: Sequence[Entry], now: float) -> None:
    if entries:
        tx.execute(ledger.insert(), [{**entry._asdict(), "made_at": now} for entry in entries])


def amend(tx: Transaction, entries: Iterable[Entry], now: float) -> None:
    """Add to entries that may have been made already."""
    for entry in entries:
        own = ledger.update().where(ledger.c.contract == entry.contract, ledger.c.kind == entry.kind)
        if not tx.execute(own.values(micros=ledger.c.micros + entry.micros, made_at=now)).rowcount:
            enter(tx, [entry], now)


def sums(tx: Transaction, contract_numbers: Collection[int]) -> dict[int, Counter[str]]:
    """Return each contract's millionths by kind."""
    found: dict[int, Counter[str]] = defaultdict(Counter)
    for batch in in_batches(contract_numbers):
        for contract, kind, micros in tx.execute(_OF_CONTRACTS, {"numbers": batch}):
            found[contract][kind] += micros
    return found


def refunded_shares(tx: Transaction, since: float) -> dict[int, float]:
    """Return the share of its charge that each contract has had back, of those refunded since some time."""
    charged = ledger.alias()
    query = sql.select(ledger.c.contract, ledger.c.micros, charged.c.micros)
    query = query.join_from(
        ledger, charged, sql.and_(charged.c.contract == ledger.c.contract, charged.c.kind == CHARGE)
    )
    rows = tx.execute(query.where(ledger.c.kind == REFUND, ledger.c.made_at >= since))
    return {contract: min(micros / charge, 1.0) for contract, micros, charge in rows if charge}


def within(dates: Any, period: str) -> Any:
    """Return the condition that some dates, or months, are in a period."""
    return dates.between(period, f"{period}-31") if len(period) == MONTH else dates == period


def lines(tx: Transaction, tenant: str, period: str) -> list[Line]:
    """Return a tenant's entries in a period, in order of time. Each refund and credit follows its charge."""
    columns = *ledger.c["contract", "kind", "micros"], *requests.c["id", "src", "dst"], *contracts.c[Line._fields[6:]]
    query = sql.select(*columns).join_from(requests, contracts).join(ledger)
    query = query.where(requests.c.tenant == tenant, within(contracts.c.day, period))
    query = query.where(sql.or_(ledger.c.kind == CHARGE, ledger.c.micros != 0))
    return list(map(Line._make, tx.execute(query.order_by(contracts.c.start_slot, ledger.c.contract, ledger.c.kind))))
