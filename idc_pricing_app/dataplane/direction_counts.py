"""The bytes that one direction of a contract has sent and received, from the readings of its two meters."""

from __future__ import annotations

from ..model.contract import Contract, Usage
from .arrivals import Arrivals, Tally
from .messages import MeterCount
from .units import LONG_AGO, MBIT_PER_BYTE

_SMOOTHING_SECONDS = 10  # TCP swings too widely about its rate for one poll to show it
_LEAST_MEASURED_SECONDS = 0.1
_METER_AGE_TOLERANCE_SECONDS = 5


class DirectionCounts:
    """``contract`` is as the sending end sees it. Of ``usage``, it keeps only the counts and the readings."""

    def __init__(self, contract: Contract, usage: Usage, *, parted: bool) -> None:
        self.contract = contract
        self.usage = usage
        self.read_at = LONG_AGO
        self.arrivals_read_at = LONG_AGO
        self.is_counted = False
        """Whether its last switch held the rules that count its arrivals, when it was last read."""
        self.arrivals = Arrivals(
            sent=Tally(usage.served_until, usage.bytes_delivered, meter_age=None),
            received=Tally(usage.served_until, usage.received_bytes or 0, meter_age=None),
            parted=parted,
        )
        self.has_carried_traffic = False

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
            self.has_carried_traffic = True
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
