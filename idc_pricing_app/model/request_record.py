"""A request as the market keeps it."""

from __future__ import annotations

from typing import Any, NamedTuple

from .match import Match

PENDING, SOLD, PRICED_OUT, CANCELLED = "pending", "sold", "priced-out", "cancelled"


class RequestRecord(NamedTuple):
    """``terms`` is what was asked for. The slots are those in which it may claim packets:

    all of its options at first, and once it is sold, the one that it took.
    """

    tenant: str
    id: str
    status: str
    src: str
    dst: str
    first_slot: int
    last_slot: int
    terms: dict[str, Any]
    match: Match
    made_at: float
    size: int = 0
    """The links and slots of all its options, which is what it adds to every clearing."""
    unit_price: float | None = None
    note: str | None = None
    idempotency_key: str | None = None
    fingerprint: str | None = None
    number: int = 0
    adds_to: int | None = None
    """For the bid that a change leaves to a clearing, the number of the request. Callers see only that one."""

    @property
    def is_transfer(self) -> bool:
        return "gigabytes" in self.terms

    def state(self, slot: int) -> str:
        """Return the state that callers see during a slot."""
        if self.status != SOLD:
            return self.status
        return "pending" if slot < self.first_slot else "active" if slot <= self.last_slot else "finished"
