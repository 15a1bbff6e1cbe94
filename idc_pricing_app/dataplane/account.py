"""One contract's service: the bytes that its meters counted, and the time for which it was served."""

from __future__ import annotations

from typing import NamedTuple

from ..config.schema import DataplaneSection
from ..model.contract import GRACE_SECONDS, Cause, Contract, Usage
from .arrivals import Arrivals, Tally
from .messages import MeterCount
from .pipeline import Needs
from .units import LONG_AGO, MBIT_PER_BYTE

_SMOOTHING_SECONDS = 10  # TCP swings too widely about its rate for one poll to show it
_LEAST_MEASURED_SECONDS = 0.1
_METER_AGE_TOLERANCE_SECONDS = 5


class Problem(NamedTuple):
    """Why a contract is not being served. Decisions follow the ``cause``, and the ``text`` is for its tenant."""

    cause: Cause
    text: str
    since: float | None = None
    """When it began, if it takes a while to notice. The time from then on was not served after all."""


class Account:
    def __init__(self, contract: Contract, usage: Usage) -> None:
        self.contract = contract
        self.usage = usage
        self.stored = usage
        """The usage as the store has it."""
        self.needs: Needs | None = None
        """What the switches are to hold for it now."""
        self.wanted: Needs | None = None
        """What they are to hold once its new path is ready. None if that must be worked out again."""
        self.serving = False
        self.faulty = False
        """Whether it was seen not to work since it was last served. A switch out of touch shows nothing."""
        self.read_at = LONG_AGO
        self.arrivals_read_at = LONG_AGO
        self.is_counted = False
        """Whether its last switch held the rules that count its arrivals, when it was last read."""
        self.arrivals = Arrivals(
            sent=Tally(usage.served_until, usage.bytes_delivered, meter_age=None),
            received=Tally(usage.served_until, usage.received_bytes or 0, meter_age=None),
            parted=usage.cause is Cause.NOT_ARRIVING,
        )
        self.lost_where = "in the network"
        self.undelivered_at = LONG_AGO
        """When a switch was last seen to refuse the rule for one of its hosts."""
        self._has_carried_traffic = False
        self._unbroken_since = usage.served_until  # no gap after this is booked yet

    @property
    def loss(self) -> Problem | None:
        """The problem, if the counts at its two ends have parted."""
        since = self.arrivals.parted_since
        if since is None:
            return None
        return Problem(Cause.NOT_ARRIVING, f"its packets are lost {self.lost_where}", since)

    def compare_ends(self, options: DataplaneSection) -> bool:
        """Return whether the latest readings show that less arrived than was sent."""
        was_whole = self.arrivals.parted_since is None
        fell_short = self.arrivals.compare(self.contract, options.max_loss, options.burst_seconds)
        if was_whole and self.arrivals.parted_since is not None:
            self.lost_where = "in the network"
            self.faulty = True
            self.unserved(self.loss, until=LONG_AGO)
        return fell_short

    @property
    def awaits_last_review(self) -> bool:
        """Whether it was being served when last looked at, with some of its time still to account for."""
        return self.serving and self.usage.served_until < self.contract.ends

    def ended_unseen(self, now: float) -> bool:
        """Return whether it has ended with some of its time seen neither to work nor to fail."""
        if self.serving or self.faulty:
            return False
        return self.usage.served_until < self.contract.ends < now

    def served(self, since: float, until: float) -> None:
        """Note that everything has been in place from ``since``, as last heard at ``until``."""
        usage = self.usage
        ends = self.contract.ends
        missed_seconds = 0.0
        if not self.serving:
            gap_seconds = min(since, ends) - usage.served_until
            if gap_seconds > GRACE_SECONDS:
                missed_seconds = gap_seconds
                self._unbroken_since = usage.served_until + gap_seconds
        self.usage = usage._replace(
            served_until=max(min(until, ends), usage.served_until + missed_seconds),
            unserved_seconds=usage.unserved_seconds + missed_seconds,
            problem=None,
            cause=None,
        )
        self.serving = True
        self.faulty = False

    def unserved(self, problem: Problem | None, until: float) -> None:
        """Note that something is not in place. Service, if there was any, lasted to ``until``.

        ``problem`` is None for a gap that the tenant need not hear of.
        """
        if self.serving:
            self.served(since=until, until=until)
        self.serving = False
        if problem is None:
            usage = self.usage._replace(problem=None, cause=None)
        else:
            usage = self.usage._replace(problem=problem.text, cause=problem.cause)
            if problem.since is not None:
                stopped_at = max(problem.since, self._unbroken_since)
                usage = usage._replace(served_until=min(usage.served_until, stopped_at))
        if usage != self.usage:  # any new object counts as not yet stored
            self.usage = usage

    def restart_meter(self) -> None:
        """Note that we added or modified the meter, which zeroes it."""
        self.usage = self.usage._replace(meter_bytes=0, meter_dropped=0, meter_age=0.0)

    def restart_arrival_meter(self) -> None:
        self.usage = self.usage._replace(arrival_bytes=0, arrival_age=0.0)

    def count_arrivals(self, reading: MeterCount, now: float) -> None:
        """Add what the meter at its last switch gained. That comes after the output, so all that it counts has left."""
        usage = self.usage
        baseline = self._baseline(reading, usage.arrival_bytes, 0, usage.arrival_age, now)
        self.usage = usage._replace(
            received_bytes=(usage.received_bytes or 0) + reading.bytes_in - baseline.bytes_in,
            arrival_bytes=reading.bytes_in,
            arrival_age=reading.age,
        )

    def count(self, reading: MeterCount, now: float) -> None:
        """Add what the meter gained since the last reading, which may be an earlier controller's.

        Rules count bytes before the meter drops them, so delivery is the meter's input less its band's.
        """
        baseline = self._baseline(reading, self.usage.meter_bytes, self.usage.meter_dropped, self.usage.meter_age, now)
        dropped_bytes = reading.bytes_dropped - baseline.bytes_dropped
        delivered_bytes = reading.bytes_in - baseline.bytes_in - dropped_bytes
        if delivered_bytes > 0:
            self._has_carried_traffic = True
        self.usage = self.usage._replace(
            bytes_delivered=self.usage.bytes_delivered + delivered_bytes,
            bytes_dropped=self.usage.bytes_dropped + dropped_bytes,
            meter_bytes=reading.bytes_in,
            meter_dropped=reading.bytes_dropped,
            meter_age=reading.age,
            measured_mbps=self._smoothed_mbps(delivered_bytes, reading.age - baseline.age, now),
        )

    def _baseline(
        self, reading: MeterCount, last_bytes: int, last_dropped: int, last_age: float | None, now: float
    ) -> MeterCount:
        """Return the counts from which a reading's gain is measured."""
        zero = MeterCount(meter=reading.meter, bytes_in=0, bytes_dropped=0, age=0.0)
        if last_age is None:
            # An ended contract may have left this meter behind. Its bytes are not ours.
            predates_contract = reading.age > now - self.contract.made_at + _METER_AGE_TOLERANCE_SECONDS
            return reading if predates_contract else zero
        if reading.bytes_in < last_bytes or reading.bytes_dropped < last_dropped or reading.age < last_age:
            return zero
        return MeterCount(meter=reading.meter, bytes_in=last_bytes, bytes_dropped=last_dropped, age=last_age)

    def _smoothed_mbps(self, delivered_bytes: int, seconds: float, now: float) -> float:
        """Return the moving mean of the rate, after so many bytes in so many seconds."""
        running_seconds = max(now - self.contract.begins, _LEAST_MEASURED_SECONDS)
        seconds = min(seconds, running_seconds)  # the meter goes in before the contract begins
        window_seconds = max(seconds, min(running_seconds, _SMOOTHING_SECONDS))
        delivered_mbit = max(delivered_bytes, 0) * MBIT_PER_BYTE
        expected_mbit = self.usage.measured_mbps * seconds
        return self.usage.measured_mbps + (delivered_mbit - expected_mbit) / window_seconds

    def infer_end(self, reading: MeterCount, now: float) -> None:
        """Judge a contract that ended while a switch of its was out of touch, so that its rules are gone.

        A meter that outlived them shows that the switch kept its state. So if the contract was
        being served when last seen, or has carried traffic since, it ran to its end.
        """
        usage = self.usage
        contract = self.contract
        had_begun = usage.served_until > contract.begins
        nothing_seen_wrong = usage.problem is None or usage.cause is Cause.OUT_OF_TOUCH
        was_running = self._has_carried_traffic or (had_begun and nothing_seen_wrong)
        unseen_seconds = now - max(usage.served_until, contract.begins)
        switch_kept_state = reading.age >= unseen_seconds - GRACE_SECONDS
        if was_running and switch_kept_state:
            self.usage = usage._replace(served_until=max(usage.served_until, contract.ends), problem=None, cause=None)
