"""Keeps the fabric and the store in step: contracts go to the switches, and usage and failed links come back."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

from ..dataplane.fabric import Fabric
from ..dataplane.links import Links
from ..dataplane.messages import Role
from ..market.context import Context
from ..market.contracts.move import reroute
from ..market.contracts.settle import record_usage
from ..market.selling.price_cache import PriceCache
from ..model.contract import Contract, Usage
from ..model.refusals import Unavailable
from ..model.topology import Maintenance
from ..model.wiring import LinkFailures, Ports
from ..store import contracts, facts

Runner = Callable[[Callable[[], None]], None]

_READ_SECONDS = 0.1
_RETRY_SECONDS = 0.25
_READS_TO_STEP_DOWN = 2  # after one, the new epoch may be this controller's own, which it is about to hear of


class _Job:
    """Work on the store, one piece at a time. It runs in the background, so that the switches never wait for it."""

    def __init__(self, run: Runner) -> None:
        self._run = run
        self._busy = False
        self._began = float("-inf")
        self._finish: Callable[[], None] | None = None

    def due(self, now: float, period: float) -> bool:
        return not self._busy and abs(now - self._began) >= period

    def start(self, now: float, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        def task() -> None:
            try:
                result = work()
                self._finish = lambda: then(result)
            except Exception as error:
                failure = error

                def fail() -> None:
                    raise failure

                self._finish = fail

        self._busy = True
        self._began = now
        self._run(task)

    def collect(self) -> None:
        """Pass on the result, or raise the error, in the caller's thread."""
        finish = self._finish
        if finish is not None:
            self._finish = None
            self._busy = False
            finish()

    def hurry(self) -> None:
        self._began = float("-inf")


class _News(NamedTuple):
    """What the store has gained since the last read."""

    revision: int
    contracts: list[tuple[Contract, Usage]]
    meters_ever_used: int
    maintenance: list[Maintenance]


class _Situation(NamedTuple):
    """What the contracts' routes depend on."""

    failures: LinkFailures
    revision: int
    slot: int


class _Counted(NamedTuple):
    usage: dict[int, Usage]
    finished: list[int]


