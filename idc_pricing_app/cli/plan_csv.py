"""A plan as CSV, for ``idc-pricing solve --csv``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..files.sheets import to_csv
from ..model.clock import Clock
from ..pricing import Plan
from .market_options import DATED_FROM

_SIGNIFICANT_DIGITS = 12  # fewer than a float has, so that its rounding errors do not show


class _Row(NamedTuple):
    """Its fields are the file's columns. A refused transfer has no route, slots or price."""

    id: str
    route: str = ""
    start: int | None = None
    end: int | None = None
    unit_price: float | None = None
    rate: float = 0
    charge: float = 0
    note: str = ""


def plan_csv(plan: Plan, transfers: list[dict[str, Any]], clock: Clock) -> str:
    """One row a request and route, and for a transfer one a contract and route."""
    rows = list(_sale_rows(plan))
    for transfer in transfers:
        rows += _transfer_rows(transfer)
    is_dated = any(row.start is not None and clock.begins(row.start) > DATED_FROM for row in rows)
    header = list(_Row._fields)
    if is_dated:
        header += ["starts_at", "ends_at"]
    lines = []
    for row in rows:
        cells = [_rounded(cell) for cell in row]
        if is_dated:
            cells += _times(row, clock)
        lines.append(cells)
    return to_csv(header, lines)


def _sale_rows(plan: Plan) -> Iterator[_Row]:
    for sale in plan.sales:
        for route, share in sale.paths:
            yield _Row(
                id=sale.id,
                route=" > ".join(route),
                start=sale.start,
                end=sale.end,
                unit_price=sale.unit_price,
                rate=sale.rate * share,
                charge=sale.charge * share,
                note="rationed" if sale.rationed else "",
            )


def _transfer_rows(transfer: dict[str, Any]) -> Iterator[_Row]:
    for contract in transfer["contracts"]:
        for path in contract["paths"]:
            rate_mbps = contract["rate"] * path["share"]
            yield _Row(
                id=transfer["id"],
                route=" > ".join(path["route"]),
                start=contract["start"],
                end=contract["end"],
                unit_price=contract["unit_price"],
                rate=rate_mbps,
                charge=rate_mbps * contract["unit_price"],
                note="transfer",
            )
    if not transfer["promised"]:
        yield _Row(id=transfer["id"], note=f"refused: {transfer['reason']}")


def _times(row: _Row, clock: Clock) -> list[str]:
    if row.start is None or row.end is None:
        return ["", ""]
    span = clock.span(row.start, row.end)
    return [span["starts_at"], span["ends_at"]]


def _rounded(cell: Any) -> Any:
    return float(f"{cell:.{_SIGNIFICANT_DIGITS}g}") if isinstance(cell, float) else cell
