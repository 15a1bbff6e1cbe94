"""All the switches together: it passes them their wanted state, and turns their counters back into usage."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Mapping

from ..config.loading import Settings
from ..model.contract import GRACE_SECONDS, Contract, Usage
from ..model.topology import Link
from .account import Account
from .counting import Counting
from .edge import Edge, SiteMessage
from .links import Links
from .loss_search import LossSearch
from .messages import (
    Ask,
    Connected,
    Disconnected,
    Failed,
    Message,
    PacketIn,
    PacketOut,
    PortState,
    ProbeSeen,
    Reply,
    Role,
    RuleGone,
    SwitchReport,
)
from .placement import CablePath
from .planner import DRAIN_SECONDS, Planner
from .prober import Prober
from .service_check import ServiceCheck
from .switch import Purpose, Round, Switch

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 30  # for a switch's last count, before a contract is settled without it
_LONGEST_REST_SECONDS = 1
_PLAN_PAUSE_SECONDS_A_CONTRACT = 0.002
_JUDGE_SECONDS = 0.05
_FLOW_COUNTS_PER_SECOND = 400  # reading them is slow, so many flows are read less often
# Routine reviews are further apart by one pause for each full batch of contracts.
_REVIEW_PAUSE_SECONDS = 0.05
_REVIEW_BATCH = 1000
_LONGEST_REVIEW_PAUSE_SECONDS = GRACE_SECONDS / 2  # so that a pause hides no outage that counts


class Fabric:
    """Give it contracts and the switches' reports, call ``tick`` by ``next_tick``, and send what ``outgoing`` yields.

    With a role that is not master it only watches.
    """

    def __init__(self, settings: Settings, role: Role, links: Links, now: float) -> None:
        self._settings = settings
        self._options = settings.config.dataplane
        self._role = role
        self._sites_by_dpid = {site.dpid: name for name, site in settings.wiring.sites.items()}
        self._planner = Planner(settings, links)
        self.links = links
        self.edge = Edge(settings.wiring, self._planner.pipeline)
        self.switches: dict[str, Switch] = {}
        self.accounts: dict[int, Account] = {}
        self.next_tick = now
        self._counting = Counting(self._options, self.edge.undelivered)
        self._loss_search = LossSearch(links.failures.shunned, self._options.poll_seconds, now)
        self._prober = Prober(settings.wiring, links)
        self._meters_used = 0
        self._started_at = now
        self._planned_at = now
        self._ticked_at = now
        self._judged_at = now
        self._reviewed_at = now
        self._needs_plan = True
        self._needs_review = False

    def take(self, contracts: Iterable[tuple[Contract, Usage]], meters_used: int) -> None:
        """Add contracts, or update those that moved or were cancelled.

        A plan takes time for each contract that there is. So new ones that begin later wait a little, and share one.
        """
        self._meters_used = meters_used
        for contract, usage in contracts:
            if contract.number not in self.accounts:
                self.accounts[contract.number] = Account(contract, usage)
                pause_seconds = len(self.accounts) * _PLAN_PAUSE_SECONDS_A_CONTRACT
                self._planner.expect(contract, self._ticked_at, pause_seconds)
                continue
            account = self.accounts[contract.number]
            account.contract = contract
            account.wanted = None
            self._needs_plan = True

    def stored(self, usage: Mapping[int, Usage], settled: Iterable[int]) -> None:
        """Note what the store has taken. Forgetting a settled contract frees its meters."""
        for number, used in usage.items():
            self.accounts[number].stored = used
        for number in settled:
            del self.accounts[number]
            self._needs_plan = True

    def lead_in(self, generation: int) -> None:
        """Go on as master in a later generation, with all that is known and counted."""
        self._role = Role(master=True, generation=generation)
        for switch in self.switches.values():
            switch.lead_as(self._role)

    def deposed_at(self) -> list[str]:
        """Return the sites whose switches have another master, though this controller leads."""
        return [site for site, switch in list(self.switches.items()) if switch.deposed]  # other threads call this

    def rival_generations(self) -> dict[str, int]:
        """Return what ``take_back`` needs, for the switches whose role it is time to ask for again."""
        found = {site: switch.rival_generation for site, switch in self.switches.items()}
        return {site: generation for site, generation in found.items() if generation is not None}

    def take_back(self, rival_generations: Mapping[str, int], now: float) -> None:
        """Become master again. Since it got the generations, the caller must have made sure that it still leads."""
        for site in self.switches.keys() & rival_generations:
            self.switches[site].take_back(rival_generations[site], now)

    def hear(self, dpid: int, report: SwitchReport, now: float) -> None:
        site = self._sites_by_dpid.get(dpid)
        if site is None:
            if isinstance(report, Connected):
                log.warning("switch %016x is no site's; it is left alone", dpid)
        elif isinstance(report, Connected):
            log.info("switch %s connected", site)
            self._forget_switch(site, now)
            self.switches[site] = Switch(site, self._options, self._role, report.first_xid, now)
        elif isinstance(report, Disconnected):
            log.info("switch %s disconnected", site)
            self._forget_switch(site, now)
        elif site in self.switches:
            self._hear_switch(self.switches[site], report, now)

    def _forget_switch(self, site: str, now: float) -> None:
        if site in self.switches:
            # Service is counted up to when the switch was last heard, while that is still known.
            self.switches[site].known = False
            self._review(now)
            del self.switches[site]
        self.links.forget(site)
        self._loss_search.forget(site)
        self.edge.flows[site] = {}
        self._needs_plan = True
        self._needs_review = True

    def _hear_switch(self, switch: Switch, report: SwitchReport, now: float) -> None:
        if isinstance(report, (Reply, Failed)):
            if ended := switch.hear(report, now):
                self._conclude(switch, ended, now)
            self._needs_review |= switch.deposed
        elif isinstance(report, ProbeSeen):
            self._hear_probe(switch, report, now)
        elif isinstance(report, PortState):
            self.links.report(switch.name, [report], now, complete=False)
            self._review(now)
        elif isinstance(report, PacketIn):
            self._send(self.edge.receive(switch.name, report, now))
        elif isinstance(report, RuleGone):
            switch.lose(report.key, report.cookie, now)
            if not switch.known:
                self._needs_review = True

    def _hear_probe(self, switch: Switch, probe: ProbeSeen, now: float) -> None:
        if self._prober.hear(switch.name, probe, now):
            switch.heard_at = now
            switch.probed_at = now

    def _send(self, messages: list[SiteMessage]) -> None:
        for site, message in messages:
            switch = self.switches.get(site)
            if switch is None or not switch.master:
                continue
            if isinstance(message, PacketOut):
                own_ports = self._settings.wiring.sites[site].ports
                message = message._replace(port=self.links.port_states.one_that_works(site, own_ports))
            switch.send(message)

    def _conclude(self, switch: Switch, ended: Round, now: float) -> None:
        """Pass on what a switch has answered in a round."""
        site = switch.name
        if ended.purpose is Purpose.FLOWS:
            if ended.refusal_of(Ask.FLOW_COUNTS):
                return
            self.edge.count(site, ended.answers[Ask.FLOW_COUNTS], ended.sent_at)
            flow_count = sum(len(flows) for flows in self.edge.flows.values())
            switch.least_flows_period_seconds = flow_count / _FLOW_COUNTS_PER_SECOND
            return
        self._needs_review = True
        if ended.purpose is Purpose.GREETING and ended.refusal_of(Ask.PORTS):
            self.links.await_probes(site, now)
        elif ended.purpose is Purpose.GREETING:
            self.links.report(site, ended.answers[Ask.PORTS], now, complete=True)
        elif ended.purpose is Purpose.AUDIT:
            self.edge.adopt(site, switch.installed)
        elif ended.purpose is Purpose.CHANGES:
            if self._planner.waiting:
                self._needs_plan = True
            self._counting.note_zeroed_meters(switch, ended, self.accounts.values())
        elif ended.purpose is Purpose.POLL:
            self.links.count(site, ended.answers[Ask.PORT_COUNTS], ended.sent_at)
            for account in self._counting.read(switch, ended, self.accounts.values(), self._check(now), now):
                self._loss_search.fell_short(account, self.switches, now)
        elif ended.purpose is Purpose.ROUTES:
            self._loss_search.count(site, ended.answers[Ask.ROUTE_COUNTS])
            self._loss_search.conclude(self.accounts, self._planner.pipeline.paths, now)

    def tick(self, now: float) -> None:
        self._ticked_at = now
        self.next_tick = now + _LONGEST_REST_SECONDS
        if self._role.master:
            self._probe(now)
            self._plan_if_due(now)
            self._send(self.edge.look_for_hosts(now))
            self.next_tick = min(self.next_tick, self._planner.next_change)
        check = self._check(now)
        for switch in self.switches.values():
            switch.tick(now, check.is_confirmed)
        if self._needs_review and abs(now - self._reviewed_at) >= self._review_pause_seconds():
            self._review(now)

    def _review_pause_seconds(self) -> float:
        full_batches = len(self.accounts) // _REVIEW_BATCH
        return min(full_batches * _REVIEW_PAUSE_SECONDS, _LONGEST_REVIEW_PAUSE_SECONDS)

    def _probe(self, now: float) -> None:
        if abs(now - self._judged_at) < _JUDGE_SECONDS and not self._needs_plan:
            self.next_tick = self._judged_at + _JUDGE_SECONDS
            return
        self._judged_at = now
        self.links.shun(self._shunned(now))
        self.links.judge(now)
        for site, switch in self.switches.items():
            if not (switch.master and switch.known):
                continue
            if now >= self.links.next_probe(site, now):
                for probe in self._prober.round(site, now):
                    switch.send(probe)
            self.next_tick = min(self.next_tick, self.links.next_probe(site, now))

    def _shunned(self, now: float) -> dict[int, frozenset[Link]]:
        """Return the links that each contract should keep off: where it lost traffic, and where it does not fit."""
        shunned = self._loss_search.shunned(self.accounts, now)
        too_small = self.links.too_small_for_circuits()
        if too_small:
            for number, account in self.accounts.items():
                if account.contract.is_circuit:
                    shunned[number] = shunned.get(number, frozenset()) | too_small
        return shunned

    def outgoing(self) -> Iterator[tuple[int, list[tuple[int, Message]]]]:
        """Yield each switch's datapath id with the messages for it, and their xids."""
        for site, switch in self.switches.items():
            if switch.outbox:
                messages = switch.outbox
                switch.outbox = []
                yield self._settings.wiring.sites[site].dpid, messages

    def _plan_if_due(self, now: float) -> None:
        contracts_may_move = self._needs_plan or self._planner.outdated
        if contracts_may_move:
            self._review(now)  # on the paths that they were on
        clock_stepped_back = now < self._planned_at
        if contracts_may_move or self.edge.hosts_changed or now >= self._planner.next_change or clock_stepped_back:
            self._plan(now)

    def _plan(self, now: float) -> None:
        def is_ready(path: CablePath) -> bool:
            # A new check each time, since planning may replace the pipeline.
            return self._check(now).transit(path).problem is None

        accounts = self.accounts.values()
        states = self._planner.plan(accounts, self.edge.host_rules(), is_ready, now)
        for site, switch in self.switches.items():
            switch.want(states[site], self._meters_used)
        self._hurry_last_readings(now)
        prepared = [account.contract for account in accounts if account.needs is not None]
        self.edge.expect(contract for contract in prepared if now < contract.ends)
        self._planned_at = now
        self._needs_plan = False
        self._needs_review = True

    def _hurry_last_readings(self, now: float) -> None:
        """Poll as soon as an ended contract's last packets are counted, so that it can be settled."""
        for account in self.accounts.values():
            contract = account.contract
            has_ended = contract.stands and contract.ends <= now
            if has_ended and not _has_last_reading(account):
                for site in self.switches.keys() & {contract.src, contract.dst}:
                    self.switches[site].hurry(Purpose.POLL, max(contract.ends + DRAIN_SECONDS, now))

    def _check(self, now: float) -> ServiceCheck:
        return ServiceCheck(self.switches, self.links, self._planner.pipeline, self.edge.undelivered, now)

    def _review(self, now: float) -> None:
        self._needs_review = False
        self._reviewed_at = now
        self._check(now).review(self.accounts.values())

    def problems(self, now: float, *, of_tenants_ports: bool = True) -> list[str]:
        found = []
        if self._role.master:
            ports = self.links.port_states.problems()
            found += self.links.problems()
            found += [problem for handoff, problem in ports.items() if of_tenants_ports or handoff.name is None]
            found += self.edge.routers.problems()
        for site, switch in list(self.switches.items()):  # a copy, since other threads call this
            found += [f"switch {site}: {reason}" for reason in switch.problems(now)]
        return found

    def usage(self, now: float) -> tuple[dict[int, Usage], list[int]]:
        """Return the usage that is not yet stored, and the contracts that are ready to be settled."""
        unstored = {}
        finished = []
        for number, account in self.accounts.items():
            if account.needs is None and now < account.contract.begins < account.contract.ends:
                continue  # no switch has heard of it yet
            usage = account.usage
            if usage != account.stored:
                unstored[number] = usage
            if self._can_be_settled(account, now):
                finished.append(number)
        return unstored, finished

    def _can_be_settled(self, account: Account, now: float) -> bool:
        contract = account.contract
        if not contract.stands:
            return True
        if _has_last_reading(account) and not account.awaits_last_review:
            return True
        return now > max(contract.ends, self._started_at) + _PATIENCE_SECONDS


def _has_last_reading(account: Account) -> bool:
    return account.read_at >= account.contract.ends + DRAIN_SECONDS
