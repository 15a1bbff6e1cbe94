"""Sending each tenant's events to its webhook, in order and at least once, as Standard Webhooks specifies."""

from __future__ import annotations

import base64
import hmac
import json
import logging
import random
import threading
import time

import requests

from ..config.schema import WebhookSection
from ..model.events import Event
from ..model.refusals import Unavailable
from ..model.scope import Scope
from ..store import events
from ..store.database import Database

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 15
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 1.0, 3600.0
_POLL_SECONDS = 0.25
_BATCH = 100


class Webhook:
    """It has a thread of its own, so a slow receiver delays nobody else. It sends only while its database leads."""

    def __init__(self, database: Database, tenant: str, target: WebhookSection) -> None:
        self._database, self._tenant, self._target = database, tenant, target
        self.problem: str | None = None
        self.stopped = False
        threading.Thread(target=self._run, name=f"webhook {tenant}", daemon=True).start()

    def _run(self) -> None:
        wait = _FIRST_WAIT_SECONDS
        while not self.stopped:
            try:
                taken, failure = self._send_some() if self._database.fence else (0, None)
            except Unavailable:  # the status shows that already
                taken, failure = 0, None
            if failure and not self.problem:
                log.warning("the webhook of %s failed: %s", self._tenant, failure)
            self.problem = failure and f"the webhook of {self._tenant} fails: {failure}"
            wait = _FIRST_WAIT_SECONDS if taken else wait
            time.sleep(wait * random.uniform(0.8, 1) if failure else 0 if taken else _POLL_SECONDS)
            wait = min(2 * wait, _LONGEST_WAIT_SECONDS) if failure else wait

    def _send_some(self) -> tuple[int, str | None]:
        """Return how many events the receiver took, and why it took no more."""
        with self._database.read() as tx:
            after = events.delivered(tx).get(self._tenant)
            waiting = [] if after is None else events.page(tx, Scope(self._tenant), after, _BATCH)
        taken, failure = 0, None
        while taken < len(waiting) and not self.stopped and not (failure := self._post(waiting[taken])):
            taken += 1
        if taken:
            with self._database.write() as tx:
                events.set_delivered(tx, self._tenant, waiting[taken - 1].number)
        return taken, failure

    def _post(self, event: Event) -> str | None:
        # The time keeps ids apart where a store that was restored from a backup uses a number again.
        name, sent_at = f"evt_{event.number}_{int(event.made_at)}", str(int(time.time()))
        body = json.dumps(event.document())
        signature = hmac.digest(self._target.key, f"{name}.{sent_at}.{body}".encode(), "sha256")
        headers = {
            "Content-Type": "application/json",
            "webhook-id": name,
            "webhook-timestamp": sent_at,
            "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
        }
        try:
            with requests.post(
                self._target.url, body, headers=headers, timeout=_TIMEOUT_SECONDS, allow_redirects=False, stream=True
            ) as answer:
                return None if answer.status_code // 100 == 2 else f"it answered {answer.status_code}"
        except (requests.RequestException, ValueError) as error:  # the error's text could show a secret in the URL
            return "it did not answer in time" if isinstance(error, requests.Timeout) else "it could not be reached"
