"""Queries on clearings: one row a slot, and the last one's outlook over the horizon. Tariffs come packed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import sqlalchemy as sql

from . import tariff_format
from .database import Transaction
from .schema import clearings, outlook

_c = clearings.c
_OUTLOOK_SLOT = sql.select(outlook.c.slot)


class PricingRecord(NamedTuple):
    """How one slot was priced: by a clearing, or by a revision of the posted tariff."""

    slot: int
    made_at: float
    seconds: float
    scheme: str
    requests: int
    bids: int
    """How many of the requests wanted this slot."""
    contracts: int
    revenue: float
    upper_bound: float | None
    fallback: bool
    note: str | None
    forecast: float | None = None
    """With posted prices, the revenue that was expected of the purchases during the slot."""


def add(tx: Transaction, clearing: PricingRecord, tariff: bytes) -> None:
    tx.execute(clearings.insert(), {**clearing._asdict(), "tariff": tariff})


def set_sales(tx: Transaction, slot: int, scheme: str, contracts: int, revenue: float) -> None:
    tx.execute(
        clearings.update().where(_c.slot == slot, _c.scheme == scheme).values(contracts=contracts, revenue=revenue)
    )


def latest(tx: Transaction, limit: int, before: int | None = None) -> list[PricingRecord]:
    query = sql.select(*_c[PricingRecord._fields]).order_by(_c.slot.desc()).limit(limit)
    return list(map(PricingRecord._make, tx.execute(query if before is None else query.where(_c.slot < before))))


def first_from(tx: Transaction, slot: int) -> int | None:
    """Return the first slot that was cleared from some slot on."""
    return tx.execute(sql.select(sql.func.min(_c.slot)).where(_c.slot >= slot)).scalar()


def forget_from(tx: Transaction, slot: int, outlook_slot: int) -> None:
    tx.execute(clearings.delete().where(_c.slot >= slot))
    tx.execute(outlook.update().values(slot=outlook_slot, bids=[]))


def tariffs_in_force(tx: Transaction, slots: range) -> dict[int, bytes]:
    """Return the tariffs of the clearings in some slots, and of the last one before them."""
    before = sql.select(sql.func.max(_c.slot)).where(_c.slot <= slots.start).scalar_subquery()
    query = sql.select(_c.slot, _c.tariff).where(
        _c.slot >= sql.func.coalesce(before, slots.start), _c.slot < slots.stop
    )
    return {row.slot: row.tariff for row in tx.execute(query)}


def outlook_slot(tx: Transaction) -> int | None:
    return tx.execute(_OUTLOOK_SLOT).scalar()


def get_outlook(tx: Transaction) -> Any:
    """Return (slot, tariff, bids, shadow prices), or None before the first clearing."""
    return tx.execute(sql.select(outlook)).first()


def set_outlook(tx: Transaction, slot: int, tariff: bytes, bids: list[int], shadow_prices: list[list[Any]]) -> None:
    tx.execute(outlook.delete())
    tx.execute(outlook.insert().values(slot=slot, tariff=tariff, bids=bids, shadow_prices=shadow_prices))


def rename_sites(tx: Transaction, names: Mapping[str, str]) -> None:
    row = get_outlook(tx)
    if row is not None:
        set_outlook(tx, row.slot, tariff_format.renamed(row.tariff, names), row.bids, [])
