"""The threads of one process take turns to write, in the order in which they come."""

from __future__ import annotations

import contextlib
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any, Callable

from ..model.refusals import StoreUnavailable

_PATIENCE_SECONDS = 4
# Behind a lock that is held for longer than this only a few wait, so threads are left for reads.
_STUCK_SECONDS = 0.4
_MOST_STUCK = 4
_CHECK_SECONDS = 0.05


class Ticket:
    """A place in the queue. If it has ``work``, an earlier writer may do that, and leave its outcome here."""

    def __init__(self, work: Callable[[Any], Any] | None = None) -> None:
        self.work = work
        self.is_taken_along = False
        self.result: Any = None
        self.error: BaseException | None = None
        self.called = threading.Event()
        """Set when it has the turn, or if it was taken along, its outcome."""


class WriteQueue:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tickets: deque[Ticket] = deque()
        self.locked_out_since: float | None = None
        """Since when the first writer has been waiting for another program."""

    @contextlib.contextmanager
    def turn(self, ticket: Ticket) -> Iterator[None]:
        """Wait until a ticket has the turn, or has been taken along and has its outcome."""
        with self._lock:
            self._tickets.append(ticket)
            if len(self._tickets) == 1:
                ticket.called.set()
        try:
            self._wait(ticket)
            yield
        finally:
            with self._lock:
                self._leave(ticket)

    def _wait(self, ticket: Ticket) -> None:
        give_up_at = time.monotonic() + _PATIENCE_SECONDS
        while not ticket.called.wait(_CHECK_SECONDS):
            now = time.monotonic()
            since = self.locked_out_since
            is_stuck = since is not None and now - since > _STUCK_SECONDS
            with self._lock:
                if ticket.is_taken_along or ticket.called.is_set():
                    continue
                if now > give_up_at or (is_stuck and self._tickets.index(ticket) > _MOST_STUCK):
                    self._leave(ticket)
                    raise StoreUnavailable("it is locked by another writer")

    def _leave(self, ticket: Ticket) -> None:
        if ticket in self._tickets:
            self._tickets.remove(ticket)
            if self._tickets:
                self._tickets[0].called.set()

    def take_along(self) -> Ticket | None:
        """Take the next ticket out of the queue, if it has work. The caller must set its ``called``."""
        with self._lock:
            if len(self._tickets) < 2 or self._tickets[1].work is None:
                return None
            ticket = self._tickets[1]
            ticket.is_taken_along = True
            del self._tickets[1]
            return ticket
