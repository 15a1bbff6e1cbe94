"""Posting one event to a webhook, signed as Standard Webhooks specifies."""

from __future__ import annotations

import base64
import contextlib
import hmac
import json
import socket
import threading
import time
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

import requests
from requests.adapters import HTTPAdapter
from requests.utils import get_auth_from_url

from ..config.schema import WebhookSection
from ..model.events import Event

ANSWER_SECONDS = 15.0
_GONE = 410
_LONGEST_PAUSE_SECONDS = 86400.0


class Failure(NamedTuple):
    """Why the receiver did not take an event."""

    reason: str
    retry_after_seconds: float = 0.0
    is_gone: bool = False


class _Deadline(HTTPAdapter):
    """A timeout holds for each read alone, so a receiver could drip its answer for ever. This cuts it off."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self.has_passed = False
        self._connections: list[Any] = []
        self._timer = threading.Timer(seconds, self._cut_off)
        self._timer.daemon = True
        self._timer.start()

    def get_connection_with_tls_context(self, *arguments: Any, **options: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*arguments, **options)
        connection_class = pool.ConnectionCls

        def connect(*own_arguments: Any, **own_options: Any) -> Any:
            self._connections.append(connection_class(*own_arguments, **own_options))
            return self._connections[-1]

        pool.ConnectionCls = connect
        return pool

    def _cut_off(self) -> None:
        self.has_passed = True
        for connection in self._connections:
            with contextlib.suppress(OSError, AttributeError):  # it may not be open
                connection.sock.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._timer.cancel()
        super().close()


def post(target: WebhookSection, event: Event) -> Failure | None:
    """An error's own text is never passed on, since it could show a secret in the URL."""
    body = json.dumps(event.document())
    deadline = _Deadline(ANSWER_SECONDS)
    user_in_url = get_auth_from_url(target.url)
    try:
        with requests.Session() as session:
            session.mount("http://", deadline)
            session.mount("https://", deadline)
            # With no auth of its own, a call would be given the password in the operator's .netrc.
            session.auth = user_in_url if any(user_in_url) else lambda call: call
            headers = _signed_headers(target, event, body)
            answer = session.post(
                target.url, body, headers=headers, timeout=ANSWER_SECONDS, allow_redirects=False, stream=True
            )
            answer.close()
    except (requests.RequestException, ValueError) as error:
        is_late = deadline.has_passed or isinstance(error, requests.Timeout)
        return Failure("it did not answer in time" if is_late else "it could not be reached")
    if deadline.has_passed:
        return Failure("it did not answer in time")
    if 200 <= answer.status_code < 300:
        return None
    pause = _seconds_asked_for(answer.headers.get("Retry-After", ""))
    return Failure(f"it answered {answer.status_code}", pause, is_gone=answer.status_code == _GONE)


def _seconds_asked_for(retry_after: str) -> float:
    try:
        seconds = int(retry_after) if retry_after.isdecimal() else _seconds_until(retry_after)
    except (ValueError, TypeError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_PAUSE_SECONDS)


def _seconds_until(http_date: str) -> float:
    return parsedate_to_datetime(http_date).timestamp() - time.time()


def _signed_headers(target: WebhookSection, event: Event, body: str) -> dict[str, str]:
    # The time keeps ids apart where a store that was restored from a backup uses a number again.
    webhook_id = f"evt_{event.number}_{int(event.made_at)}"
    sent_at = str(int(time.time()))
    signed = f"{webhook_id}.{sent_at}.{body}".encode()
    signatures = [base64.b64encode(hmac.digest(key, signed, "sha256")).decode() for key in target.keys]
    return {
        "Content-Type": "application/json",
        "webhook-id": webhook_id,
        "webhook-timestamp": sent_at,
        "webhook-signature": " ".join(f"v1,{signature}" for signature in signatures),
    }
