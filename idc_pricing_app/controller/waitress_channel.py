"""Waitress, made to refuse a large body from its length and to waste less time on handing over between threads."""

from __future__ import annotations

import contextlib
import json
import re
import socket
import threading
import time
from typing import Any, Callable
from urllib.parse import unquote

from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.task import ThreadedTaskDispatcher
from waitress.utilities import RequestEntityTooLarge

from ..api.problems import MEDIA_TYPE, document, too_large

_LINGER_SECONDS = 5
_TAKES_LONGER = re.compile("deadline|volume|gigabytes|routes")


class Dispatcher(ThreadedTaskDispatcher):
    def __init__(self, threads: int) -> None:
        super().__init__()
        self.set_thread_count(threads)

    def add_task(self, channel: Channel) -> None:
        if not channel.answers_itself():
            super().add_task(channel)


class _TooLarge(RequestEntityTooLarge):
    def to_response(self, ident: Any = None) -> tuple[str, list[tuple[str, str]], bytes]:
        body = json.dumps(document(self.code, self.body)).encode()
        return f"{self.code} {self.reason}", [("Content-Type", MEDIA_TYPE)], body


class _Parser(HTTPRequestParser):
    def __init__(self, adjustments: Any, channel: Channel) -> None:
        super().__init__(adjustments)
        self._channel = channel

    def received(self, data: bytes) -> int:
        consumed = super().received(data)
        most_bytes = self._channel.most_body_bytes()
        if self.body_rcv is not None and max(self.content_length, len(self.body_rcv)) > most_bytes:
            self.error = _TooLarge(too_large(most_bytes))
            self.completed = True
            self.expect_continue = False
            self._channel.has_refused_a_body = True
            return len(data)
        return consumed


class Channel(HTTPChannel):
    def __init__(self, most_body_bytes: Callable[[], int], *arguments: Any, **options: Any) -> None:
        self.most_body_bytes = most_body_bytes
        self.has_refused_a_body = False
        self._lingers_until: float | None = None
        self._reading_thread: int | None = None
        self._has_a_quote = False
        super().__init__(*arguments, **options)

    def received(self, data: bytes) -> bool:
        self._reading_thread = threading.get_ident()
        was_taken = super().received(data)
        if self._has_a_quote:
            self._has_a_quote = False
            self.service()
        return bool(was_taken)

    def answers_itself(self) -> bool:
        """A quote of one option comes from memory, sooner than it could be handed to another thread and back."""
        call = self.requests[0]
        if threading.get_ident() != self._reading_thread or call.error is not None or self.total_outbufs_len:
            return False
        self._has_a_quote = call.path == "/v1/quote" and not _TAKES_LONGER.search(unquote(call.query))
        return self._has_a_quote

    def parser_class(self, adjustments: Any) -> _Parser:
        return _Parser(adjustments, self)

    def writable(self) -> bool:
        """A worker sends its answer itself. Trying beside it only takes the interpreter from the workers."""
        if self._lingers_until is not None:
            return False
        if self.requests and self.total_outbufs_len < self.adj.outbuf_high_watermark:
            return bool(self.will_close)
        return bool(super().writable())

    def readable(self) -> bool:
        if self._lingers_until is None:
            return bool(super().readable())
        if time.monotonic() > self._lingers_until:
            self.handle_close()
        return bool(self.connected)

    def handle_close(self) -> None:
        """Closing on a client that still sends would lose it the refusal, so for a while the rest is thrown away."""
        if self.has_refused_a_body and self._lingers_until is None:
            self._lingers_until = time.monotonic() + _LINGER_SECONDS
            with contextlib.suppress(OSError):
                self.socket.shutdown(socket.SHUT_WR)
        else:
            super().handle_close()
