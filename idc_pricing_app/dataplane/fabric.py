"""All the switches together: from contracts to wanted state, and from counters back to usage."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Mapping

from ..config.loading import Settings
from ..model.contract import Contract, Usage
from ..model.topology import Route
from .account import Account
from .edge import Edge
from .links import Links
from .messages import (
    Ask,
    Connected,
    Disconnected,
    Event,
    Failed,
    LinkSeen,
    Message,
    PacketIn,
    PortState,
    Reply,
    Role,
    RuleGone,
)
from .pipeline import Needs, Pipeline, Unwired
from .service_check import ServiceCheck
from .state import METER, Change, SwitchState
from .switch import Round, Switch

log = logging.getLogger(__name__)

_PREPARE_SECONDS = 120  # meters and transit rules go in this far ahead, so a start costs one rule
_DRAIN_SECONDS = 1.0  # after a rule goes, its last packets are still on the way and being counted
_PATIENCE_SECONDS = 30  # for a switch's last count, before a contract is settled without it


class Fabric:
    """Give it contracts and events, call ``tick`` often, and send what ``outgoing`` yields.

    With a role that is not master it only watches.
    """

    def __init__(self, settings: Settings, role: Role, links: Links, now: float) -> None:
        self._settings, self._role, self._began = settings, role, now
        self._sites = {site.dpid: name for name, site in settings.wiring.sites.items()}
        self.links = links
        self._pipeline = Pipeline(settings, links.ports)
        self.edge = Edge(settings.wiring, self._pipeline)
        self.switches: dict[str, Switch] = {}
        self.accounts: dict[int, Account] = {}
        self._meters_used = 0
        self._standing: dict[str, SwitchState] | None = None
        self._draining: dict[Route, float] = {}
        self._routes: set[Route] = set()
        self._planned_at, self.next_change = now, now
        self._unreviewed = False

    def take(self, contracts: Iterable[tuple[Contract, Usage]], meters_used: int) -> None:
        """Add contracts, or update those that moved or were cancelled."""
        self._meters_used = meters_used
        for contract, usage in contracts:
            account = self.accounts.setdefault(contract.number, Account(contract, usage))
            account.contract, account.needs = contract, None
            self.next_change = 0

    def stored(self, usage: Mapping[int, Usage], settled: Iterable[int]) -> None:
        """Note what the store has taken. Forgetting a settled contract frees its meters."""
        for number, used in usage.items():
            self.accounts[number].stored = used
        for number in settled:
            del self.accounts[number]
            self.next_change = 0

    def hear(self, dpid: int, event: Event, now: float) -> None:
        site = self._sites.get(dpid)
        if site is None:
            if isinstance(event, Connected):
                log.warning("switch %016x is no site's; it is left alone", dpid)
            return
        if isinstance(event, (Connected, Disconnected)):
            log.info("switch %s %s", site, "connected" if isinstance(event, Connected) else "disconnected")
            if gone := self.switches.get(site):
                gone.known = False
                self._review(now)
            self.switches.pop(site, None)
            self.links.forget(site)
            self.edge.flows[site] = {}
            if isinstance(event, Connected):
                self.switches[site] = Switch(site, self._pipeline.options, self._role, event.first_xid, now)
                self.next_change = 0
        elif isinstance(event, LinkSeen):
            if event.far_dpid in self._sites and self.links.discover(
                site, event.port, self._sites[event.far_dpid], event.far_port
            ):
                self.links.reconsider(now)
                self._pipeline = Pipeline(self._settings, self.links.ports)
                self._rewire()
        elif switch := self.switches.get(site):
            self._hear_switch(switch, event, now)

    def _hear_switch(self, switch: Switch, event: Event, now: float) -> None:
        if isinstance(event, (Reply, Failed)):
            if ended := switch.hear(event, now):
                self._conclude(switch, ended, now)
        elif isinstance(event, PortState):
            if self.links.report(switch.name, [event], now, complete=False):
                self._rewire()
        elif isinstance(event, PacketIn):
            self._send(self.edge.receive(switch.name, event, now))
        elif isinstance(event, RuleGone):
            switch.lose(event.key, event.cookie, now)
            self._unreviewed |= not switch.known

    def _send(self, messages: list[tuple[str, Message]]) -> None:
        for site, message in messages:
            if (switch := self.switches.get(site)) and switch.master:
                switch.send(message)

    def _rewire(self) -> None:
        self._standing, self.next_change = None, 0
        for account in self.accounts.values():
            account.needs = None

    def _conclude(self, switch: Switch, ended: Round, now: float) -> None:
        site, self._unreviewed = switch.name, True
        if ended.purpose == "greeting":
            if self.links.report(site, ended.answers[Ask.PORTS], now, complete=True):
                self._rewire()
        elif ended.purpose == "audit":
            self.edge.adopt(site, switch.installed)
        elif ended.purpose == "changes":
            zeroed = {
                step.key[1]
                for step in ended.sent.values()
                if isinstance(step, Change) and step.key[0] == METER and step.entry
            }
            for meter, account in self._metered_at(site) if zeroed else ():
                if meter in zeroed and (METER, meter) not in switch.refused:
                    account.restart_meter()
        else:
            self.edge.count(site, ended.answers[Ask.FLOW_COUNTS], ended.sent_at)
            self.links.count(site, ended.answers[Ask.PORT_COUNTS], ended.sent_at)
            readings = {reading.meter: reading for reading in ended.answers[Ask.METER_COUNTS]}
            for meter, account in self._metered_at(site):
                account.read_at = ended.sent_at
                if meter in readings and now >= account.contract.begins:
                    before = account.usage.bytes_delivered
                    account.count(readings[meter], now)
                    if not account.watched and now > account.contract.ends and self._intact(account.contract):
                        account.infer_end(readings[meter], account.usage.bytes_delivered > before, now)

    def _intact(self, contract: Contract) -> bool:
        links = (link for route, _ in contract.paths_now for link in zip(route, route[1:]))
        return bool(contract.paths_now) and not any({link, link[::-1]} & self.links.down for link in links)

    def _metered_at(self, site: str) -> Iterator[tuple[int, Account]]:
        for account in self.accounts.values():
            if account.contract.src == site:
                yield self._pipeline.meter_id(account.contract.meter), account

    def tick(self, now: float) -> None:
        if self._role.master and (now >= self.next_change or now < self._planned_at or self.edge.hosts_changed):
            self._plan(now)
            self._unreviewed = True
        for switch in self.switches.values():
            switch.tick(now)
        if self._unreviewed:
            self._review(now)

    def outgoing(self) -> Iterator[tuple[int, list[tuple[int, Message]]]]:
        """Yield each switch's datapath id with the messages for it, and their xids."""
        for site, switch in self.switches.items():
            if switch.outbox:
                messages, switch.outbox = switch.outbox, []
                yield self._settings.wiring.sites[site].dpid, messages

    def _plan(self, now: float) -> None:
        """Work out every switch's wanted state, and when that next changes."""
        pipeline = self._pipeline
        if self._standing is None:
            self._standing = {site: {} for site in pipeline.sites}
            network = self._settings.topology.without(self.links.down)
            for name in pipeline.sites:
                for site, key, entry in pipeline.standing(name, network):
                    self._standing[site][key] = entry
        pieces = [
            pipeline.host(site, host, mac) for site, hosts in self.edge.hosts.items() for host, mac in hosts.items()
        ]
        routes: set[Route] = set()
        moments = [now + 60]
        for account in self.accounts.values():
            contract = account.contract
            marks = contract.begins - _PREPARE_SECONDS, contract.begins, contract.ends
            moments += [mark for mark in marks if mark > now][:1]
            if now < marks[0] or contract.ends <= contract.begins:
                continue
            wanted = self._needs(account)
            pieces += wanted.ahead
            if now < contract.ends:
                routes.update(wanted.routes)
                pieces += wanted.rules if now >= contract.begins else ()
            elif account.read_at < contract.ends + _DRAIN_SECONDS and contract.src in self.switches:
                self.switches[contract.src].hurry("poll", max(contract.ends + _DRAIN_SECONDS, now))
        self._draining.update(dict.fromkeys(self._routes - routes, now + _DRAIN_SECONDS))
        self._draining = {
            route: until for route, until in self._draining.items() if now < until <= now + _DRAIN_SECONDS
        }
        for route in routes | self._draining.keys():
            pieces += pipeline.route(route)[1]
        states = {site: dict(state) for site, state in self._standing.items()}
        for site, key, entry in pieces:
            if site in states:
                states[site][key] = entry
        ours = range(pipeline.options.first_meter, pipeline.meter_id(self._meters_used))
        for site, switch in self.switches.items():
            switch.want(states[site], ours)
        self._routes, self._planned_at, self.edge.hosts_changed = routes, now, False
        self.next_change = min(*moments, *self._draining.values(), now + 60)

    def _needs(self, account: Account) -> Needs:
        """Return what a contract needs. With no way through, that is its meters alone, which keep its counts."""
        if account.needs is None:
            contract = account.contract
            account.needs, account.obstacle = Needs(self._pipeline.meters(contract), [], []), None
            try:
                if not contract.paths_now:
                    raise Unwired("a link of its route is down, and no other route has room")
                account.needs = self._pipeline.contract(contract)
            except Unwired as error:
                account.obstacle = str(error)
            for address in contract.match.ipv4_dst if account.needs.rules else ():
                if address.endswith("/32") and contract.dst in self.switches:
                    self._send(self.edge.look_for(contract.dst, address[:-3], contract.match.ipv4_src[0].split("/")[0]))
        return account.needs

    def _review(self, now: float) -> None:
        self._unreviewed = False
        ServiceCheck(self.switches, self.links, self._pipeline, now).review(self.accounts.values())

    def usage(self, now: float) -> tuple[dict[int, Usage], list[int]]:
        """Return the usage that is not yet stored, and the contracts that are ready to be settled."""
        unstored = {number: a.usage for number, a in self.accounts.items() if a.usage is not a.stored}
        finished = [
            number
            for number, account in self.accounts.items()
            if account.contract.ends <= account.contract.begins
            or account.read_at >= account.contract.ends + _DRAIN_SECONDS
            or now > max(account.contract.ends, self._began) + _PATIENCE_SECONDS
        ]
        return unstored, finished
