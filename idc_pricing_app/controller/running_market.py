"""The market under one config. A reload makes a new one."""

from __future__ import annotations

import logging
import time
from typing import Any, Callable

from ..api.app import create_app
from ..api.service import Service
from ..config.loading import Settings
from ..dataplane.fabric import Fabric
from ..market.apply_config import apply_config
from ..market.context import Context
from ..market.scheduler import Scheduler
from ..market.worker import Worker
from ..model.refusals import AuditFailed
from ..store.database import Fence
from .webhooks import Webhook

log = logging.getLogger(__name__)


class RunningMarket:
    def __init__(
        self,
        settings: Settings,
        fabric: Callable[[], Fabric],
        network_problems: Callable[[float], list[str]],
        reload: Callable[[], Any],
    ) -> None:
        self.context = Context(settings)
        self.context.open()
        self.worker = Worker(settings)
        self.service = Service(self.context, fabric, lambda now: network_problems(now) + self._failures(), reload)
        self.api = create_app(self.service)
        self._scheduler = Scheduler(self.context, self.service.prices, self.worker)
        self._applied_as: Fence | None = None
        self._webhooks = [
            Webhook(self.context.database, name, tenant.webhook)
            for name, tenant in settings.config.tenants.items()
            if tenant.webhook
        ]

    def _failures(self) -> list[str]:
        return [webhook.problem for webhook in self._webhooks if webhook.problem]

    def apply_config(self) -> list[dict[str, str]]:
        """Bring the store in line with the config, once for each time that this controller takes the lead."""
        fence = self.context.database.fence
        if fence in (None, self._applied_as):
            return []
        touched, self._applied_as = apply_config(self.context, time.time()), fence
        self.service.prices.read_afresh()
        return touched

    def price_if_due(self) -> float:
        """Price the next slot if its time has come. Return how long to wait."""
        self.service.prices.refresh()
        slot, due = self._scheduler.next_slot(time.time())
        if self._applied_as is None or self.context.database.fence != self._applied_as:
            return 0.25
        if time.time() < due:
            return min(due - time.time(), 0.25)
        self.service.audit_failures += AuditFailed.caused(self._scheduler.clear(slot, time.time))
        last = self.service.views.clearings(1)[0]
        log.log(
            logging.INFO if last["requests"] else logging.DEBUG,
            "slot %(slot)d cleared in %(seconds).2f s: %(requests)d requests, %(contracts)d new contracts",
            last,
        )
        return 0

    def close(self) -> None:
        for webhook in self._webhooks:
            webhook.stopped = True
        self.worker.stop()
        self.context.database.close()
