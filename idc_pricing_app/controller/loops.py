"""Threads that each repeat one step. They use only ``threading`` and ``time``, which Ryu turns green."""

from __future__ import annotations

import logging
import threading
import time
from typing import Callable

from ..api.service import Service
from ..model.errors import InputError
from ..model.refusals import AuditFailed, Unavailable

log = logging.getLogger(__name__)

_REST_AFTER_ERROR_SECONDS = 0.1
_STOP_SECONDS = 0.5


class Loops:
    """No error ends a loop: each is logged, and shown in the status."""

    def __init__(self, service: Callable[[], Service]) -> None:
        self._service = service
        self._threads: list[threading.Thread] = []
        self.stopping = False

    def start(self, name: str, step: Callable[[], None]) -> None:
        thread = threading.Thread(target=self._repeat, args=(name, step), name=name, daemon=True)
        self._threads.append(thread)
        thread.start()

    def stop(self) -> None:
        self.stopping = True
        for thread in self._threads:
            thread.join(_STOP_SECONDS)

    def _repeat(self, name: str, step: Callable[[], None]) -> None:
        while not self.stopping:
            try:
                step()
            except Exception as error:
                service = self._service()
                if isinstance(error, AuditFailed):
                    service.audit_failures += 1
                if service.note_error(f"{name}: {error}", time.time()):
                    log.error("%s: %s", name, error, exc_info=not isinstance(error, (Unavailable, InputError)))
                time.sleep(_REST_AFTER_ERROR_SECONDS)
