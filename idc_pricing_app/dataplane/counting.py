"""From the meters of one switch to the accounts of the contracts that begin or end there."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping

from ..config.schema import DataplaneSection
from ..model.match import Match
from . import meters
from .account import Account
from .arrivals import Tally
from .direction_counts import DirectionCounts
from .messages import Ask, MeterCount
from .service_check import ServiceCheck
from .state import Meter, SwitchChange, id_of
from .switch import Round, Switch
from .undelivered import Undelivered
from .units import LONG_AGO

_SAMPLE_SECONDS = 10  # a flow that goes undelivered is taken to show in the switch's sample within this time


class Counting:
    def __init__(self, options: DataplaneSection, undelivered: Undelivered) -> None:
        self._options = options
        self._undelivered = undelivered

    def _id(self, number: int) -> int:
        return meters.contract_meter_id(self._options, number)

    def note_zeroed_meters(self, switch: Switch, changes: Round, accounts: Iterable[Account]) -> None:
        """Adding or modifying a meter zeroes its counters."""
        zeroed = set()
        for step in changes.sent.values():
            if isinstance(step, SwitchChange) and isinstance(step.entry, Meter) and step.key not in switch.refused:
                zeroed.add(id_of(step.key))
        if not zeroed:
            return
        for _, direction in _directions_at(switch.name, accounts):
            contract = direction.contract
            if contract.src == switch.name and self._id(contract.meter) in zeroed:
                direction.restart_meter()
            elif contract.dst == switch.name and self._id(contract.arrival_meter) in zeroed:
                direction.restart_arrival_meter()

    def read(
        self, switch: Switch, poll: Round, accounts: Collection[Account], check: ServiceCheck, now: float
    ) -> list[Account]:
        """Take in a poll. Return the accounts whose arrivals it shows to have fallen short."""
        if poll.refusal_of(Ask.METER_COUNTS):
            return []
        readings = {reading.meter: reading for reading in poll.answers[Ask.METER_COUNTS]}
        stray_bytes = self._stray_bytes(switch.name, readings)
        short = []
        for account, direction in _directions_at(switch.name, accounts):
            contract = direction.contract
            if contract.src == switch.name:
                reading = readings.get(self._id(contract.meter))
                _read_sent(account, direction, reading, poll.sent_at, check, now)
            else:
                reading = readings.get(self._id(contract.arrival_meter))
                _read_received(account, direction, switch, reading, poll.sent_at, now)
                self._excuse_strays(direction, stray_bytes)
            if now >= contract.begins and account.compare_ends(direction, self._options):
                short.append(account)
        return short

    def _stray_bytes(self, site: str, readings: Mapping[int, MeterCount]) -> int:
        reading = readings.get(self._options.first_meter + meters.UNKNOWN_HOSTS)
        return 0 if reading is None else self._undelivered.gained_bytes(site, reading.bytes_in)

    def _excuse_strays(self, direction: DirectionCounts, stray_bytes: int) -> None:
        """Traffic for a host that is not there has crossed the network, and a tenant could send it to earn a credit."""
        contract = direction.contract
        if stray_bytes == 0 or direction.arrivals.received.asked_at != direction.arrivals_read_at:
            return
        since = direction.arrivals_read_at - self._options.poll_seconds - _SAMPLE_SECONDS
        if isinstance(contract.match, Match) and self._undelivered.may_include(contract.dst, contract.match, since):
            direction.arrivals.stray_bytes += stray_bytes


def _directions_at(site: str, accounts: Iterable[Account]) -> Iterator[tuple[Account, DirectionCounts]]:
    for account in accounts:
        if site in (account.contract.src, account.contract.dst):
            for direction in account.directions:
                yield account, direction


def _read_sent(
    account: Account,
    direction: DirectionCounts,
    reading: MeterCount | None,
    asked_at: float,
    check: ServiceCheck,
    now: float,
) -> None:
    if reading is not None and now >= account.contract.begins:
        direction.count(reading, now)
        direction.arrivals.sent = Tally(asked_at, direction.usage.bytes_delivered, reading.age)
        needs = account.needs
        if account.ended_unseen(now) and needs is not None and needs.obstacle is None:
            if not all(finding.is_known_to_work for finding in check.network_of(needs)):
                return  # it stays unread, so it waits for its paths or for our patience to end
            account.infer_end(reading, now)
    direction.read_at = asked_at


def _read_received(
    account: Account,
    direction: DirectionCounts,
    switch: Switch,
    reading: MeterCount | None,
    asked_at: float,
    now: float,
) -> None:
    direction.arrivals_read_at = asked_at
    if now < account.contract.begins:
        return
    if reading is None:
        direction.arrivals.start_afresh()
        return
    direction.count_arrivals(reading, now)
    if now < account.contract.ends:  # after that its rules have gone, and it is as it was
        direction.is_counted = _note_counting_rules(account, direction, switch)
    if direction.is_counted:
        direction.arrivals.received = Tally(asked_at, direction.usage.received_bytes or 0, reading.age)


def _note_counting_rules(account: Account, direction: DirectionCounts, switch: Switch) -> bool:
    """Return whether a switch holds the rules that count a direction's arrivals, and note since when."""
    if account.needs is None or not account.needs.arrival_rules or not switch.known:
        return False
    since = LONG_AGO
    for site, key, rule in account.needs.arrival_rules:
        if site != switch.name:
            continue
        if switch.installed.get(key) != rule:
            return False
        since = max(since, switch.installed_since[key])
    direction.arrivals.counted_since(since)
    return True
