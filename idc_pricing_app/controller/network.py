"""The one thread that owns the fabric: it passes messages between that and the framework's connections."""

from __future__ import annotations

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Iterator
from typing import Any, Callable

from ..dataplane.fabric import Fabric
from ..dataplane.messages import Connected, Disconnected, Hangup, Message
from ..market.context import Context
from ..market.selling.price_cache import PriceCache
from . import openflow
from .connections import Connections
from .store_sync import StoreSync

log = logging.getLogger(__name__)

_REST_SECONDS = 0.1
_GATHER_SECONDS = 0.01  # messages that come close together are handled in one step
_SEND_BACKLOG = 9  # the framework blocks a sender at 16 buffers, and one flush adds at most 7


class Network:
    """Other threads only ``post`` to it, and read the fabric."""

    def __init__(self, context: Context, prices: PriceCache) -> None:
        self._context, self._prices = context, prices
        self._inbox: queue.Queue[tuple[Any, Any]] = queue.Queue()
        self.connections, self._stepping = Connections(), threading.Lock()
        self._sync = StoreSync(context, prices, self._in_background, time.time())

    @property
    def fabric(self) -> Fabric:
        return self._sync.fabric

    def post(self, datapath: Any, what: Any) -> None:
        """Hand over an OpenFlow message, or True or False for a switch that came or went."""
        self._inbox.put((datapath, what))

    def _in_background(self, task: Callable[[], None]) -> None:
        def run() -> None:
            task()
            self._inbox.put((None, None))

        threading.Thread(target=run, daemon=True).start()

    def _connect(self, datapath: Any) -> None:
        # Half the xid space away from the framework's own, and from our last conversation's.
        first_xid = (datapath.xid + 2**30 + time.monotonic_ns() % 2**31) % 2**32
        self.fabric.hear(datapath.id, Connected(first_xid), time.time())

    def step(self) -> None:
        """Wait briefly for events, act on them, and send what follows."""
        try:
            batch = [self._inbox.get(timeout=min(_REST_SECONDS, max(self.fabric.next_tick - time.time(), 0.001)))]
            time.sleep(_GATHER_SECONDS)
            batch += [self._inbox.get_nowait() for _ in range(min(self._inbox.qsize(), 2000))]
        except queue.Empty:
            batch = []
        with self._stepping:
            self._act(batch)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Hold the thread still, with all that it has counted in the store."""
        with self._stepping:
            self._sync.flush(time.time())
            yield

    def serve(self, context: Context, prices: PriceCache) -> None:
        """Go on under another config. Call this while paused."""
        self._context, self._prices = context, prices
        self._inbox.put((None, None))

    def _act(self, batch: list[tuple[Any, Any]]) -> None:
        for datapath, what in batch:
            try:
                if datapath:
                    self._hear(datapath, what)
            except Exception:
                log.exception("could not handle a message from switch %s", datapath.id)
        for datapath in self.connections.take_over(time.time()):
            self._connect(datapath)
        if (self._context, self._context.database.fence) != (self._sync.context, self._sync.fence):
            self._sync = StoreSync(self._context, self._prices, self._in_background, time.time())
            for datapath in self.connections.current.values():
                self._connect(datapath)
        try:
            self._sync.step(time.time())
        finally:  # the switches are served even while the store is not
            self.fabric.tick(time.time())
            for dpid, messages in self.fabric.outgoing():
                self._send(self.connections.current[dpid], messages)

    def _hear(self, datapath: Any, what: Any) -> None:
        now = time.time()
        if what is True:
            if self.connections.opened(datapath, now):
                self._connect(datapath)
        elif what is False:
            if self.connections.closed(datapath):
                self.fabric.hear(datapath.id, Disconnected(), now)
        elif self.connections.heard(datapath, now) and (event := openflow.decode(what)) is not None:
            self.fabric.hear(datapath.id, event, now)

    def _send(self, datapath: Any, messages: list[tuple[int, Message]]) -> None:
        hangup = next((message for _, message in messages if isinstance(message, Hangup)), None)
        for _ in range(100):
            if not datapath.send_q or datapath.send_q.qsize() < _SEND_BACKLOG:
                break
            time.sleep(0.01)
        else:
            hangup = Hangup("it does not read what is sent")
        if hangup:
            log.error("closing the connection to switch %016x: %s", datapath.id, hangup.reason)
            datapath.close()
            return
        size = max(200, len(messages) // 6)
        for begin in range(0, len(messages), size):
            buffers, now = [], time.time()
            for xid, message in messages[begin : begin + size]:
                encoded = openflow.encode(datapath, message, now)
                encoded.set_xid(xid)
                encoded.serialize()
                buffers.append(encoded.buf)
                if len(buffers) % 100 == 0:
                    time.sleep(0)  # let green threads answer echoes and REST
            datapath.send(b"".join(buffers))
