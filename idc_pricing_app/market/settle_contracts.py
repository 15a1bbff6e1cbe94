"""Usage, refunds, credits and invoices. A contract is charged when it is made, and settled after it ends."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection

from ..model.clock import iso
from ..model.contract import Usage
from ..model.money import amount, charge_micros, share_micros
from ..store.database import count_up
from ..store.schema import CHARGE, CREDIT, REFUND, contracts, ledger, requests
from .context import Context
from .contracts import alive

_HALF = 10**9
_PERIOD_LENGTH = {"month": len("2030-01"), "day": len("2030-01-31")}


def cut_short(connection: Connection, request: int, now: float, refund_from: int) -> None:
    """End a request's contracts now, and refund those that start in slot ``refund_from`` or later.

    A contract is refunded whole or not at all. A unit price is clipped, so refunding part of one
    would make a long booking, cancelled early, the cheapest way to buy a short one.
    """
    query = sql.select(contracts).where(contracts.c.request == request, contracts.c.ends > now, alive)
    for contract in connection.execute(query).all():
        change = {"ends": max(now, contract.begins), "revision": count_up(connection, "revision")}
        connection.execute(contracts.update().where(contracts.c.number == contract.number).values(change))
        if contract.start_slot >= refund_from:
            refund = charge_micros(contract.unit_price, contract.rate_mbps)
            connection.execute(
                ledger.insert().values(contract=contract.number, kind=REFUND, micros=refund, made_at=now)
            )


def record(context: Context, usage: Mapping[int, Usage], finished: Collection[int], now: float) -> None:
    """Store contracts' usage, and settle those that are finished: credit the time that was not served."""
    by_number = contracts.update().where(contracts.c.number == sql.bindparam("row"), alive)
    with context.database.write() as connection:
        if usage:
            connection.execute(by_number, [{"row": number, **used._asdict()} for number, used in usage.items()])
        numbers, credits, settled = sorted(finished), [], []
        for begin in range(0, len(numbers), 5000):
            query = sql.select(contracts).where(contracts.c.number.in_(numbers[begin : begin + 5000]), alive)
            for contract in connection.execute(query):
                unserved = contract.unserved_seconds + max(contract.ends - contract.served_until, 0)
                charge = charge_micros(contract.unit_price, contract.rate_mbps)
                if contract.ends > contract.begins and (
                    credit := share_micros(charge, unserved, contract.ends - contract.begins)
                ):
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
    context: Context, now: float, tenant: str | None, period: str | None, by: str, limit: int, after: str | None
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
    if after:
        lines = lines.where(contracts.c.day >= after[:length])
    line = lines.subquery().c
    # Each figure is summed in two halves, since SQLite's sums end at 64 bits.
    names = ("unsettled", CHARGE, REFUND, CREDIT, "bytes_delivered", "bytes_dropped")
    sums = [sql.func.sum(half) for name in names for half in (line[name].op("/")(_HALF), line[name] % _HALF)]
    query = sql.select(line.period, line.tenant, sql.func.count(), *sums).group_by(line.period, line.tenant)
    if after:
        query = query.where(
            sql.tuple_(line.period, line.tenant) > sql.tuple_(*map(sql.literal, after.partition("/")[::2]))
        )
    with context.database.read() as connection:
        rows = connection.execute(query.order_by(line.period, line.tenant).limit(limit)).all()
    found = []
    for period_name, name, count, *totals in rows:
        unsettled, charge, refund, credit, delivered, dropped = (
            int(high) * _HALF + int(low) for high, low in zip(totals[::2], totals[1::2])
        )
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
