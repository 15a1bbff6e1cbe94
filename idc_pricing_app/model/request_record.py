"""A request as the market keeps it, and a change to one that waits for a clearing."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from .circuit import Traffic
from .demand import Table
from .requests import Request, Transfer


class Status(str, Enum):
    PENDING = "pending"
    SOLD = "sold"
    PRICED_OUT = "priced-out"
    CANCELLED = "cancelled"


class RequestRecord(NamedTuple):
    """The slots are those in which it may claim packets: all of its options, and once it is sold, the one it took."""

    number: int
    tenant: str
    asked: Request | Transfer
    match: Traffic
    status: Status
    first_slot: int
    last_slot: int
    made_at: float
    size: int = 0
    """The links and slots of all its options, which is what it adds to every clearing."""
    unit_price: float | None = None
    note: str | None = None
    order: str | None = None
    """The id of the standing order that made it."""
    reference: str | None = None
    """The tenant's own order number or cost centre."""
    limit_slots: float | None = None
    """Of a term: how many slots' prices its limit is for."""

    @property
    def id(self) -> str:
        return self.asked.id

    @property
    def src(self) -> str:
        return self.asked.src

    @property
    def dst(self) -> str:
        return self.asked.dst

    @property
    def rate_request(self) -> Request:
        """What was asked for, where it is known to be no transfer."""
        assert isinstance(self.asked, Request)
        return self.asked

    def is_open(self, slot: int) -> bool:
        """Return whether it waits or runs during a slot."""
        if self.status is Status.SOLD:
            return slot <= self.last_slot
        return self.status is Status.PENDING

    def state(self, slot: int) -> str:
        """Return the state that callers see during a slot."""
        if self.status is not Status.SOLD:
            return self.status.value
        if slot < self.first_slot:
            return "pending"
        if slot <= self.last_slot:
            return "active"
        return "finished"


class Claim(NamedTuple):
    """The packets that a request has to itself, from ``first_slot`` on."""

    request: int
    tenant: str
    id: str
    match: Traffic
    first_slot: int


class Change(NamedTuple):
    """What a tenant wants of a request from now on. None keeps what it has."""

    demand: Table | None = None
    end: int | None = None


class Addition(str, Enum):
    RAISE = "raise"
    EXTENSION = "extension"


class PendingChange(NamedTuple):
    """The part of a change that must be bought, while it waits for the clearing of its first slot."""

    number: int
    request: int
    tenant: str
    addition: Addition
    bid: Request
    """For the added Mbit/s, or the added slots, alone."""
    wanted: Change
    size: int
