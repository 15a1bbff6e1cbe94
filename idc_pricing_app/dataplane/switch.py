"""The conversation with one connected switch: take a role, read what it holds, mend it, and poll it."""

from __future__ import annotations

import logging
from collections import defaultdict
from typing import Any, Callable, NamedTuple

from ..config.schema import DataplaneSection
from . import meters
from .inherited_routes import InheritedRoutes
from .messages import Ask, Failed, Found, Hangup, Message, Reply, Role
from .pipeline import SEEN_ARP, lack_shown_by
from .state import MAX_TIMEOUT, METER, RULE, Change, Key, Rule, SwitchState, changes

log = logging.getLogger(__name__)

_GREETING = (Ask.METER_FEATURES, Ask.PORTS)
_AUDIT = (Ask.METERS, Ask.GROUPS, Ask.RULES)
_POLL = (Ask.METER_COUNTS, Ask.PORT_COUNTS)
_SILENCE_SECONDS = 20
_NO_METERS = "it has no meters, so it can carry transit traffic only"


class Round(NamedTuple):
    """Messages up to a barrier, by xid, and what came back for them."""

    purpose: str
    sent_at: float
    sent: dict[int, Message]
    answers: dict[Any, list[Any]]
    errors: dict[int, str]


class Switch:
    """``installed`` holds only what the switch has confirmed, and ``since`` says from when."""

    def __init__(self, name: str, options: DataplaneSection, role: Role, first_xid: int, now: float) -> None:
        self.name, self._options, self._role, self._xid = name, options, role, first_xid
        self.outbox: list[tuple[int, Message]] = []
        self.installed: SwitchState = {}
        self.since: dict[Key, float] = {}
        self.refused: dict[Key, str] = {}
        self.fault: str | None = None
        self.master = self.known = self.in_sync = False
        self.heard_at = self.probed_at = now
        self.flows_seconds = 0.0
        self.changes_sent = 0
        self._lacks: set[str] = set()
        self._earlier_first_meters: set[int] = set()
        self._wanted: SwitchState = {}
        self._contract_meters = 0
        self._others: SwitchState = {}  # meters and groups outside our ids, which may yet grow to take them in
        self._held_back: set[Key] = set()  # refused, and not to be tried again before the next audit
        self._inherited: InheritedRoutes | None = None
        self._greeted = self._stale = False
        self._has_meters = True
        self._rounds: dict[str, Round] = {}
        self._due = {"audit": now, "poll": now, "flows": now}
        self._begin("greeting", [role, *_GREETING], now)

    def send(self, message: Message) -> int:
        self._xid = (self._xid + 1) & 0xFFFFFFFF
        self.outbox.append((self._xid, message))
        return self._xid

    def _begin(self, purpose: str, messages: list[Any], now: float) -> None:
        sent = {self.send(message): message for message in (*messages, Ask.BARRIER)}
        self._rounds[purpose] = Round(purpose, now, sent, defaultdict(list), {})

    def problems(self, now: float) -> list[str]:
        deaf = self.master and self.known and now - self.probed_at > _SILENCE_SECONDS
        found = {self.fault, *list(self.refused.values()), *list(self._lacks)}
        return sorted(filter(None, {*found, "it returns no probes, so nothing over it counts as served" * deaf}))

    def _is_ours(self, number: int) -> bool:
        firsts = self._options.first_meter, *self._earlier_first_meters
        return any(number in meters.ids(first, self._contract_meters) for first in firsts)

    def want(self, wanted: SwitchState, contract_meters: int) -> None:
        """Set the state to reach. Meters and groups with ids beyond those that we have used belong to other apps."""
        if self._lacks:
            wanted = {key: entry for key, entry in wanted.items() if lack_shown_by(entry) not in self._lacks}
        if wanted != self._wanted:
            self._wanted, self._stale, self.in_sync = wanted, True, False
            self.refused = {key: why for key, why in self.refused.items() if key in wanted}
            self._held_back &= self.refused.keys()
        if contract_meters != self._contract_meters:
            self._contract_meters, self._stale = contract_meters, True
            for key in [key for key in self._others if self._is_ours(key[1])]:
                self.installed[key], self.since[key] = self._others.pop(key), 0

    def hurry(self, purpose: str, when: float) -> None:
        """Bring the next audit or poll forward."""
        self._due[purpose] = min(self._due[purpose], when)

    def lose(self, key: Key, cookie: int, now: float) -> None:
        """Hear that a rule is gone. Unless we meant that, see what else is."""
        wanted = self._wanted.get(key)
        if isinstance(wanted, Rule) and wanted.cookie == cookie and self.installed.get(key) == wanted:
            del self.installed[key]
            self._doubt(now)

    def _doubt(self, now: float) -> None:
        self.known = self.in_sync = False
        self.hurry("audit", now)

    def tick(self, now: float, confirmed: Callable[[str], bool]) -> None:
        """Send what is due. ``confirmed`` tells whether the path of a label is ready for traffic."""
        waiting_since = min((begun.sent_at for begun in self._rounds.values()), default=now)
        if now - max(waiting_since, self.heard_at) > _SILENCE_SECONDS:
            self.send(Hangup(f"no answer in {_SILENCE_SECONDS} s"))
            self._rounds.clear()
            self._greeted = self.known = False
        if not self._greeted:
            return
        if self.master and self.known and "changes" not in self._rounds:
            self._mend(confirmed, now)
        for purpose, asks, period in (
            ("audit", _AUDIT, self._options.audit_seconds),
            ("poll", _POLL, self._options.poll_seconds),
            ("flows", (Ask.FLOW_COUNTS,), max(self._options.poll_seconds, self.flows_seconds)),
        ):
            due = now >= self._due[purpose] or self._due[purpose] > now + period  # or the clock stepped back
            if due and purpose not in self._rounds and (self.master or purpose != "audit"):
                self._due[purpose] = now + period
                self._begin(purpose, list(asks), now)

    def _mend(self, confirmed: Callable[[str], bool], now: float) -> None:
        inherited = self._inherited = self._inherited or InheritedRoutes(self.installed, now)
        if self._stale or inherited.releases(confirmed, now):
            steps = [step for step in changes(self.installed, self._wanted) if step.key not in self._held_back]
            steps = inherited.allow(steps, self._wanted, confirmed, now)
            self._stale, self.in_sync = False, not (steps or self.refused or inherited.awaited)
            if steps:
                self.changes_sent += len(steps)
                self._begin("changes", steps, now)

    def hear(self, event: Reply | Failed, now: float) -> Round | None:
        """Take in an answer. Return its round if this ends it."""
        self.heard_at = now
        begun = next((begun for begun in self._rounds.values() if event.xid in begun.sent), None)
        if begun is None:
            return None
        asked = begun.sent[event.xid]
        if isinstance(event, Failed):
            begun.errors[event.xid] = event.reason
        elif isinstance(asked, Ask):
            begun.answers[asked].extend(event.items)
        if asked is not Ask.BARRIER:
            return None
        del self._rounds[begun.purpose]
        if begun.purpose == "greeting":
            self._greet(begun)
        elif begun.purpose == "audit":
            self._compare(begun, now)
        elif begun.purpose == "changes":
            self._confirm(begun, now)
        elif begun.purpose == "poll":
            # Open vSwitch does not tell an OpenFlow 1.3 controller of the rules that go with a deleted meter.
            counted = {reading.meter for reading in begun.answers[Ask.METER_COUNTS]}
            if any(key[0] == METER and key[1] not in counted for key in self.installed):
                self._doubt(now)
        return begun

    def _greet(self, greeting: Round) -> None:
        refusal = greeting.errors.get(next(iter(greeting.sent)))
        self._greeted, self._has_meters = True, any(greeting.answers[Ask.METER_FEATURES])
        self.master = self._role.master and not refusal
        if self._role.master and refusal:
            self.fault = f"it does not take this controller as master: {refusal}"
        elif not self._has_meters:
            self.fault = _NO_METERS
        if self.fault:
            log.error("switch %s: %s", self.name, self.fault)

    def _compare(self, audit: Round, now: float) -> None:
        """Replace what we believed by what the switch says."""
        found: list[Found] = [item for ask in _AUDIT for item in audit.answers[ask]]
        installed, since, self._others = {}, {}, {}
        # The rule for ARP uses our first meter, so it shows where an earlier config's ids began.
        rules = [item.entry for item in found if isinstance(item.entry, Rule)]
        self._earlier_first_meters.update(rule.meter for rule in rules if rule.cookie == SEEN_ARP and rule.meter)
        for key, entry, age, left in found:
            if key[0] != RULE and not self._is_ours(key[1]):
                self._others[key] = entry
                continue
            if isinstance(entry, Rule) and left is not None:
                wanted = getattr(self._wanted.get(key), "expires", None)
                # A timeout is whole seconds, counted from a moment that we know only roughly.
                right = (
                    wanted
                    and audit.sent_at + left <= wanted + 10
                    and (now + left >= wanted - 1.5 or left > MAX_TIMEOUT / 2)
                )
                entry = entry._replace(expires=wanted if right else now + left)
            installed[key] = entry
            since[key] = (
                self.since[key] if self.installed.get(key) == entry else audit.sent_at - age if key[0] == RULE else 0
            )
        self.installed, self.since, self.known, self._stale = installed, since, True, True
        self.refused = {key: why for key, why in self.refused.items() if key in self._wanted}
        self._held_back = set() if self._has_meters else set(self.refused)

    def _confirm(self, batch: Round, now: float) -> None:
        for xid, step in batch.sent.items():
            if not isinstance(step, Change):
                continue
            again = self.refused.pop(step.key, None)
            if xid in batch.errors and (lack := lack_shown_by(step.entry)):
                self._lacks.add(lack)
                self.want(self._wanted, self._contract_meters)
            elif xid in batch.errors:
                if not again:
                    self.hurry("audit", now + 1)  # the switch may not hold what we think
                self._held_back.add(step.key)
                self.refused[step.key] = batch.errors[xid] if self._has_meters else _NO_METERS
            elif step.entry is None:
                self.installed.pop(step.key, None)
                self.since.pop(step.key, None)
            else:
                self.installed[step.key], self.since[step.key] = step.entry, now
        if batch.errors:
            log.error(
                "switch %s refused %d changes: %s", self.name, len(batch.errors), next(iter(batch.errors.values()))
            )
        self._stale = True
