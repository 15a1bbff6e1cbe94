"""Idempotency keys. A write's answer is stored in the transaction of the write, and a repeat gets that answer."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Callable

from ...model.errors import InputError
from ...store import first_answers, requests
from ...store.database import Transaction
from ..requests.views import show_record
from ..selling.way_of_selling import WayOfSelling

Answer = dict[str, Any]


@dataclass(frozen=True)
class IdempotencyKey:
    """A tenant's key for one method and path, with a hash of what it sent."""

    tenant: str
    call: str
    text: str
    fingerprint: str
    older_fingerprints: Callable[[], Iterable[str]] = tuple
    """What a store of format 1 would have kept for the same body."""


def first_answer(selling: WayOfSelling, tx: Transaction, key: IdempotencyKey | None, now: float) -> Answer | None:
    """Return what a call was answered before, if it was."""
    if key is None:
        return None
    first = first_answers.find(tx, key.tenant, key.call, key.text)
    if first is None:
        return None
    is_same_call = first.fingerprint == key.fingerprint
    if first.request is None:
        answer = first.answer
    else:
        is_same_call = is_same_call or first.fingerprint in key.older_fingerprints()
        answer = show_record(selling, tx, requests.numbered(tx, first.request), now)
    if not is_same_call:
        raise InputError("was used for a call with another body", "Idempotency-Key")
    return answer


def once(
    selling: WayOfSelling, key: IdempotencyKey | None, now: float, write: Callable[[Transaction], Answer]
) -> Answer:
    """Do a write, unless its key shows that it was done. The answer is made before the commit, so an error is final."""

    def write_unless_done(tx: Transaction) -> Answer:
        answer = first_answer(selling, tx, key, now)
        if answer is not None:
            return answer
        answer = write(tx)
        if key is not None:
            first_answers.add(tx, key.tenant, key.call, key.text, key.fingerprint, answer)
        return answer

    return selling.context.database.write_together(write_unless_done)
