"""All the switches together: it passes them their wanted state, and turns their counters back into usage."""

from __future__ import annotations

import logging
import secrets
from collections.abc import Iterable, Iterator, Mapping

from ..config.loading import Settings
from ..model.contract import GRACE_SECONDS, Contract, Usage
from . import meters
from .account import Account
from .edge import Edge
from .links import Links
from .messages import (
    Ask,
    Connected,
    Disconnected,
    Failed,
    Message,
    PacketIn,
    PortState,
    Probe,
    ProbeSeen,
    Reply,
    Role,
    RuleGone,
    SwitchReport,
)
from .placement import CablePath
from .planner import DRAIN_SECONDS, Planner
from .service_check import ServiceCheck
from .state import METER, Change
from .switch import Round, Switch

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 30  # for a switch's last count, before a contract is settled without it
_JUDGE_SECONDS = 0.05
_FLOW_COUNTS_A_SECOND = 400  # reading them is slow, so many flows are read less often
_REVIEW_PAUSE = 0.05  # seconds between routine reviews, for each full thousand of contracts


class Fabric:
    """Give it contracts and events, call ``tick`` by ``next_tick``, and send what ``outgoing`` yields.

    With a role that is not master it only watches.
    """

    def __init__(self, settings: Settings, role: Role, links: Links, now: float) -> None:
        self._settings, self._role, self._began = settings, role, now
        self._options = settings.config.dataplane
        self._sites = {site.dpid: name for name, site in settings.wiring.sites.items()}
        self.links = links
        self._planner = Planner(settings, links)
        self.edge = Edge(settings.wiring, self._planner.pipeline)
        self.switches: dict[str, Switch] = {}
        self.accounts: dict[int, Account] = {}
        self.next_tick = now
        self._secret = secrets.token_bytes(8)  # so that no host can forge a probe
        self._meters_used = 0
        self._planned_at = self._judged_at = self._reviewed_at = now
        self._replan, self._unreviewed = True, False

    def take(self, contracts: Iterable[tuple[Contract, Usage]], meters_used: int) -> None:
        """Add contracts, or update those that moved or were cancelled."""
        self._meters_used = meters_used
        for contract, usage in contracts:
            account = self.accounts.setdefault(contract.number, Account(contract, usage))
            account.contract, account.wanted, self._replan = contract, None, True

    def stored(self, usage: Mapping[int, Usage], settled: Iterable[int]) -> None:
        """Note what the store has taken. Forgetting a settled contract frees its meters."""
        for number, used in usage.items():
            self.accounts[number].stored = used
        for number in settled:
            del self.accounts[number]
            self._replan = True

    def hear(self, dpid: int, event: SwitchReport, now: float) -> None:
        site = self._sites.get(dpid)
        if site is None:
            if isinstance(event, Connected):
                log.warning("switch %016x is no site's; it is left alone", dpid)
        elif isinstance(event, (Connected, Disconnected)):
            log.info("switch %s %s", site, "connected" if isinstance(event, Connected) else "disconnected")
            if gone := self.switches.get(site):
                gone.known = False
                self._review(now)
            self.switches.pop(site, None)
            self.links.forget(site)
            self.edge.flows[site] = {}
            self._replan = self._unreviewed = True
            if isinstance(event, Connected):
                self.switches[site] = Switch(site, self._options, self._role, event.first_xid, now)
        elif switch := self.switches.get(site):
            self._hear_switch(switch, event, now)

    def _hear_switch(self, switch: Switch, event: SwitchReport, now: float) -> None:
        if isinstance(event, (Reply, Failed)):
            if ended := switch.hear(event, now):
                self._conclude(switch, ended, now)
        elif isinstance(event, ProbeSeen):
            if event.secret == self._secret and event.dpid in self._sites:
                switch.heard_at = switch.probed_at = now
                if event.in_port is None:
                    self.links.probe_returned(switch.name)
                else:
                    self.links.probe_crossed(self._sites[event.dpid], event.port, switch.name, event.in_port, now)
        elif isinstance(event, PortState):
            self.links.report(switch.name, [event], now, complete=False)
            self._review(now)
        elif isinstance(event, PacketIn):
            self._send(self.edge.receive(switch.name, event, now))
        elif isinstance(event, RuleGone):
            switch.lose(event.key, event.cookie, now)
            self._unreviewed |= not switch.known

    def _send(self, messages: list[tuple[str, Message]]) -> None:
        for site, message in messages:
            if (switch := self.switches.get(site)) and switch.master:
                switch.send(message)

    def _conclude(self, switch: Switch, ended: Round, now: float) -> None:
        site = switch.name
        self._unreviewed |= ended.purpose != "flows"
        if ended.purpose == "greeting":
            self.links.report(site, ended.answers[Ask.PORTS], now, complete=True)
        elif ended.purpose == "audit":
            self.edge.adopt(site, switch.installed)
        elif ended.purpose == "changes":
            self._replan |= self._planner.waiting
            steps = (step for step in ended.sent.values() if isinstance(step, Change))
            zeroed = {step.key[1] for step in steps if step.key[0] == METER and step.entry}
            for meter, account in self._metered_at(site) if zeroed else ():
                if meter in zeroed and (METER, meter) not in switch.refused:
                    account.restart_meter()
        elif ended.purpose == "flows":
            self.edge.count(site, ended.answers[Ask.FLOW_COUNTS], ended.sent_at)
            switch.flows_seconds = sum(map(len, self.edge.flows.values())) / _FLOW_COUNTS_A_SECOND
        else:
            self.links.count(site, ended.answers[Ask.PORT_COUNTS], ended.sent_at)
            self._read_meters(site, ended, now)

    def _read_meters(self, site: str, poll: Round, now: float) -> None:
        readings, check = {reading.meter: reading for reading in poll.answers[Ask.METER_COUNTS]}, self._check(now)
        for meter, account in self._metered_at(site):
            contract, reading = account.contract, readings.get(meter)
            if reading and now >= contract.begins:
                account.count(reading, now)
                unseen = not (account.serving or account.faulty) and account.usage.served_until < contract.ends
                if unseen and now > contract.ends and account.needs and account.needs.paths:
                    findings = list(map(check.health, account.needs.paths))
                    if not all(finding.as_of and not finding.problem for finding in findings):
                        continue  # its paths are not known to work, so it waits for them or for our patience to end
                    account.infer_end(reading, now)
            account.read_at = poll.sent_at

    def _metered_at(self, site: str) -> Iterator[tuple[int, Account]]:
        for account in self.accounts.values():
            if account.contract.src == site:
                yield meters.contract_meter_id(self._options, account.contract.meter), account

    def tick(self, now: float) -> None:
        self.next_tick = now + 1
        if self._role.master:
            self._probe(now)
            if self._planner.outdated or self._replan:
                self._review(now)  # on the paths that contracts were on, before they move
            due = now >= self._planner.next_change or now < self._planned_at
            if due or self._replan or self._planner.outdated or self.edge.hosts_changed:
                self._plan(now)
            self._send(self.edge.look_for_hosts(now))
            self.next_tick = min(self.next_tick, self._planner.next_change)
        confirmed = self._check(now).confirmed
        for switch in self.switches.values():
            switch.tick(now, confirmed)
        pause = min(len(self.accounts) // 1000 * _REVIEW_PAUSE, GRACE_SECONDS / 2)  # so it hides no outage that counts
        if self._unreviewed and abs(now - self._reviewed_at) >= pause:
            self._review(now)

    def _probe(self, now: float) -> None:
        if abs(now - self._judged_at) < _JUDGE_SECONDS and not self._replan:
            self.next_tick = self._judged_at + _JUDGE_SECONDS
            return
        self._judged_at = now
        self.links.judge(now)
        for site, switch in self.switches.items():
            if switch.master and switch.known:
                if now >= self.links.next_probe(site, now):
                    switch.send(Probe(self._secret, tuple(self.links.probe(site, now))))
                self.next_tick = min(self.next_tick, self.links.next_probe(site, now))

    def outgoing(self) -> Iterator[tuple[int, list[tuple[int, Message]]]]:
        """Yield each switch's datapath id with the messages for it, and their xids."""
        for site, switch in self.switches.items():
            if switch.outbox:
                messages, switch.outbox = switch.outbox, []
                yield self._settings.wiring.sites[site].dpid, messages

    def _plan(self, now: float) -> None:
        def ready(path: CablePath) -> bool:
            return not self._check(now).transit(path).problem

        accounts = self.accounts.values()
        states = self._planner.plan(accounts, self.edge.host_rules(), ready, now)
        for site, switch in self.switches.items():
            switch.want(states[site], self._meters_used)
        for account in accounts:
            contract = account.contract
            unread = contract.begins < contract.ends <= now and account.read_at < contract.ends + DRAIN_SECONDS
            if unread and contract.src in self.switches:
                self.switches[contract.src].hurry("poll", max(contract.ends + DRAIN_SECONDS, now))
        self.edge.expect(account.contract for account in accounts if account.needs and now < account.contract.ends)
        self._planned_at, self._replan, self._unreviewed = now, False, True

    def _check(self, now: float) -> ServiceCheck:
        return ServiceCheck(self.switches, self.links, self._planner.pipeline, now)

    def _review(self, now: float) -> None:
        self._unreviewed, self._reviewed_at = False, now
        self._check(now).review(self.accounts.values())

    def problems(self, now: float) -> list[str]:
        found = self.links.problems() if self._role.master else []
        for site, switch in list(self.switches.items()):
            found += [f"switch {site}: {reason}" for reason in switch.problems(now)]
        return found

    def usage(self, now: float) -> tuple[dict[int, Usage], list[int]]:
        """Return the usage that is not yet stored, and the contracts that are ready to be settled."""
        unstored = {number: a.usage for number, a in self.accounts.items() if a.usage is not a.stored}
        finished = [
            number
            for number, account in self.accounts.items()
            if account.contract.ends <= account.contract.begins
            or (
                account.read_at >= account.contract.ends + DRAIN_SECONDS
                and (not account.serving or account.usage.served_until >= account.contract.ends)
            )
            or now > max(account.contract.ends, self._began) + _PATIENCE_SECONDS
        ]
        return unstored, finished
