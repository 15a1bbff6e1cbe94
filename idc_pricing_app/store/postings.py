"""Queries for posted prices: the latest tariffs, what each slot taught, and what was learnt from all of them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sql

from . import tariff_format
from .database import Transaction
from .schema import learnt, observations, postings

_IN_FORCE = sql.select(postings.c.slot, postings.c.made_at).where(postings.c.slot <= sql.bindparam("now"))
_IN_FORCE = _IN_FORCE.order_by(postings.c.slot.desc()).limit(1)


def in_force(tx: Transaction, slot: int) -> tuple[int, float] | None:
    """Return the slot and time of the posting that applies during a slot."""
    row = tx.execute(_IN_FORCE, {"now": slot}).first()
    return None if row is None else (row.slot, row.made_at)


def tariff(tx: Transaction, slot: int) -> bytes:
    return tx.execute(sql.select(postings.c.tariff).where(postings.c.slot == slot)).scalar_one()


def add(tx: Transaction, slot: int, tariff: bytes, now: float, kept: int) -> None:
    """Store a tariff, and keep only so many before it."""
    older = sql.select(postings.c.slot).where(postings.c.slot < slot).order_by(postings.c.slot.desc()).limit(kept)
    tx.execute(postings.delete().where(postings.c.slot.not_in(list(tx.execute(older).scalars()))))
    tx.execute(postings.insert().values(slot=slot, made_at=now, tariff=tariff))


def rename_sites(tx: Transaction, names: Mapping[str, str]) -> None:
    for slot, data in tx.execute(sql.select(postings.c.slot, postings.c.tariff)).all():
        tx.execute(postings.update().where(postings.c.slot == slot).values(tariff=tariff_format.renamed(data, names)))


def observed(tx: Transaction, slots: range) -> list[bytes]:
    query = sql.select(observations.c.rows).where(observations.c.slot.between(slots.start, slots.stop - 1))
    return list(tx.execute(query.order_by(observations.c.slot)).scalars())


def add_observation(tx: Transaction, slot: int, rows: bytes) -> None:
    tx.execute(observations.delete().where(observations.c.slot == slot))
    tx.execute(observations.insert().values(slot=slot, rows=rows))


def forget_observations(tx: Transaction, before: int) -> None:
    tx.execute(observations.delete().where(observations.c.slot < before))


def get_learnt(tx: Transaction) -> Any:
    return tx.execute(sql.select(learnt.c.data)).scalar()


def set_learnt(tx: Transaction, data: bytes | None) -> None:
    tx.execute(learnt.delete())
    if data:
        tx.execute(learnt.insert().values(number=1, data=data))
