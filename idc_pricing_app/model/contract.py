"""What was sold, and how much of it has been delivered: where the market and the data plane meet."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from .circuit import Circuit, Traffic
from .load import Paths

GRACE_SECONDS = 1.0
"""A gap in service up to this long, such as installing a rule or moving to a detour, is not credited."""


class Contract(NamedTuple):
    """A rate for some packets from ``begins`` to ``ends`` (Unix time).

    ``paths`` is what was priced, and ``detour`` replaces it while one of its links is down. Its meter
    numbers are unique at their sites while it lives. A circuit's ``reply_meter`` has all of its rate.
    """

    number: int
    src: str
    dst: str
    match: Traffic
    rate_mbps: float
    paths: Paths
    detour: Paths | None
    made_at: float
    begins: float
    ends: float
    meter: int
    reply_meter: int
    request: int = 0
    start_slot: int = 0
    end_slot: int = 0
    """The last slot that was sold. Cancelling brings ``ends`` forward, and leaves this."""
    unit_price: float = 0.0
    """What is paid for its slots, over its rate. The ledger has the lines."""
    rationed: bool = False
    settled: bool = False
    stranded: bool = False
    """Whether it must leave its routes, and no other has room."""
    day: str = "1970-01-01"
    """The date of the invoice that counts it."""
    arrival_meter: int = 0
    """The meter that counts its traffic as it leaves the last switch."""
    reply_arrival_meter: int | None = None
    """The same for a circuit's way back."""
    term: bool = False
    """Whether it is one month's part of a term or of a far booking."""
    far: bool = False
    """Whether it begins past the horizon. Until it comes near, it has no meters and is kept from the switches."""

    @property
    def is_circuit(self) -> bool:
        return isinstance(self.match, Circuit)

    @property
    def meters(self) -> list[tuple[str, int]]:
        """Each of its meters' site and number."""
        if self.far:
            return []
        meters = [(self.src, self.meter), (self.dst, self.reply_meter), (self.dst, self.arrival_meter)]
        if self.reply_arrival_meter is not None:
            meters.append((self.src, self.reply_arrival_meter))
        return meters

    @property
    def directions(self) -> list[Contract]:
        """It as seen from each end that sends at its rate."""
        return [self, self.way_back()] if self.is_circuit else [self]

    def way_back(self) -> Contract:
        """Return a circuit as its other end sees it."""
        assert self.reply_arrival_meter is not None
        return self._replace(
            src=self.dst,
            dst=self.src,
            match=self.match.reversed(),
            paths=self.paths[::-1],
            detour=None if self.detour is None else self.detour[::-1],
            meter=self.reply_meter,
            reply_meter=self.meter,
            arrival_meter=self.reply_arrival_meter,
            reply_arrival_meter=self.arrival_meter,
        )

    @property
    def stands(self) -> bool:
        """Whether it has any time, which one that was cancelled before its start has not."""
        return self.ends > self.begins

    @property
    def paths_now(self) -> Paths:
        """The routes that carry it, which are none while it is stranded."""
        if self.stranded:
            return ()
        return self.detour or self.paths

    @property
    def displaced(self) -> bool:
        """Whether it is off the routes that were priced."""
        return self.stranded or self.detour is not None


class Cause(str, Enum):
    """Why a contract is not being served. Credits follow this, and never the words of a ``problem``."""

    FAULT = "fault"
    """Something that it needs was seen to be broken."""
    NOT_ARRIVING = "not-arriving"
    """Less of its traffic leaves the network than enters it."""
    OUT_OF_TOUCH = "out-of-touch"
    """A switch that it needs is not connected, so its traffic may well be passing."""
    INSTALLING = "installing"
    """Its rules are on their way to the switches."""


class Usage(NamedTuple):
    """A contract's service so far. The time up to ``served_until`` is accounted for.

    The ``meter_`` and ``arrival_`` fields are the last raw readings of its meters at the first and the last switch,
    from which the next gains are worked out. An age is None until the meter has been read.
    """

    served_until: float
    unserved_seconds: float = 0.0
    bytes_delivered: int = 0
    bytes_dropped: int = 0
    meter_bytes: int = 0
    meter_dropped: int = 0
    meter_age: float | None = None
    measured_mbps: float = 0.0
    problem: str | None = None
    """Why it is not being served, in words for its tenant."""
    cause: Cause | None = None
    received_bytes: int | None = 0
    """What left the last switch towards the receiver. None if it was settled by a release that did not count that."""
    arrival_bytes: int = 0
    arrival_age: float | None = None
    way_back: Usage | None = None
    """A circuit's counts and readings in the other direction. The three totals above include its bytes."""


def total_received(counts: Iterable[int | None]) -> int | None:
    """Return the sum of some counts of received bytes, which is not known if one of them is not."""
    total = 0
    for count in counts:
        if count is None:
            return None
        total += count
    return total
