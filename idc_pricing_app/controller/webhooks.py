"""Sending each tenant's events to its webhook, in order and at least once."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import random
import threading
import time

from ..config.schema import WebhookSection
from ..market.context import Context
from ..model.refusals import Unavailable
from ..model.scope import Scope
from ..store import events
from ..store.database import Database
from .webhook_post import Failure, post

log = logging.getLogger(__name__)

_FIRST_RETRY_SECONDS = 1.0
_LONGEST_RETRY_SECONDS = 3600.0
_LEAST_JITTER = 0.8  # each wait is cut by a random factor, so that retries do not come all at once
_BATCH_EVENTS = 100
_GONE = Failure("it answered 410, so nothing is sent to it until its url or secret changes", is_gone=True)


class Webhooks:
    """Call ``step`` a few times a second. It reads the store once, however many webhooks there are."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._hooks: dict[str, _Webhook] = {}
        self._last_event_seen = 0

    def problems(self) -> list[str]:
        hooks = list(self._hooks.items())
        return [f"the webhook of {tenant} fails: {hook.failure.reason}" for tenant, hook in hooks if hook.failure]

    def step(self) -> None:
        database = self._context.database
        if not database.fence:
            self.stop()
            return
        with contextlib.suppress(Unavailable):  # the status shows that already
            self._read_news()
        for hook in self._hooks.values():
            hook.start_if_due()

    def _read_news(self) -> None:
        with self._context.database.read() as tx:
            delivered = events.delivered(tx)
            gone = events.gone_webhooks(tx)
            tenants = self._context.directory(tx).tenants
            targets = {name: tenants[name].keys.webhook for name in delivered.keys() & tenants}
            latest = events.latest_by_tenant(tx, self._last_event_seen) if targets else {}
        self._last_event_seen = max(latest.values(), default=self._last_event_seen)
        for name, hook in list(self._hooks.items()):
            if targets.get(name) != hook.target:
                self._hooks.pop(name).stopped = True
        for name, target in targets.items():
            if target is not None and name not in self._hooks:
                self._hooks[name] = _Webhook(self._context.database, name, target, delivered[name], gone.get(name))
        for name in latest.keys() & self._hooks:
            self._hooks[name].has_news = True

    def stop(self) -> None:
        for hook in self._hooks.values():
            hook.stopped = True
        self._hooks = {}


class _Webhook:
    """It has a thread only while it sends, so a slow receiver delays nobody else and an idle one costs nothing."""

    def __init__(self, database: Database, tenant: str, target: WebhookSection, taken: int, gone: str | None) -> None:
        self._database = database
        self._tenant = tenant
        self.target = target
        self._fingerprint = hashlib.sha256(target.model_dump_json().encode()).hexdigest()
        self.failure: Failure | None = _GONE if gone == self._fingerprint else None
        self.has_news = True
        self.stopped = False
        self._last_taken = taken  # it runs ahead of the store while that cannot be written
        self._last_stored = taken
        self._is_sending = False
        self._not_before = 0.0
        self._retry_seconds = _FIRST_RETRY_SECONDS

    def start_if_due(self) -> None:
        has_work = self.has_news or self._last_stored < self._last_taken
        if has_work and not self._is_sending and self.failure is not _GONE and time.monotonic() >= self._not_before:
            self._is_sending = True
            threading.Thread(target=self._run, name=f"webhook {self._tenant}", daemon=True).start()

    def _run(self) -> None:
        try:
            self.has_news = False
            self._send_batch()
            self._store_progress()
        except Unavailable:
            self.has_news = True
            self._not_before = max(self._not_before, time.monotonic() + _FIRST_RETRY_SECONDS)
        finally:
            self._is_sending = False

    def _send_batch(self) -> None:
        with self._database.read() as tx:
            waiting = events.page(tx, Scope(self._tenant), self._last_taken, _BATCH_EVENTS)
        for event in waiting:
            if self.stopped:
                return
            failure = post(self.target, event)
            if failure is not None:
                self._wait_after(failure)
                return
            self._last_taken = event.number
            self.failure = None
            self._retry_seconds = _FIRST_RETRY_SECONDS
        if len(waiting) == _BATCH_EVENTS:
            self.has_news = True

    def _wait_after(self, failure: Failure) -> None:
        if self.failure is None or failure.is_gone:
            log.warning("the webhook of %s failed: %s", self._tenant, failure.reason)
        self.failure = _GONE if failure.is_gone else failure
        self.has_news = True
        seconds = self._retry_seconds * random.uniform(_LEAST_JITTER, 1)
        self._not_before = time.monotonic() + max(seconds, failure.retry_after_seconds)
        self._retry_seconds = min(2 * self._retry_seconds, _LONGEST_RETRY_SECONDS)

    def _store_progress(self) -> None:
        if self._last_stored == self._last_taken and self.failure is not _GONE:
            return
        with self._database.write() as tx:
            events.set_delivered(tx, self._tenant, self._last_taken)
            if self.failure is _GONE:
                events.set_webhook_gone(tx, self._tenant, self._fingerprint)
        self._last_stored = self._last_taken
