"""One contract's service: the bytes that its meters counted, and the time for which it was served."""

from __future__ import annotations

from typing import NamedTuple

from ..config.schema import DataplaneSection
from ..model.circuit import Circuit
from ..model.contract import GRACE_SECONDS, Cause, Contract, Usage
from .direction_counts import DirectionCounts
from .messages import MeterCount
from .packets import LEAST_FRAME_BYTES, TAG_BYTES
from .pipeline import Needs
from .units import LONG_AGO


class Problem(NamedTuple):
    """Why a contract is not being served. Decisions follow the ``cause``, and the ``text`` is for its tenant."""

    cause: Cause
    text: str
    since: float | None = None
    """When it began, if it takes a while to notice. The time from then on was not served after all."""


class Account:
    def __init__(self, contract: Contract, usage: Usage) -> None:
        self._contract = contract
        self._service = usage
        self.stored = usage
        """The usage as the store has it."""
        self.needs: Needs | None = None
        """What the switches are to hold for it now."""
        self.wanted: Needs | None = None
        """What they are to hold once its new path is ready. None if that must be worked out again."""
        self.serving = False
        self.faulty = False
        """Whether it was seen not to work since it was last served. A switch out of touch shows nothing."""
        parted = usage.cause is Cause.NOT_ARRIVING
        self.directions = [
            DirectionCounts(seen, counts, parted=parted)
            for seen, counts in zip(contract.directions, _by_direction(usage))
        ]
        self.lost_where = "in the network"
        self.undelivered_at = LONG_AGO
        """When a switch was last seen to refuse the rule for one of its hosts."""
        self._unbroken_since = usage.served_until  # no gap after this is booked yet

    @property
    def contract(self) -> Contract:
        return self._contract

    @contract.setter
    def contract(self, contract: Contract) -> None:
        self._contract = contract
        for direction, seen in zip(self.directions, contract.directions):
            direction.contract = seen

    @property
    def usage(self) -> Usage:
        """Its service, with the counts of all its directions."""
        service = self._service
        usage = self.directions[0].usage._replace(
            served_until=service.served_until,
            unserved_seconds=service.unserved_seconds,
            problem=service.problem,
            cause=service.cause,
        )
        if len(self.directions) == 1:
            return usage
        way_back = self.directions[1].usage
        return _plus_bytes(usage, way_back, +1)._replace(way_back=way_back)

    @property
    def served_until(self) -> float:
        return self._service.served_until

    @property
    def read_at(self) -> float:
        """When all of its meters had last been read."""
        return min(min(direction.read_at, direction.arrivals_read_at) for direction in self.directions)

    @property
    def whole_since(self) -> float:
        return max(direction.arrivals.whole_since for direction in self.directions)

    @property
    def losing(self) -> DirectionCounts | None:
        """A direction whose counts at its two ends have parted."""
        return next((direction for direction in self.directions if direction.arrivals.parted_since is not None), None)

    @property
    def loss(self) -> Problem | None:
        losing = self.losing
        if losing is None:
            return None
        return Problem(Cause.NOT_ARRIVING, f"its packets are lost {self.lost_where}", losing.arrivals.parted_since)

    def count_afresh(self) -> None:
        for direction in self.directions:
            direction.arrivals.start_afresh()

    def compare_ends(self, direction: DirectionCounts, options: DataplaneSection) -> bool:
        """Return whether the latest readings show that less arrived than was sent."""
        was_whole = self.losing is None
        max_loss = options.max_loss + _share_taken_off(direction.contract)
        fell_short = direction.arrivals.compare(self.contract, max_loss, options.burst_seconds)
        if was_whole and self.losing is not None:
            self.lost_where = "in the network"
            self.faulty = True
            self.unserved(self.loss, until=LONG_AGO)
        return fell_short

    @property
    def awaits_last_review(self) -> bool:
        """Whether it was being served when last looked at, with some of its time still to account for."""
        return self.serving and self._service.served_until < self.contract.ends

    def ended_unseen(self, now: float) -> bool:
        """Return whether it has ended with some of its time seen neither to work nor to fail."""
        if self.serving or self.faulty:
            return False
        return self._service.served_until < self.contract.ends < now

    def served(self, since: float, until: float) -> None:
        """Note that everything has been in place from ``since``, as last heard at ``until``."""
        usage = self._service
        ends = self.contract.ends
        missed_seconds = 0.0
        if not self.serving:
            gap_seconds = min(since, ends) - usage.served_until
            if gap_seconds > GRACE_SECONDS:
                missed_seconds = gap_seconds
                self._unbroken_since = usage.served_until + gap_seconds
        self._service = usage._replace(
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
            usage = self._service._replace(problem=None, cause=None)
        else:
            usage = self._service._replace(problem=problem.text, cause=problem.cause)
            if problem.since is not None:
                stopped_at = max(problem.since, self._unbroken_since)
                usage = usage._replace(served_until=min(usage.served_until, stopped_at))
        self._service = usage

    def infer_end(self, reading: MeterCount, now: float) -> None:
        """Judge a contract that ended while a switch of its was out of touch, so that its rules are gone.

        A meter that outlived them shows that the switch kept its state. So if the contract was
        being served when last seen, or has carried traffic since, it ran to its end.
        """
        usage = self._service
        contract = self.contract
        had_begun = usage.served_until > contract.begins
        nothing_seen_wrong = usage.problem is None or usage.cause is Cause.OUT_OF_TOUCH
        has_carried_traffic = any(direction.has_carried_traffic for direction in self.directions)
        was_running = has_carried_traffic or (had_begun and nothing_seen_wrong)
        unseen_seconds = now - max(usage.served_until, contract.begins)
        switch_kept_state = reading.age >= unseen_seconds - GRACE_SECONDS
        if was_running and switch_kept_state:
            self._service = usage._replace(
                served_until=max(usage.served_until, contract.ends), problem=None, cause=None
            )


def _by_direction(usage: Usage) -> tuple[Usage, Usage]:
    way_back = usage.way_back or Usage(usage.served_until)
    return _plus_bytes(usage, way_back, -1), way_back


def _plus_bytes(usage: Usage, other: Usage, sign: int) -> Usage:
    return usage._replace(
        bytes_delivered=usage.bytes_delivered + sign * other.bytes_delivered,
        bytes_dropped=usage.bytes_dropped + sign * other.bytes_dropped,
        received_bytes=(usage.received_bytes or 0) + sign * (other.received_bytes or 0),
    )


def _share_taken_off(contract: Contract) -> float:
    """Return by how much a circuit's frames may shrink on the way, because they lose their tag."""
    circuit = contract.match
    if isinstance(circuit, Circuit) and circuit.src.vlan is not None and circuit.dst.vlan is None:
        return TAG_BYTES / LEAST_FRAME_BYTES
    return 0.0
