"""The controller's threads: one each to hold the lease, price the slots, run the network and test the store.

They use only ``threading`` and ``time``, which Ryu turns green and os-ken leaves native.
"""

from __future__ import annotations

import logging
import threading
import time
from typing import Callable

from ..api.service import Service
from ..config.loading import Settings
from ..market.context import Context
from ..market.scheduler import Scheduler
from ..market.worker import Worker
from ..model.refusals import AuditFailed, Unavailable
from ..store import facts
from ..store.lease import Lease
from .network import Network

log = logging.getLogger(__name__)

_LEASE_SECONDS = 0.25
_WRITE_TEST_SECONDS = 1.0


class Engine:
    def __init__(self, settings: Settings) -> None:
        self._context = Context(settings)
        self._context.open()
        self._worker = Worker(settings)
        self._lease = Lease(self._context.database)
        self.service = Service(
            self._context, lambda: self.network.fabric, lambda now: self.network.connections.problems(now)
        )
        self.network = Network(self._context, self.service.prices)
        self._scheduler = Scheduler(self._context, self.service.prices, self._worker)
        self._stopping = False
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        log.info("loading the price search; the first run after an install compiles it, in about 20 s")
        self._worker.wait_until_ready()
        if not self._renew():
            log.info("another controller leads; this one stands by")
        for name, step in (
            ("lease", self._lead),
            ("clearing", self._clear),
            ("network", self.network.step),
            ("store", self._test_store),
        ):
            self._threads.append(threading.Thread(target=self._repeat, args=(name, step), name=name, daemon=True))
            self._threads[-1].start()

    def stop(self) -> None:
        """Give up the lead. Rules stay in the switches, so paid traffic goes on."""
        self._stopping = True
        for thread in self._threads:
            thread.join(0.5)
        self._lease.release()
        self._worker.stop()
        self._context.database.close()

    def _repeat(self, name: str, step: Callable[[], None]) -> None:
        """Run a step until the engine stops. No error ends it: each is logged, and shown in the status."""
        while not self._stopping:
            try:
                step()
            except Exception as error:
                self.service.audit_failures += isinstance(error, AuditFailed)
                if self.service.note_error(f"{name}: {error}", time.time()):
                    log.error("%s: %s", name, error, exc_info=not isinstance(error, Unavailable))
                time.sleep(0.1)

    def _renew(self) -> bool:
        led, leads = self._context.database.fence is not None, self._lease.renew()
        if leads != led:
            log.log(
                logging.INFO if leads else logging.WARNING, "this controller now %s", "leads" if leads else "stands by"
            )
        return leads

    def _lead(self) -> None:
        time.sleep(_LEASE_SECONDS)
        if not self._stopping:
            self._renew()

    def _test_store(self) -> None:
        """Write something, so that a store that has turned read-only shows before a tenant meets it."""
        time.sleep(_WRITE_TEST_SECONDS)
        if self._context.database.fence and not self._stopping:
            with self._context.database.write() as tx:
                facts.put(tx, "written_at", time.time())

    def _clear(self) -> None:
        self.service.prices.refresh()
        slot, due = self._scheduler.next_slot(time.time())
        if self._context.database.fence and time.time() >= due:
            if "the audit stopped it" in (self._scheduler.clear(slot, time.time) or ""):
                self.service.audit_failures += 1
            last = self.service.views.clearings(1)[0]
            log.log(
                logging.INFO if last["requests"] else logging.DEBUG,
                "slot %(slot)d cleared in %(seconds).2f s: %(requests)d requests, %(contracts)d new contracts",
                last,
            )
        else:
            time.sleep(min(max(due - time.time(), 0.001), 0.25) if self._context.database.fence else 0.25)
