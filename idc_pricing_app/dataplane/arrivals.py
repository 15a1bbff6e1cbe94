"""Whether as much of a contract's traffic leaves the network as enters it.

The two ends are read at about the same moments. The counts have parted once two periods running fall short by more
than ``max_loss``, and more is missing than could still be on its way. So a count that lags, a queue that fills, and
the loss of one burst prove nothing. Nor does a period in which nothing was sent, either way.
"""

from __future__ import annotations

from typing import NamedTuple

from ..model.contract import GRACE_SECONDS, Contract
from .units import LONG_AGO, MBIT_PER_BYTE

_SAME_MOMENT_SECONDS = 0.25  # two readings that were asked for further apart are not compared
_LEAST_PERIOD_SECONDS = 0.9  # longer than any packet is on its way
_EASED_SHARE = 0.8
_FORGOTTEN_SECONDS = 20  # of silence, after which a shortfall that was never confirmed is dropped


class Tally(NamedTuple):
    """A contract's bytes so far at one of its ends."""

    asked_at: float
    bytes: int
    meter_age: float | None
    """The switch's own measure of when it was read."""


class _Period(NamedTuple):
    begins: float
    ends: float
    sent_bytes: float
    missing_bytes: float

    @property
    def seconds(self) -> float:
        return self.ends - self.begins

    @property
    def loss(self) -> float:
        return self.missing_bytes / self.sent_bytes


class _Shortfall(NamedTuple):
    """Periods that fell short, with none between them that did not."""

    first: _Period
    last: _Period
    missing_bytes: float
    worst_loss: float

    def with_period(self, period: _Period) -> _Shortfall:
        return self._replace(
            last=period,
            missing_bytes=self.missing_bytes + period.missing_bytes,
            worst_loss=max(self.worst_loss, period.loss),
        )

    @property
    def began_at(self) -> float:
        """A period that lost half as much as the worst was in trouble for half of its time."""
        return self.first.ends - self.first.seconds * self.first.loss / self.worst_loss

    @property
    def ended_at(self) -> float:
        return self.last.begins + self.last.seconds * self.last.loss / self.worst_loss


class Arrivals:
    """Set ``sent`` and ``received`` as they are read, add to ``stray_bytes``, and call ``compare``."""

    def __init__(self, sent: Tally, received: Tally, *, parted: bool) -> None:
        self.sent = sent
        self.received = received
        self.stray_bytes = 0
        """What may have crossed the network since the last comparison, for a host that is not there."""
        self.parted_since: float | None = sent.asked_at if parted else None
        self.whole_since = LONG_AGO
        self.missing_bytes_per_second = 0.0
        self.sent_bytes_per_second = 0.0
        """These two are of the last period."""
        self._compared: tuple[Tally, Tally] | None = (sent, received)
        self._shortfall: _Shortfall | None = None

    @property
    def is_easing(self) -> bool:
        """Whether the last period lost far less than the worst, as does the one in which a fault ends."""
        shortfall = self._shortfall
        return shortfall is not None and shortfall.last.loss < _EASED_SHARE * shortfall.worst_loss

    def start_afresh(self) -> None:
        """Hold nothing that has happened so far against the counts. If they have parted, that stands."""
        self._compared = None
        self._shortfall = None

    def counted_since(self, moment: float) -> None:
        """Note since when the last switch has been counting."""
        if self._compared is not None and moment > self._compared[0].asked_at + GRACE_SECONDS:
            self.start_afresh()

    def compare(self, contract: Contract, max_loss: float, burst_seconds: float) -> bool:
        """Judge the period that the latest readings end, if they end one. Return whether it fell short."""
        period = self._next_period(contract)
        if period is None:
            return False
        self.sent_bytes_per_second = period.sent_bytes / period.seconds
        self.missing_bytes_per_second = period.missing_bytes / period.seconds
        if period.sent_bytes <= 0:
            self._note_silence(period)
            return False
        if period.loss <= max_loss:
            self._note_whole(period)
            return False
        if self._shortfall is None:
            self._shortfall = _Shortfall(period, period, period.missing_bytes, period.loss)
            return True
        self._shortfall = self._shortfall.with_period(period)
        most_on_the_way = contract.rate_mbps / MBIT_PER_BYTE * (GRACE_SECONDS + burst_seconds)
        if self.parted_since is None and self._shortfall.missing_bytes > min(period.sent_bytes, most_on_the_way):
            self.parted_since = self._shortfall.began_at
        return True

    def _next_period(self, contract: Contract) -> _Period | None:
        if abs(self.sent.asked_at - self.received.asked_at) > _SAME_MOMENT_SECONDS:
            return None
        if self._compared is None or self.sent.asked_at < self._compared[0].asked_at:  # the clock may step back
            self._shortfall = None
            self._begin_period()
            return None
        sent_before, received_before = self._compared
        ends = min(self.sent.asked_at, contract.ends)
        if ends - sent_before.asked_at < _LEAST_PERIOD_SECONDS:
            return None
        sent_bytes: float = self.sent.bytes - sent_before.bytes
        sending_seconds = _seconds_between(sent_before, self.sent)
        receiving_seconds = _seconds_between(received_before, self.received)
        if 0 < receiving_seconds < sending_seconds:  # the first switch answered late, or the last did the time before
            sent_bytes *= receiving_seconds / sending_seconds
        shortfall_bytes = sent_bytes - (self.received.bytes - received_before.bytes)
        stray_bytes = min(self.stray_bytes, max(shortfall_bytes, 0))
        self._begin_period()
        return _Period(sent_before.asked_at, ends, sent_bytes, missing_bytes=shortfall_bytes - stray_bytes)

    def _begin_period(self) -> None:
        self._compared = (self.sent, self.received)
        self.stray_bytes = 0

    def _note_silence(self, period: _Period) -> None:
        if self.parted_since is not None or self._shortfall is None:
            return
        has_caught_up = period.missing_bytes < 0
        if has_caught_up or period.ends - self._shortfall.last.ends > _FORGOTTEN_SECONDS:
            self._shortfall = None

    def _note_whole(self, period: _Period) -> None:
        if self.parted_since is not None:
            self.parted_since = None
            self.whole_since = period.begins
            if self._shortfall is not None and self._shortfall.last.ends == period.begins:
                self.whole_since = self._shortfall.ended_at
        self._shortfall = None


def _seconds_between(before: Tally, after: Tally) -> float:
    """Return the time between two readings by the switch's own clock, or 0 if that is not known."""
    if before.meter_age is None or after.meter_age is None:
        return 0.0
    return after.meter_age - before.meter_age
