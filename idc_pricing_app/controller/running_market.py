"""The market under one config. A reload makes a new one."""

from __future__ import annotations

import logging
import time
from typing import Any, Callable

from ..api.app import create_app
from ..api.service import Reload, Service
from ..config.loading import Settings
from ..dataplane.fabric import Fabric
from ..market.accounts.actions import note_action
from ..market.accounts.retries import IdempotencyKey, once
from ..market.reloading.apply_config import apply_config
from ..market.selling.report_process import report_in_a_process
from ..market.selling.scheduler import Scheduler
from ..market.selling.slots import latest_pricings
from ..market.selling.ways import open_market
from ..market.selling.worker import Worker
from ..model.events import EventType
from ..store.database import Fence, Transaction
from .webhooks import Webhooks

log = logging.getLogger(__name__)

_LONGEST_WAIT_SECONDS = 0.25


class RunningMarket:
    def __init__(
        self,
        settings: Settings,
        fabric: Callable[[], Fabric],
        network_problems: Callable[[float], list[str]],
        reload: Reload,
    ) -> None:
        self.selling = open_market(settings)
        self.context = self.selling.context
        self.context.database.watch()
        self.worker = Worker(settings)
        self.webhooks = Webhooks(self.context)
        self.service = Service(
            self.selling,
            fabric,
            other_problems=lambda now: network_problems(now) + self.webhooks.problems(),
            reload=reload,
            report=lambda: report_in_a_process(settings),
        )
        self.api = create_app(self.service)
        self._scheduler = Scheduler(self.selling, self.worker)
        self._applied_as: Fence | None = None

    def apply_config(self, reloaded_by: str | None = None, key: IdempotencyKey | None = None) -> dict[str, Any]:
        """Bring the store in line with the config, once for each time that this controller takes the lead."""
        fence = self.context.database.fence
        if fence in (None, self._applied_as):
            return {"touched": []}
        now = time.time()

        def apply(tx: Transaction) -> dict[str, Any]:
            applied = apply_config(self.selling, tx, now)
            if reloaded_by is not None:
                note_action(tx, EventType.CONFIG_RELOADED, reloaded_by, applied, now)
            return applied

        answer = once(self.selling, key, now, apply)
        self._applied_as = fence
        self.selling.prices.read_afresh()
        return answer

    def price_if_due(self) -> float:
        """Price the next slot if its time has come. Return how long to wait."""
        self.selling.prices.refresh()
        slot, due = self._scheduler.next_pricing(time.time())
        if self._applied_as is None or self.context.database.fence != self._applied_as:
            return _LONGEST_WAIT_SECONDS
        if time.time() < due:
            return min(due - time.time(), _LONGEST_WAIT_SECONDS)
        failure = self._scheduler.price(slot, time.time)
        if failure is not None and failure.stopped_by_audit:
            self.service.audit_failures += 1
        (last,) = latest_pricings(self.context, 1)
        log.log(
            logging.INFO if last["requests"] else logging.DEBUG,
            "slot %(slot)d cleared in %(seconds).2f s: %(requests)d requests, %(contracts)d new contracts",
            last,
        )
        return 0

    def close(self) -> None:
        self.webhooks.stop()
        self.worker.stop()
        self.context.database.close()
