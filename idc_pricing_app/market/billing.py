"""Usage, refunds, credits and invoices. A contract is charged when it is made, and settled after it ends."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection

from ..model.contract import Usage
from .clock import iso
from .contracts import alive
from .house import House
from .money import amount, charge_micros, share_micros
from .store.database import count_up
from .store.schema import CHARGE, CREDIT, REFUND, contracts, ledger, requests

_PERIOD_LENGTH = {"month": len("2030-01"), "day": len("2030-01-31")}


def _kept_micros(house: House, contract: Any, ends: float) -> int:
    """Return the charge for the slots that a contract began before it ended."""
    begun = house.clock.slot(ends - 1e-4) + 1 - contract.start_slot if ends > contract.begins else 0
    whole = charge_micros(contract.unit_price, contract.rate_mbps)
    return share_micros(whole, max(begun, 0), contract.end_slot + 1 - contract.start_slot)


def cut_short(house: House, connection: Connection, request: int, now: float) -> None:
    """End a request's contracts now, and refund the slots that have not begun."""
    query = sql.select(contracts).where(contracts.c.request == request, contracts.c.ends > now, alive)
    for contract in connection.execute(query).all():
        ends, revision = max(now, contract.begins), count_up(connection, "revision")
        connection.execute(
            contracts.update().where(contracts.c.number == contract.number).values(ends=ends, revision=revision)
        )
        if refund := charge_micros(contract.unit_price, contract.rate_mbps) - _kept_micros(house, contract, ends):
            connection.execute(
                ledger.insert().values(contract=contract.number, kind=REFUND, micros=refund, made_at=now)
            )


def record(house: House, usage: Mapping[int, Usage], finished: Collection[int], now: float) -> None:
    """Store contracts' usage, and settle those that are finished: credit the time that was not served."""
    by_number = contracts.update().where(contracts.c.number == sql.bindparam("row"), alive)
    with house.database.write() as connection:
        if usage:
            connection.execute(by_number, [{"row": number, **used._asdict()} for number, used in usage.items()])
        numbers, credits, settled = sorted(finished), [], []
        for begin in range(0, len(numbers), 5000):
            query = sql.select(contracts).where(contracts.c.number.in_(numbers[begin : begin + 5000]), alive)
            for contract in connection.execute(query):
                unserved = contract.unserved_seconds + max(contract.ends - contract.served_until, 0)
                kept = _kept_micros(house, contract, contract.ends)
                if credit := share_micros(kept, unserved, contract.ends - contract.begins):
                    credits.append({"contract": contract.number, "micros": credit})
                settled.append({"row": contract.number, "unserved_seconds": unserved, "served_until": contract.ends})
        if credits:
            connection.execute(ledger.insert().values(kind=CREDIT, made_at=now), credits)
        if settled:
            connection.execute(by_number.values(settled=True), settled)


def entered(kind: str) -> Any:
    """Return a column for a query on contracts: the millionths in the ledger under one kind."""
    entry = sql.select(ledger.c.micros).where(ledger.c.contract == contracts.c.number, ledger.c.kind == kind)
    return sql.func.coalesce(entry.scalar_subquery(), 0).label(kind)


def invoices(
    house: House, now: float, tenant: str | None, period: str | None, by: str, limit: int, after: str | None
) -> list[dict[str, Any]]:
    """Return invoices in order of period and tenant. A contract belongs to the period in which it begins."""
    length = _PERIOD_LENGTH[by]
    figures = [*map(entered, (CHARGE, REFUND, CREDIT)), *contracts.c["bytes_delivered", "bytes_dropped"]]
    lines = sql.select(
        sql.func.substr(contracts.c.day, 1, length).label("period"),
        requests.c.tenant,
        sql.case((alive, 1), else_=0).label("unsettled"),
        *figures,
    ).join_from(contracts, requests)
    if tenant is not None:
        lines = lines.where(requests.c.tenant == tenant)
    if period:
        lines = lines.where(
            contracts.c.day.between(*((period + "-01", period + "-31") if len(period) == 7 else (period, period)))
        )
    line = lines.subquery().c
    sums = [
        sql.func.sum(line[name]) for name in ("unsettled", CHARGE, REFUND, CREDIT, "bytes_delivered", "bytes_dropped")
    ]
    query = sql.select(line.period, line.tenant, sql.func.count(), *sums).group_by(line.period, line.tenant)
    if after:
        query = query.where(
            sql.tuple_(line.period, line.tenant) > sql.tuple_(*map(sql.literal, after.partition("/")[::2]))
        )
    with house.database.read() as connection:
        rows = connection.execute(query.order_by(line.period, line.tenant).limit(limit)).all()
    found = []
    for period_name, name, count, *totals in rows:
        unsettled, charge, refund, credit, delivered, dropped = map(int, totals)
        found.append(
            {
                "tenant": name,
                "period": period_name,
                "contracts": count,
                "charge": amount(charge),
                "refund": amount(refund),
                "credit": amount(credit),
                "total": amount(charge - refund - credit),
                "total_micros": charge - refund - credit,
                "bytes_delivered": delivered,
                "bytes_dropped": dropped,
                "final": not unsettled and period_name < iso(now)[:length],
            }
        )
    return found
