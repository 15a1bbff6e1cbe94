"""The one thread that owns the fabric: it passes messages between that and the framework's connections."""

from __future__ import annotations

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Iterator
from typing import Any, Callable, NamedTuple

from ..dataplane.fabric import Fabric
from ..dataplane.messages import Connected, Disconnected, Hangup, Message
from ..dataplane.state import XID_COUNT
from ..market.context import Context
from ..market.selling.price_cache import PriceCache
from . import openflow
from .connections import Connections
from .store_sync import StoreSync

log = logging.getLogger(__name__)

_SHORTEST_REST_SECONDS = 0.001
_LONGEST_REST_SECONDS = 0.1
_GATHER_SECONDS = 0.01  # messages that come close together are handled in one step
_MOST_GATHERED = 2000

# The framework blocks a sender at 16 buffers. One flush adds at most 7, so it waits until fewer than 9 are queued.
_FULL_BUFFERS_PER_FLUSH = 6
_SEND_BACKLOG = 9
_LEAST_MESSAGES_PER_BUFFER = 200
_BACKLOG_CHECKS = 100
_BACKLOG_CHECK_SECONDS = 0.01
_MESSAGES_BETWEEN_YIELDS = 100


class _Posted(NamedTuple):
    """What ``Network.post`` was given."""

    datapath: Any
    news: Any


class Network:
    """Other threads only ``post`` to it, and read the fabric."""

    def __init__(self, context: Context, prices: PriceCache) -> None:
        self._context = context
        self._prices = prices
        self._inbox: queue.Queue[_Posted | None] = queue.Queue()  # None only wakes the thread
        self._stepping = threading.Lock()
        self.connections = Connections()
        self._sync = StoreSync(context, prices, self._in_background, time.time())

    @property
    def fabric(self) -> Fabric:
        return self._sync.fabric

    def post(self, datapath: Any, news: Any) -> None:
        """Hand over an OpenFlow message, or True or False for a switch that came or went."""
        self._inbox.put(_Posted(datapath=datapath, news=news))

    def _wake(self) -> None:
        self._inbox.put(None)

    def _in_background(self, task: Callable[[], None]) -> None:
        def run() -> None:
            task()
            self._wake()

        threading.Thread(target=run, daemon=True).start()

    def step(self) -> None:
        """Wait briefly for the switches, act on what they say, and send what follows."""
        batch = self._gather()
        with self._stepping:
            self._act(batch)

    def _gather(self) -> list[_Posted]:
        seconds_to_tick = max(self.fabric.next_tick - time.time(), _SHORTEST_REST_SECONDS)
        try:
            batch = [self._inbox.get(timeout=min(seconds_to_tick, _LONGEST_REST_SECONDS))]
        except queue.Empty:
            return []
        time.sleep(_GATHER_SECONDS)
        for _ in range(min(self._inbox.qsize(), _MOST_GATHERED)):
            batch.append(self._inbox.get_nowait())
        return [posted for posted in batch if posted is not None]

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Hold the thread still, with all that it has counted in the store."""
        with self._stepping:
            self._sync.flush(time.time())
            yield

    def serve(self, context: Context, prices: PriceCache) -> None:
        """Go on under another config. Call this while paused."""
        self._context = context
        self._prices = prices
        self._wake()

    def _act(self, batch: list[_Posted]) -> None:
        for datapath, news in batch:
            try:
                self._hear(datapath, news)
            except Exception:
                log.exception("could not handle a message from switch %s", datapath.id)
        for datapath in self.connections.take_over(time.time()):
            self._connect(datapath)
        was_reloaded = self._context != self._sync.context
        try:
            if was_reloaded or not self._sync.follow_lead():
                self._start_new_fabric()
            self._sync.step(time.time())
        finally:  # the switches are served even while the store is not
            self.fabric.tick(time.time())
            for dpid, messages in self.fabric.outgoing():
                _send(self.connections.current[dpid], messages)

    def _start_new_fabric(self) -> None:
        self._sync = StoreSync(self._context, self._prices, self._in_background, time.time())
        for datapath in self.connections.current.values():
            self._connect(datapath)

    def _connect(self, datapath: Any) -> None:
        # At least a quarter of all xids away from the framework's own, and unlikely to meet our last conversation's.
        offset = XID_COUNT // 4 + time.monotonic_ns() % (XID_COUNT // 2)
        first_xid = (datapath.xid + offset) % XID_COUNT
        self.fabric.hear(datapath.id, Connected(first_xid), time.time())

    def _hear(self, datapath: Any, news: Any) -> None:
        now = time.time()
        if news is True:
            if self.connections.opened(datapath, now):
                self._connect(datapath)
        elif news is False:
            if self.connections.closed(datapath):
                self.fabric.hear(datapath.id, Disconnected(), now)
        elif self.connections.heard(datapath, now):
            report = openflow.decode(news)
            if report is not None:
                self.fabric.hear(datapath.id, report, now)


def _send(datapath: Any, messages: list[tuple[int, Message]]) -> None:
    """Send messages with their xids in a few large buffers, or hang up."""
    if not _wait_for_room(datapath):
        _hang_up(datapath, "it does not read what is sent")
        return
    for _, message in messages:
        if isinstance(message, Hangup):
            _hang_up(datapath, message.reason)
            return
    per_buffer = max(_LEAST_MESSAGES_PER_BUFFER, len(messages) // _FULL_BUFFERS_PER_FLUSH)
    for begin in range(0, len(messages), per_buffer):
        datapath.send(_serialize(datapath, messages[begin : begin + per_buffer]))


def _wait_for_room(datapath: Any) -> bool:
    """Return whether a connection's queue has room for a flush, now or soon."""
    for _ in range(_BACKLOG_CHECKS):
        if not datapath.send_q or datapath.send_q.qsize() < _SEND_BACKLOG:  # a closed connection has no queue
            return True
        time.sleep(_BACKLOG_CHECK_SECONDS)
    return False


def _hang_up(datapath: Any, reason: str) -> None:
    log.error("closing the connection to switch %016x: %s", datapath.id, reason)
    datapath.close()


def _serialize(datapath: Any, messages: list[tuple[int, Message]]) -> bytes:
    now = time.time()
    serialized = []
    for xid, message in messages:
        encoded = openflow.encode(datapath, message, now)
        encoded.set_xid(xid)
        encoded.serialize()
        serialized.append(encoded.buf)
        if len(serialized) % _MESSAGES_BETWEEN_YIELDS == 0:
            time.sleep(0)  # let green threads answer echoes and REST
    return b"".join(serialized)
