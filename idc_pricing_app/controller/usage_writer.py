"""Writes what the fabric has learnt to the store, in the background, so that the switches never wait for that."""

from __future__ import annotations

import threading
import time

from ..dataplane.fabric import Fabric
from ..market import settle_contracts
from ..market.context import Context
from ..model.contract import Usage
from ..model.wiring import Ports
from ..store import facts


class UsageWriter:
    """Only the network thread calls it. What a write fails to store is part of the next."""

    def __init__(self, context: Context, fabric: Fabric) -> None:
        self._context, self._fabric, self._ports = context, fabric, dict(fabric.links.learnt)
        self._began = float("-inf")
        self._writing = False
        self._written: tuple[dict[int, Usage], list[int]] | Exception | None = None

    def step(self) -> None:
        """Take the last write's outcome, and begin the next when it is due."""
        fabric = self._fabric
        if self._written is not None:
            written, self._written, self._writing = self._written, None, False
            if isinstance(written, Exception):
                raise written
            fabric.stored(*written)
        period = min(self._context.settings.config.dataplane.poll_seconds, 1 + len(fabric.accounts) / 5000)
        if not self._writing and time.monotonic() - self._began > period:
            self._began, self._writing = time.monotonic(), True
            work = *fabric.usage(time.time()), dict(fabric.links.learnt)
            threading.Thread(target=self._write, args=work, daemon=True).start()

    def _write(self, usage: dict[int, Usage], finished: list[int], ports: Ports) -> None:
        try:
            if ports != self._ports:
                with self._context.database.write() as tx:
                    facts.set_learnt_ports(tx, ports)
                self._ports = ports
            if usage or finished:
                settle_contracts.record_usage(self._context, usage, finished, time.time())
            self._written = usage, finished
        except Exception as error:
            self._written = error
