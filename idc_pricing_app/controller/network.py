"""The one thread that owns the fabric: it joins the switches to the store."""

from __future__ import annotations

import logging
import queue
import time
from typing import Any

from ..dataplane.fabric import Fabric
from ..dataplane.links import Links
from ..dataplane.messages import Connected, Disconnected, Hangup, LinkSeen, Message, Role
from ..market.context import Context
from ..market.price_cache import PriceCache
from ..market.reroute_contracts import reroute
from ..store import contracts, facts
from ..store.database import Fence
from . import openflow
from .usage_writer import UsageWriter

log = logging.getLogger(__name__)

_REST_SECONDS = 0.1
_STORE_SECONDS = 0.25
_SEND_BACKLOG = 9  # the framework blocks a sender at 16 buffers, and one flush adds at most 7


class Network:
    """Other threads only ``post`` to it, and read the fabric."""

    def __init__(self, context: Context, prices: PriceCache) -> None:
        self._context, self._prices = context, prices
        self._inbox: queue.Queue[tuple[Any, Any]] = queue.Queue()
        self._datapaths: dict[int, Any] = {}
        self._links_seen: dict[tuple[int, int], LinkSeen] = {}
        self._fence: Fence | None = None
        self._blocked_until = 0.0
        self._reset(None)

    def post(self, datapath: Any, what: Any) -> None:
        """Hand over an OpenFlow message, a LinkSeen, or True or False for a switch that came or went."""
        self._inbox.put((datapath, what))

    def _reset(self, fence: Fence | None) -> None:
        """Start afresh as leader or standby, believing nothing but the store and the switches."""
        with self._context.database.read() as tx:
            epoch = facts.epoch(tx)
            links = Links(self._context.settings, facts.learnt_ports(tx), facts.links_down(tx))
        self.fabric = Fabric(
            self._context.settings, Role(bool(fence), fence.epoch if fence else epoch), links, time.time()
        )
        self._fence, self._revision, self._usage_writer = fence, 0, UsageWriter(self._context, self.fabric)
        self._routed_for: Any = None
        self._synced_at = float("-inf")
        for datapath in self._datapaths.values():
            self._connect(datapath)
        for (dpid, _), seen in self._links_seen.items():
            self.fabric.hear(dpid, seen, time.time())

    def _connect(self, datapath: Any) -> None:
        self._datapaths[datapath.id] = datapath
        # Half the xid space away from the framework's own, and from our last conversation's.
        first_xid = (datapath.xid + 2**30 + time.monotonic_ns() % 2**31) % 2**32
        self.fabric.hear(datapath.id, Connected(first_xid), time.time())

    def step(self) -> None:
        """Wait briefly for events, act on them, and send what follows."""
        wait = min(_REST_SECONDS, max(self.fabric.next_change - time.time(), 0.001)) if self._fence else _REST_SECONDS
        try:
            batch = [self._inbox.get(timeout=wait)]
            batch += [self._inbox.get_nowait() for _ in range(min(self._inbox.qsize(), 2000))]
        except queue.Empty:
            batch = []
        for datapath, what in batch:
            try:
                self._hear(datapath, what)
            except Exception:
                log.exception("could not handle a message from switch %s", getattr(datapath, "id", datapath))
        if self._context.database.fence != self._fence:
            self._reset(self._context.database.fence)
        if self._fence and not self._revision:
            self._load()  # nothing may be sent, or deleted, before the contracts are known
        try:
            if self._fence:
                self._sync_with_store()
        finally:  # the switches are served even while the store is not
            self.fabric.tick(time.time())
            for dpid, messages in self.fabric.outgoing():
                self._send(self._datapaths[dpid], messages)

    def _hear(self, datapath: Any, what: Any) -> None:
        if isinstance(what, LinkSeen):
            self._links_seen[datapath, what.port] = what
            self.fabric.hear(datapath, what, time.time())
        elif what is True:
            self._connect(datapath)
        elif self._datapaths.get(datapath.id, False) is not datapath:
            return  # from a connection that a newer one has replaced
        elif what is False:
            del self._datapaths[datapath.id]
            self.fabric.hear(datapath.id, Disconnected(), time.time())
        elif (event := openflow.decode(what)) is not None:
            self.fabric.hear(datapath.id, event, time.time())

    def _load(self) -> None:
        with self._context.database.read() as tx:
            revision = contracts.revision(tx) or -1
            if revision != self._revision:
                self.fabric.take(contracts.changed_since(tx, self._revision), contracts.meters_ever_used(tx))
        self._revision, self._synced_at = revision, time.monotonic()

    def _sync_with_store(self) -> None:
        context, links = self._context, self.fabric.links
        self._usage_writer.step()
        if time.monotonic() - self._synced_at > _REST_SECONDS / 2:
            self._load()
        # While links are down, each new slot or contract may change who has room on a detour.
        situation = links.down, links.down and (self._revision, context.clock.slot(time.time()))
        if situation != self._routed_for and time.monotonic() > self._blocked_until:
            self._blocked_until = time.monotonic() + _STORE_SECONDS
            reroute(context, links.down, time.time())
            self._routed_for, self._blocked_until = situation, 0.0
            self._load()
            self._prices.refresh()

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
