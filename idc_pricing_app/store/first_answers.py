"""Queries on the answers that are kept, so that a call which is repeated with its key is not done again."""

from __future__ import annotations

from typing import Any, NamedTuple

import sqlalchemy as sql

from .database import Transaction
from .queries import compressed, decompressed
from .schema import first_answers

_c = first_answers.c
_WITH_KEY = sql.select(_c.fingerprint, _c.answer, _c.request).where(
    _c.tenant == sql.bindparam("tenant"), _c.call == sql.bindparam("call"), _c.key == sql.bindparam("key")
)


class FirstAnswer(NamedTuple):
    fingerprint: str
    answer: dict[str, Any] | None
    request: int | None
    """In place of the answer, for a key from before format 3."""


def find(tx: Transaction, tenant: str, call: str, key: str) -> FirstAnswer | None:
    row = tx.execute(_WITH_KEY, {"tenant": tenant, "call": call, "key": key}).first()
    if row is None:
        return None
    answer = None if row.answer is None else decompressed(row.answer)
    return FirstAnswer(row.fingerprint, answer, row.request)


def add(tx: Transaction, tenant: str, call: str, key: str, fingerprint: str, answer: dict[str, Any]) -> None:
    row = {"tenant": tenant, "call": call, "key": key, "fingerprint": fingerprint, "answer": compressed(answer)}
    tx.execute(first_answers.insert(), row)
