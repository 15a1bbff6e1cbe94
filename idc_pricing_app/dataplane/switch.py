"""The conversation with one connected switch: take a role, read what it holds, mend it, and poll it."""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from ..config.schema import DataplaneSection
from . import meters
from .cookies import SEEN_ARP
from .features import LACK_OF_GROUPS, lack_shown_by
from .inherited_routes import InheritedRoutes, IsConfirmed
from .messages import Ask, Failed, Found, Hangup, Message, Reply, Role
from .state import (
    GROUP,
    MAX_TIMEOUT_SECONDS,
    METER,
    RULE,
    XID_COUNT,
    Key,
    Rule,
    SwitchChange,
    SwitchState,
    changes,
    cookie_of,
    id_of,
    kind_of,
)
from .units import LONG_AGO

log = logging.getLogger(__name__)

_SILENCE_SECONDS = 20
_AUDIT_AFTER_REFUSAL_SECONDS = 1
_DEPOSED_SECONDS = 4  # before the role is asked for again. If a standby took it, our lease has lapsed by then
_ROLE_RETRY_SECONDS = 1
_GENERATIONS = 2**64  # they wrap round
# A timeout is whole seconds, counted from a moment that we know only roughly. So a rule may end a little off its time.
_EARLY_EXPIRY_SECONDS = 1.5
_LATE_EXPIRY_SECONDS = 10
_NO_METERS = "it has no meters, so it can carry transit traffic only"
_DEPOSED = "another controller has taken the master role"
_NO_PROBES = "it returns no probes, so nothing over it counts as served"


class Purpose(Enum):
    """What a round of messages is for. A switch has at most one round of each purpose open."""

    GREETING = auto()  # take a role, and learn its features and ports
    AUDIT = auto()  # read all that it holds
    CHANGES = auto()  # mend what differs from the wanted state
    POLL = auto()  # read the counters of its meters and ports
    FLOWS = auto()  # read the counters of its flows
    ROUTES = auto()  # read the counters of its transit rules, when some traffic is being lost
    ROLE = auto()  # read the generation of the controller that has taken its place


_QUESTIONS = {
    Purpose.GREETING: (Ask.METER_FEATURES, Ask.PORTS),
    Purpose.AUDIT: (Ask.METERS, Ask.GROUPS, Ask.RULES),
    Purpose.POLL: (Ask.METER_COUNTS, Ask.PORT_COUNTS),
    Purpose.FLOWS: (Ask.FLOW_COUNTS,),
    Purpose.ROUTES: (Ask.ROUTE_COUNTS,),
    Purpose.ROLE: (Ask.ROLE,),
}


class Round(NamedTuple):
    """Messages up to a barrier, by xid, and what came back for them."""

    purpose: Purpose
    sent_at: float
    sent: dict[int, Message]
    answers: dict[Ask, list[Any]]
    errors: dict[int, str]

    def refusal_of(self, question: Ask) -> str | None:
        """Return why a question was refused. Its answer is then not empty, but unknown."""
        return next((reason for xid, reason in self.errors.items() if self.sent[xid] is question), None)


