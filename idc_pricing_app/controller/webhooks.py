"""Sending each tenant's events to its webhook, in order and at least once, as Standard Webhooks specifies."""

from __future__ import annotations

import base64
import hmac
import json
import logging
import random
import threading
import time
from typing import NamedTuple

import requests

from ..config.schema import WebhookSection
from ..model.events import Event
from ..model.refusals import Unavailable
from ..model.scope import Scope
from ..store import events
from ..store.database import Database

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 15
_FIRST_RETRY_SECONDS = 1.0
_LONGEST_RETRY_SECONDS = 3600.0
_LEAST_JITTER = 0.8  # each wait is cut by a random factor, so that retries do not come all at once
_POLL_SECONDS = 0.25
_BATCH_EVENTS = 100


class _Delivery(NamedTuple):
    """How many events the receiver took, and why it took no more."""

    taken: int = 0
    failure: str | None = None


class Webhook:
    """It has a thread of its own, so a slow receiver delays nobody else. It sends only while its database leads."""

    def __init__(self, database: Database, tenant: str, target: WebhookSection) -> None:
        self._database = database
        self._tenant = tenant
        self._target = target
        self.problem: str | None = None
        self.stopped = False
        threading.Thread(target=self._run, name=f"webhook {tenant}", daemon=True).start()

    def _run(self) -> None:
        retry_seconds = _FIRST_RETRY_SECONDS
        while not self.stopped:
            delivery = self._deliver_if_leading()
            self._note_failure(delivery.failure)
            if delivery.taken > 0:
                retry_seconds = _FIRST_RETRY_SECONDS
            if delivery.failure is not None:
                time.sleep(retry_seconds * random.uniform(_LEAST_JITTER, 1))
                retry_seconds = min(2 * retry_seconds, _LONGEST_RETRY_SECONDS)
            elif delivery.taken > 0:
                time.sleep(0)  # more may be waiting, so only let other green threads run
            else:
                time.sleep(_POLL_SECONDS)

    def _note_failure(self, failure: str | None) -> None:
        if failure is None:
            self.problem = None
            return
        if self.problem is None:
            log.warning("the webhook of %s failed: %s", self._tenant, failure)
        self.problem = f"the webhook of {self._tenant} fails: {failure}"

    def _deliver_if_leading(self) -> _Delivery:
        if not self._database.fence:
            return _Delivery()
        try:
            return self._deliver_batch()
        except Unavailable:  # the status shows that already
            return _Delivery()

    def _deliver_batch(self) -> _Delivery:
        with self._database.read() as tx:
            last_delivered = events.delivered(tx).get(self._tenant)
            if last_delivered is None:
                return _Delivery()
            waiting = events.page(tx, Scope(self._tenant), last_delivered, _BATCH_EVENTS)
        taken = []
        failure = None
        for event in waiting:
            if self.stopped:
                break
            failure = self._post(event)
            if failure is not None:
                break
            taken.append(event)
        if taken:
            with self._database.write() as tx:
                events.set_delivered(tx, self._tenant, taken[-1].number)
        return _Delivery(taken=len(taken), failure=failure)

    def _post(self, event: Event) -> str | None:
        """Send one event. Return why the receiver did not take it, if it did not."""
        body = json.dumps(event.document())
        headers = self._signed_headers(event, body)
        # An error's own text is never passed on, since it could show a secret in the URL.
        try:
            with requests.post(
                self._target.url, body, headers=headers, timeout=_TIMEOUT_SECONDS, allow_redirects=False, stream=True
            ) as answer:
                status = answer.status_code
        except requests.Timeout:
            return "it did not answer in time"
        except (requests.RequestException, ValueError):
            return "it could not be reached"
        return None if 200 <= status < 300 else f"it answered {status}"

    def _signed_headers(self, event: Event, body: str) -> dict[str, str]:
        # The time keeps ids apart where a store that was restored from a backup uses a number again.
        webhook_id = f"evt_{event.number}_{int(event.made_at)}"
        sent_at = str(int(time.time()))
        signature = hmac.digest(self._target.key, f"{webhook_id}.{sent_at}.{body}".encode(), "sha256")
        return {
            "Content-Type": "application/json",
            "webhook-id": webhook_id,
            "webhook-timestamp": sent_at,
            "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
        }
