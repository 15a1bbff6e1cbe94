"""Queries for posted prices: the latest tariffs, and what the seller has learnt."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sql

from . import tariff_format
from .database import Transaction
from .prepared import Prepared
from .schema import learnt, observations, postings

_IN_FORCE = sql.select(postings.c.slot, postings.c.made_at).where(postings.c.slot <= sql.bindparam("now"))
_NEWEST_IN_FORCE = Prepared(_IN_FORCE.order_by(postings.c.slot.desc()).limit(1))
_KEPT = sql.select(postings.c.slot, postings.c.made_at).order_by(postings.c.slot)


def in_force(tx: Transaction, slot: int) -> tuple[int, float] | None:
    """Return the slot and time of the posting that applies during a slot."""
    return next(((row.slot, row.made_at) for row in _NEWEST_IN_FORCE.rows(tx, now=slot)), None)


def oldest_first(tx: Transaction) -> list[tuple[int, float]]:
    """Return the slot and time of each posting that is kept."""
    return [(row.slot, row.made_at) for row in tx.execute(_KEPT)]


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


def released_observations(tx: Transaction) -> bytes:
    """Return what version 1.1 had observed. The first revision after the upgrade takes it over."""
    return b"".join(tx.execute(sql.select(observations.c.rows).order_by(observations.c.slot)).scalars())


def forget_released_observations(tx: Transaction) -> None:
    tx.execute(observations.delete())


def get_learnt(tx: Transaction) -> Any:
    return tx.execute(sql.select(learnt.c.data)).scalar()


def set_learnt(tx: Transaction, data: bytes) -> None:
    tx.execute(learnt.delete())
    tx.execute(learnt.insert().values(number=1, data=data))
