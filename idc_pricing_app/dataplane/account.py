"""One contract's service: the bytes that its meter counted, and the time for which it was served."""

from __future__ import annotations

from ..model.contract import GRACE_SECONDS, Contract, Usage
from .messages import MeterCount
from .pipeline import Needs

OUT_OF_TOUCH = "it is not connected"
_SMOOTHING_SECONDS = 10  # TCP swings too widely about its rate for one poll to show it


class Account:
    def __init__(self, contract: Contract, usage: Usage) -> None:
        self.contract, self.usage = contract, usage
        self.needs: Needs | None = None
        """What the switches are to hold for it now."""
        self.wanted: Needs | None = None
        """What they are to hold once its new path is ready. None if that must be worked out again."""
        self._carried = False
        self.serving = False
        self.faulty = False
        """Whether it was seen not to work since it was last served. A switch out of touch shows nothing."""
        self.read_at = float("-inf")
        self.stored = usage

    def served(self, since: float, until: float) -> None:
        """Note that everything has been in place from ``since``, as last heard at ``until``."""
        usage, until = self.usage, min(until, self.contract.ends)
        gap = 0 if self.serving else min(since, self.contract.ends) - usage.served_until
        missed = gap if gap > GRACE_SECONDS else 0
        until = max(until, usage.served_until + missed)
        self.usage = usage._replace(served_until=until, unserved_seconds=usage.unserved_seconds + missed, problem=None)
        self.serving, self.faulty = True, False

    def unserved(self, problem: str | None, until: float) -> None:
        """Note that something is not in place. Service, if there was any, lasted to ``until``."""
        if self.serving:
            self.served(until, until)
        self.serving = False
        if problem != self.usage.problem:
            self.usage = self.usage._replace(problem=problem)

    def restart_meter(self) -> None:
        """Note that we added or modified the meter, which zeroes it."""
        self.usage = self.usage._replace(meter_bytes=0, meter_dropped=0, meter_age=0.0)

    def count(self, reading: MeterCount, now: float) -> None:
        """Add what the meter gained since the last reading, which may be an earlier controller's.

        Rules count bytes before the meter drops them, so delivery is the meter's input less its band's.
        """
        usage, contract = self.usage, self.contract
        before = usage.meter_bytes, usage.meter_dropped, usage.meter_age
        if reading.bytes_in < before[0] or reading.bytes_dropped < before[1] or reading.age < before[2]:
            before = 0, 0, 0.0
        elif not usage.meter_age and reading.age > now - contract.made_at + 5:
            before = reading[1:]  # an ended contract left this meter behind; its bytes are not ours
        dropped, seconds = reading.bytes_dropped - before[1], reading.age - before[2]
        delivered = reading.bytes_in - before[0] - dropped
        self._carried |= delivered > 0
        running = max(now - contract.begins, 0.1)
        seconds = min(seconds, running)
        window = max(seconds, min(running, _SMOOTHING_SECONDS))
        self.usage = usage._replace(
            bytes_delivered=usage.bytes_delivered + delivered,
            bytes_dropped=usage.bytes_dropped + dropped,
            meter_bytes=reading.bytes_in,
            meter_dropped=reading.bytes_dropped,
            meter_age=reading.age,
            measured_mbps=usage.measured_mbps + (max(delivered, 0) * 8e-6 - usage.measured_mbps * seconds) / window,
        )

    def infer_end(self, reading: MeterCount, now: float) -> None:
        """Judge a contract that ended while a switch of its was out of touch, so that its rules are gone.

        A meter that outlived them shows that the switch kept its state. So if the contract was
        being served when last seen, or has carried traffic since, it ran to its end.
        """
        usage, contract = self.usage, self.contract
        unseen = not usage.problem or usage.problem.endswith(OUT_OF_TOUCH)
        running = self._carried or (usage.served_until > contract.begins and unseen)
        if running and reading.age >= now - max(usage.served_until, contract.begins) - GRACE_SECONDS:
            self.usage = usage._replace(served_until=max(usage.served_until, contract.ends), problem=None)
