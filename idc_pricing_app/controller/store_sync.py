"""Keeps the fabric and the store in step: contracts go to the switches, and usage and failed links come back."""

from __future__ import annotations

from typing import Any, Callable

from ..dataplane.fabric import Fabric
from ..dataplane.links import Links
from ..dataplane.messages import Role
from ..market.context import Context
from ..market.price_cache import PriceCache
from ..market.reroute_contracts import reroute
from ..market.settle_contracts import record_usage
from ..model.wiring import LinkFailures
from ..store import contracts, facts

Runner = Callable[[Callable[[], None]], None]

_READ_SECONDS = 0.1
_RETRY_SECONDS = 0.25


class _Job:
    """Work on the store, one piece at a time. It runs in the background, so that the switches never wait for it."""

    def __init__(self, run: Runner) -> None:
        self._run, self._busy = run, False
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

        self._busy, self._began = True, now
        self._run(task)

    def collect(self) -> None:
        """Pass on the result, or raise the error, in the caller's thread."""
        if finish := self._finish:
            self._finish, self._busy = None, False
            finish()

    def hurry(self) -> None:
        self._began = float("-inf")


class StoreSync:
    """It starts afresh as leader or standby, believing nothing but the store and the switches."""

    def __init__(self, context: Context, prices: PriceCache, run: Runner, now: float) -> None:
        self.context, self._prices, self.fence = context, prices, context.database.fence
        with context.database.read() as tx:
            role = Role(bool(self.fence), self.fence.epoch if self.fence else facts.epoch(tx))
            links = Links(context.settings, facts.learnt_ports(tx), facts.link_failures(tx))
            self.fabric, self._revision = Fabric(context.settings, role, links, now), contracts.revision(tx)
            if self.fence:  # nothing may be sent, or deleted, before the contracts are known
                self.fabric.take(contracts.changed_since(tx, 0), contracts.meters_ever_used(tx))
        self._reading, self._routing, self._writing = _Job(run), _Job(run), _Job(run)
        self._ports = dict(links.learnt)
        self._routed_for: Any = None
        self._watching, self._maintenance = True, list[Any]()
        self._settled: set[int] = set()

    def step(self, now: float) -> None:
        """What a write fails to store is part of the next."""
        if not self.fence:
            return
        fabric, links = self.fabric, self.fabric.links
        for job in (self._reading, self._routing, self._writing):
            job.collect()
        if self._reading.due(now, _READ_SECONDS):
            self._settled = set()
            self._reading.start(now, self._read, self._take)
        # While capacity is short, each new slot or contract may change who has room.
        failures, moment = links.failures, (self._revision, self.context.clock.slot(now))
        changed = (
            self._routed_for is None
            or self._routed_for[0] != failures
            or ((self._watching or self._maintenance) and self._routed_for[1] != moment)
        )
        if changed and self._routing.due(now, _RETRY_SECONDS):
            self._routing.start(
                now, lambda: self._reroute(failures, now), lambda short: self._routed(failures, moment, short)
            )
        period = min(self.context.settings.config.dataplane.poll_seconds, 1 + len(fabric.accounts) / 5000)
        if self._writing.due(now, period):
            (usage, finished), ports = fabric.usage(now), dict(links.learnt)
            self._writing.start(now, lambda: self._write(usage, finished, ports, now), self._written)

    def flush(self, now: float) -> None:
        """Store the usage so far, and wait for that."""
        if self.fence:
            self._write(self.fabric.usage(now)[0], [], dict(self.fabric.links.learnt), now)

    def _read(self) -> Any:
        with self.context.database.read() as tx:
            if (revision := contracts.revision(tx)) != self._revision:
                changed = contracts.changed_since(tx, self._revision)
                return revision, changed, contracts.meters_ever_used(tx), facts.maintenance(tx)
        return None

    def _take(self, read: Any) -> None:
        if read:
            self._revision, changed, meters_used, self._maintenance = read
            self.fabric.take([pair for pair in changed if pair[0].number not in self._settled], meters_used)

    def _reroute(self, failures: LinkFailures, now: float) -> bool:
        short = reroute(self.context, failures, now)
        self._prices.refresh()
        return short

    def _routed(self, failures: LinkFailures, moment: Any, short: bool) -> None:
        self._routed_for, self._watching = (failures, moment), short
        self._maintenance = [window for window in self._maintenance if window.end >= moment[1]]
        self._routing.hurry()
        self._reading.hurry()

    def _write(self, usage: Any, finished: list[int], ports: Any, now: float) -> Any:
        if ports != self._ports:
            with self.context.database.write() as tx:
                facts.set_learnt_ports(tx, ports)
            self._ports = ports
        if usage or finished:
            record_usage(self.context, usage, finished, now)
        return usage, finished

    def _written(self, written: Any) -> None:
        self.fabric.stored(*written)
        self._settled.update(written[1])  # a read that began before this write still lists them