class StoreSync:
    """It starts afresh as leader or standby, believing nothing but the store and the switches.

    A leader that loses the store goes on serving the contracts that it knows, until it finds that another has led.
    That is safe, since the switches take a later leader in its place.
    """

    def __init__(self, context: Context, prices: PriceCache, run: Runner, now: float) -> None:
        self.context = context
        self.fence = context.database.fence
        self._prices = prices
        with context.database.read() as tx:
            epoch = self.fence.epoch if self.fence else facts.epoch(tx)
            links = Links(context.settings, facts.learnt_ports(tx), facts.link_failures(tx))
            self.fabric = Fabric(context.settings, Role(bool(self.fence), epoch), links, now)
            self._revision = contracts.revision(tx)
            if self.fence:  # nothing may be sent, or deleted, before the contracts are known
                self.fabric.take(contracts.changed_since(tx, 0), contracts.meters_ever_used(tx))
        self._reading = _Job(run)
        self._routing = _Job(run)
        self._writing = _Job(run)
        self._checking_lead = _Job(run)
        self._reads_of_another_epoch = 0
        self._stored_ports = dict(links.learnt)
        self._routed_for: _Situation | None = None
        self._capacity_is_short = True
        self._maintenance: list[Maintenance] = []
        self._settled: set[int] = set()

    def follow_lead(self) -> bool:
        """Take up the lease if it has come back. Return False if the lead has changed hands, which ends this one."""
        fence = self.context.database.fence
        if fence == self.fence:
            return True
        if self.fence is None:
            return False
        if fence is None:
            return self._reads_of_another_epoch < _READS_TO_STEP_DOWN
        if fence.follows != self.fence.epoch:
            return False
        self.fence = fence
        self._reads_of_another_epoch = 0
        self.fabric.lead_in(fence.epoch)
        return True

    def step(self, now: float) -> None:
        """What a write fails to store is part of the next."""
        if not self.fence:
            return
        for job in (self._reading, self._routing, self._writing, self._checking_lead):
            job.collect()
        if self.context.database.fence != self.fence:
            if self._checking_lead.due(now, _RETRY_SECONDS):
                self._checking_lead.start(now, self._read_epoch, self._note_epoch)
            return
        rivals = self.fabric.rival_generations()
        if rivals and self._checking_lead.due(now, _RETRY_SECONDS):
            self._checking_lead.start(now, self._prove_lead, lambda _: self.fabric.take_back(rivals, now))
        if self._reading.due(now, _READ_SECONDS):
            self._settled = set()
            self._reading.start(now, self._read, self._take)

        situation = _Situation(self.fabric.links.failures, self._revision, self.context.clock.slot(now))
        if self._needs_routing(situation) and self._routing.due(now, _RETRY_SECONDS):
            self._routing.start(
                now, lambda: self._reroute(situation.failures, now), lambda short: self._routed(situation, short)
            )

        poll_seconds = self.context.settings.config.dataplane.poll_seconds
        if self._writing.due(now, min(poll_seconds, 1 + len(self.fabric.accounts) / 5000)):
            counted = _Counted(*self.fabric.usage(now))
            ports = dict(self.fabric.links.learnt)
            self._writing.start(now, lambda: self._write(counted, ports, now), self._written)

    def flush(self, now: float) -> None:
        """Store the usage so far, and wait for that."""
        if self.fence:
            usage, _ = self.fabric.usage(now)
            self._write(_Counted(usage, finished=[]), dict(self.fabric.links.learnt), now)

    def _read_epoch(self) -> int | None:
        try:
            with self.context.database.read() as tx:
                return facts.epoch(tx)
        except Unavailable:
            return None

    def _note_epoch(self, epoch: int | None) -> None:
        if epoch is not None and self.fence is not None and epoch != self.fence.epoch:
            self._reads_of_another_epoch += 1

    def _prove_lead(self) -> None:
        with self.context.database.write():
            pass  # the store refuses a write to any but the leader

    def _needs_routing(self, situation: _Situation) -> bool:
        if self._routed_for is None or self._routed_for.failures != situation.failures:
            return True
        # While capacity is short, each new slot or contract may change who has room.
        is_watching = self._capacity_is_short or bool(self._maintenance)
        return is_watching and self._routed_for != situation

    def _read(self) -> _News | None:
        with self.context.database.read() as tx:
            revision = contracts.revision(tx)
            if revision == self._revision:
                return None
            changed = contracts.changed_since(tx, self._revision)
            return _News(revision, changed, contracts.meters_ever_used(tx), facts.maintenance(tx))

    def _take(self, news: _News | None) -> None:
        if news is None:
            return
        self._revision = news.revision
        self._maintenance = news.maintenance
        unsettled = [(contract, usage) for contract, usage in news.contracts if contract.number not in self._settled]
        self.fabric.take(unsettled, news.meters_ever_used)

    def _reroute(self, failures: LinkFailures, now: float) -> bool:
        short = reroute(self.context, failures, now)
        self._prices.refresh()
        return short

    def _routed(self, situation: _Situation, capacity_is_short: bool) -> None:
        self._routed_for = situation
        self._capacity_is_short = capacity_is_short
        self._maintenance = [window for window in self._maintenance if window.end >= situation.slot]
        self._routing.hurry()
        self._reading.hurry()

    def _write(self, counted: _Counted, ports: Ports, now: float) -> _Counted:
        if ports != self._stored_ports:
            with self.context.database.write() as tx:
                facts.set_learnt_ports(tx, ports)
            self._stored_ports = ports
        if counted.usage or counted.finished:
            record_usage(self.context, counted.usage, counted.finished, now)
        return counted

    def _written(self, counted: _Counted) -> None:
        self.fabric.stored(counted.usage, counted.finished)
        self._settled.update(counted.finished)  # a read that began before this write still lists them