class Switch:
    def __init__(self, name: str, options: DataplaneSection, role: Role, first_xid: int, now: float) -> None:
        self.name = name
        self.outbox: list[tuple[int, Message]] = []
        self.installed: SwitchState = {}
        """Only what the switch has confirmed."""
        self.installed_since: dict[Key, float] = {}
        self.refused: dict[Key, str] = {}
        self.fault: str | None = None
        self.master = False
        """Whether it has taken this controller as its master."""
        self.deposed = False
        """Whether it should have, and has not or has taken another since."""
        self.rival_generation: int | None = None
        """The generation that deposed this controller, once that has been read."""
        self.known = False
        """Whether ``installed`` can be trusted: it has been read, and nothing has put it in doubt since."""
        self.in_sync = False
        self.heard_at = now
        self.probed_at = now
        self.least_flows_period_seconds = 0.0
        self.changes_sent = 0
        self._options = options
        self._role = role
        self._last_xid = first_xid
        self._lacks: set[str] = set()
        self._earlier_first_meters: set[int] = set()
        self._wanted: SwitchState = {}
        self._contract_meters = 0
        self._foreign: SwitchState = {}  # meters and groups outside our ids, which may yet grow to take them in
        self._held_back: set[Key] = set()  # refused, and not to be tried again before the next audit
        self._inherited: InheritedRoutes | None = None
        self._greeted = False
        self._may_differ = False  # whether the wanted or the installed state has changed since they were compared
        self._has_meters = True
        self._max_meter = 0
        self._highest_meter = 0
        self._refused_questions: dict[Ask, str] = {}
        self._open_rounds: dict[Purpose, Round] = {}
        self._due_at = {Purpose.AUDIT: now, Purpose.POLL: now, Purpose.FLOWS: now, Purpose.ROUTES: math.inf}
        self._due_at[Purpose.ROLE] = now
        self._greet(role, now)

    def _greet(self, role: Role, now: float) -> None:
        self._greeted = False
        self._begin(Purpose.GREETING, [role, *_QUESTIONS[Purpose.GREETING]], now)

    def take_back(self, rival_generation: int, now: float) -> None:
        """Ask for the master role again. The caller has made sure, since it read that generation, that it leads."""
        if not (self.deposed and self._greeted):
            return
        ours = self._role.generation
        rival_is_ahead = (rival_generation - ours) % _GENERATIONS < _GENERATIONS // 2
        generation = (rival_generation + 1) % _GENERATIONS if rival_is_ahead else ours
        self.rival_generation = None
        self._greet(Role(master=True, generation=generation), now)

    def lead_as(self, role: Role) -> None:
        """Go on as master in a later generation."""
        self._role = role
        if self.master:
            self.send(role)

    def _depose(self, fault: str, ask_again_at: float) -> None:
        self.master = False
        self.deposed = True
        self.known = False
        self.in_sync = False
        self.fault = fault
        self._due_at[Purpose.ROLE] = ask_again_at
        for purpose in (Purpose.CHANGES, Purpose.AUDIT):  # an audit will show which changes it took
            self._open_rounds.pop(purpose, None)
        log.error("switch %s: %s", self.name, fault)

    def send(self, message: Message) -> int:
        """Queue a message, and return its xid."""
        self._last_xid = (self._last_xid + 1) % XID_COUNT
        self.outbox.append((self._last_xid, message))
        return self._last_xid

    def _begin(self, purpose: Purpose, messages: Sequence[Message], now: float) -> None:
        sent: dict[int, Message] = {}
        for message in messages:
            sent[self.send(message)] = message
        sent[self.send(Ask.BARRIER)] = Ask.BARRIER
        self._open_rounds[purpose] = Round(
            purpose=purpose, sent_at=now, sent=sent, answers=defaultdict(list), errors={}
        )

    def problems(self, now: float) -> list[str]:
        """Other threads call this, so it copies each collection in one step."""
        found = set(self._lacks)
        found.update(list(self.refused.values()))
        found.update(list(self._refused_questions.values()))
        if self.fault:
            found.add(self.fault)
        if 0 < self._max_meter < self._highest_meter:
            found.add(self._meter_limit())
        if self.master and self.known and now - self.probed_at > _SILENCE_SECONDS:
            found.add(_NO_PROBES)
        return sorted(found)

    @property
    def why_unread(self) -> str | None:
        """The reason, if it refuses to say what it holds."""
        return self._refused_questions.get(Ask.RULES) or self._refused_questions.get(Ask.METERS)

    def _meter_limit(self) -> str:
        return f"its meter ids end at its max_meter, {self._max_meter}, and ours go beyond; lower dataplane.first_meter"

    def _is_ours(self, meter_or_group: Key) -> bool:
        first_meters = [self._options.first_meter, *self._earlier_first_meters]
        number = id_of(meter_or_group)
        if kind_of(meter_or_group) == GROUP and any(meters.is_bond_group(first, number) for first in first_meters):
            return True
        return any(number in meters.ids(first, self._contract_meters) for first in first_meters)

    def want(self, wanted: SwitchState, contract_meters: int) -> None:
        """Set the state to reach. Meters and groups with ids beyond those that we have used belong to other apps."""
        if self._lacks:
            wanted = {key: entry for key, entry in wanted.items() if lack_shown_by(entry) not in self._lacks}
        if wanted != self._wanted:
            self._wanted = wanted
            self._highest_meter = max((id_of(key) for key in wanted if kind_of(key) == METER), default=0)
            self._may_differ = True
            self.in_sync = False
            self._forget_unwanted_refusals()
            self._held_back &= self.refused.keys()
        if contract_meters != self._contract_meters:
            self._contract_meters = contract_meters
            self._may_differ = True
            now_ours = [key for key in self._foreign if self._is_ours(key)]
            for key in now_ours:
                self.installed[key] = self._foreign.pop(key)
                self.installed_since[key] = LONG_AGO

    def _forget_unwanted_refusals(self) -> None:
        self.refused = {key: reason for key, reason in self.refused.items() if key in self._wanted}

    def hurry(self, purpose: Purpose, when: float) -> None:
        """Bring the next audit or poll forward."""
        self._due_at[purpose] = min(self._due_at[purpose], when)

    def lose(self, key: Key, cookie: int, now: float) -> None:
        """Hear that a rule is gone. Unless we meant that, see what else is."""
        wanted = self._wanted.get(key)
        if cookie_of(wanted) == cookie and self.installed.get(key) == wanted:
            del self.installed[key]
            self._doubt(now)

    def _doubt(self, now: float) -> None:
        self.known = False
        self.in_sync = False
        self.hurry(Purpose.AUDIT, now)

    def tick(self, now: float, is_confirmed: IsConfirmed) -> None:
        """Send what is due."""
        self._hang_up_if_silent(now)
        if not self._greeted:
            return
        if self.master and self.known and Purpose.CHANGES not in self._open_rounds:
            self._mend(is_confirmed, now)
        if self.master:
            self._ask_if_due(Purpose.AUDIT, self._options.audit_seconds, now)
        is_waiting = now < self._due_at[Purpose.ROLE] <= now + _DEPOSED_SECONDS
        if self.deposed and not is_waiting:
            self._ask_if_due(Purpose.ROLE, _ROLE_RETRY_SECONDS, now)
        self._ask_if_due(Purpose.POLL, self._options.poll_seconds, now)
        self._ask_if_due(Purpose.FLOWS, max(self._options.poll_seconds, self.least_flows_period_seconds), now)
        if self._due_at[Purpose.ROUTES] < math.inf and Purpose.ROUTES not in self._open_rounds:
            self._due_at[Purpose.ROUTES] = math.inf
            self._begin(Purpose.ROUTES, _QUESTIONS[Purpose.ROUTES], now)

    def _hang_up_if_silent(self, now: float) -> None:
        oldest_question_at = min((begun.sent_at for begun in self._open_rounds.values()), default=now)
        silent_since = max(oldest_question_at, self.heard_at)
        if now - silent_since > _SILENCE_SECONDS:
            self.send(Hangup(f"no answer in {_SILENCE_SECONDS} s"))
            self._open_rounds.clear()
            self._greeted = False
            self.known = False

    def _ask_if_due(self, purpose: Purpose, period_seconds: float, now: float) -> None:
        due_at = self._due_at[purpose]
        clock_stepped_back = due_at > now + period_seconds
        if (now >= due_at or clock_stepped_back) and purpose not in self._open_rounds:
            self._due_at[purpose] = now + period_seconds
            if purpose is Purpose.POLL:  # all switches are read at the same moments, so that their counts compare
                self._due_at[purpose] -= now % period_seconds
            self._begin(purpose, _QUESTIONS[purpose], now)

    def _mend(self, is_confirmed: IsConfirmed, now: float) -> None:
        if self._inherited is None:
            self._inherited = InheritedRoutes(self.installed, now)
        if not (self._may_differ or self._inherited.releases(is_confirmed, now)):
            return
        steps = [step for step in changes(self.installed, self._wanted) if step.key not in self._held_back]
        steps = self._inherited.allow(steps, self._wanted, is_confirmed, now)
        self._may_differ = False
        self.in_sync = not (steps or self.refused or self._inherited.awaited)
        if steps:
            self.changes_sent += len(steps)
            self._begin(Purpose.CHANGES, steps, now)

    def hear(self, answer: Reply | Failed, now: float) -> Round | None:
        """Take in an answer. Return its round if this ends it."""
        self.heard_at = now
        if isinstance(answer, Failed) and answer.is_slave and self.master:  # a switch gives no other sign of it
            self._depose(_DEPOSED, ask_again_at=now + _DEPOSED_SECONDS)
        begun = self._round_of(answer.xid)
        if begun is None:
            return None
        asked = begun.sent[answer.xid]
        if isinstance(answer, Failed):
            begun.errors[answer.xid] = answer.reason
        elif isinstance(asked, Ask):
            begun.answers[asked].extend(answer.items)
        if asked is not Ask.BARRIER:
            return None
        del self._open_rounds[begun.purpose]
        self._note_refused_questions(begun)
        if begun.purpose is Purpose.GREETING:
            self._end_greeting(begun, now)
        elif begun.purpose is Purpose.ROLE:
            self.rival_generation = next(iter(begun.answers[Ask.ROLE]), self._role.generation)
        elif begun.purpose is Purpose.AUDIT:
            self._end_audit(begun, now)
        elif begun.purpose is Purpose.CHANGES:
            self._end_changes(begun, now)
        elif begun.purpose is Purpose.POLL:
            self._end_poll(begun, now)
        return begun

    def _note_refused_questions(self, ended: Round) -> None:
        for question in _QUESTIONS.get(ended.purpose, ()):
            reason = ended.refusal_of(question)
            if reason is None or self._lacks_subject_of(question):
                self._refused_questions.pop(question, None)
            else:
                subject = question.name.lower().replace("_", " ")
                self._refused_questions[question] = f"it refuses to report its {subject}: {reason}"

    def _lacks_subject_of(self, question: Ask) -> bool:
        """A switch with no meters, or no groups, is named for that already."""
        if question is Ask.GROUPS:
            return LACK_OF_GROUPS in self._lacks
        return question in (Ask.METERS, Ask.METER_COUNTS, Ask.METER_FEATURES) and not self._has_meters

    def _round_of(self, xid: int) -> Round | None:
        for begun in self._open_rounds.values():
            if xid in begun.sent:
                return begun
        return None

    def _end_greeting(self, greeting: Round, now: float) -> None:
        role_xid = next(iter(greeting.sent))  # the role is asked for first
        refusal = greeting.errors.get(role_xid)
        self._greeted = True
        self._max_meter = max(greeting.answers[Ask.METER_FEATURES], default=0)
        self._has_meters = self._max_meter > 0
        self._note_refused_questions(greeting)
        if self._role.master and refusal is not None:
            ask_again_at = now + _ROLE_RETRY_SECONDS if self.deposed else now
            self._depose(f"it does not take this controller as master: {refusal}", ask_again_at)
            return
        if self.deposed:
            log.info("switch %s has taken this controller as master again", self.name)
        self.master = self._role.master
        self.deposed = False
        self.probed_at = now
        self.hurry(Purpose.AUDIT, now)
        self.fault = None if self._has_meters else _NO_METERS
        if self.fault:
            log.error("switch %s: %s", self.name, self.fault)

    def _end_poll(self, poll: Round, now: float) -> None:
        """Open vSwitch does not tell an OpenFlow 1.3 controller of the rules that go with a deleted meter."""
        if poll.refusal_of(Ask.METER_COUNTS):
            return
        counted = {reading.meter for reading in poll.answers[Ask.METER_COUNTS]}
        if any(kind_of(key) == METER and id_of(key) not in counted for key in self.installed):
            self._doubt(now)

    def _end_audit(self, audit: Round, now: float) -> None:
        """Replace what we believed by what the switch says."""
        if self.why_unread is not None:
            self.hurry(Purpose.AUDIT, now + _AUDIT_AFTER_REFUSAL_SECONDS)
            return
        all_found: list[Found] = []
        if audit.refusal_of(Ask.GROUPS):  # most contracts need none, so it goes on with the groups that it confirmed
            all_found += [Found(key, entry) for key, entry in self.installed.items() if kind_of(key) == GROUP]
        for question in _QUESTIONS[Purpose.AUDIT]:
            all_found += audit.answers[question]
        self._note_earlier_first_meters(all_found)
        installed: SwitchState = {}
        installed_since: dict[Key, float] = {}
        self._foreign = {}
        for found in all_found:
            key = found.key
            entry = found.entry
            if kind_of(key) != RULE and not self._is_ours(key):
                self._foreign[key] = entry
                continue
            if isinstance(entry, Rule) and found.seconds_left is not None:
                entry = entry._replace(expires=self._expiry(key, found.seconds_left, audit.sent_at, now))
            installed[key] = entry
            if self.installed.get(key) == entry:
                installed_since[key] = self.installed_since[key]
            elif kind_of(key) == RULE:
                installed_since[key] = audit.sent_at - found.age
            else:
                installed_since[key] = LONG_AGO  # an audit gives no age for a meter or a group
        self.installed = installed
        self.installed_since = installed_since
        self.known = True
        self._may_differ = True
        self._forget_unwanted_refusals()
        self._held_back = set() if self._has_meters else set(self.refused)

    def _note_earlier_first_meters(self, all_found: list[Found]) -> None:
        """The rule for ARP uses our first meter, so it shows where an earlier config's ids began."""
        for found in all_found:
            rule = found.entry
            if isinstance(rule, Rule) and rule.cookie == SEEN_ARP and rule.meter is not None:
                self._earlier_first_meters.add(rule.meter)

    def _expiry(self, key: Key, seconds_left: float, asked_at: float, now: float) -> float:
        """Return when a rule that was read will end. If that is near enough to the wanted time, it is that time."""
        earliest = asked_at + seconds_left
        latest = now + seconds_left
        wanted = self._wanted.get(key)
        if not isinstance(wanted, Rule) or wanted.expires is None:
            return latest
        ends_late = earliest > wanted.expires + _LATE_EXPIRY_SECONDS
        ends_early = latest < wanted.expires - _EARLY_EXPIRY_SECONDS
        # A contract can outlast the longest timeout. Its rule is renewed once half of that has run.
        renewal_can_wait = seconds_left > MAX_TIMEOUT_SECONDS / 2
        if ends_late or (ends_early and not renewal_can_wait):
            return latest
        return wanted.expires

    def _end_changes(self, batch: Round, now: float) -> None:
        for xid, step in batch.sent.items():
            if not isinstance(step, SwitchChange):
                continue
            was_refused_before = self.refused.pop(step.key, None) is not None
            if xid in batch.errors:
                self._note_refusal(step, batch.errors[xid], was_refused_before, now)
            elif step.entry is None:
                self.installed.pop(step.key, None)
                self.installed_since.pop(step.key, None)
            else:
                self.installed[step.key] = step.entry
                self.installed_since[step.key] = now
        if batch.errors:
            first_reason = next(iter(batch.errors.values()))
            log.error("switch %s refused %d changes: %s", self.name, len(batch.errors), first_reason)
        self._may_differ = True

    def _note_refusal(self, step: SwitchChange, reason: str, was_refused_before: bool, now: float) -> None:
        if lack := lack_shown_by(step.entry):
            self._lacks.add(lack)
            self.want(self._wanted, self._contract_meters)  # without all that needs the feature
            return
        if not was_refused_before:  # the switch may not hold what we think
            self.hurry(Purpose.AUDIT, now + _AUDIT_AFTER_REFUSAL_SECONDS)
        self._held_back.add(step.key)
        if kind_of(step.key) == METER and id_of(step.key) > self._max_meter:
            reason += f", as {self._meter_limit()}"
        self.refused[step.key] = reason if self._has_meters else _NO_METERS
