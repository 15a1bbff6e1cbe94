"""Which connection speaks for each datapath id."""

from __future__ import annotations

import logging
from typing import Any

log = logging.getLogger(__name__)

_DOUBT_SECONDS = 2.0
_STALE_SECONDS = 0.2  # what the first connection says sooner than this may have been on its way already
_REPORT_SECONDS = 30.0


class Connections:
    """A second connection with an id in use is a switch that has restarted, or another switch.

    It waits while the first is asked to answer. If that answers, the second is refused.
    """

    def __init__(self) -> None:
        self.current: dict[int, Any] = {}
        self._waiting: dict[int, tuple[Any, float]] = {}
        self._refused: dict[int, tuple[str, float]] = {}

    def opened(self, datapath: Any, now: float) -> bool:
        """Return whether a new connection is in use at once."""
        if self.current.setdefault(datapath.id, datapath) is datapath:
            return True
        if datapath.id in self._waiting:
            self._waiting[datapath.id][0].close()
        self._waiting[datapath.id] = datapath, now
        return False

    def closed(self, datapath: Any) -> bool:
        """Return whether the connection was in use."""
        if datapath.id in self._waiting and self._waiting[datapath.id][0] is datapath:
            del self._waiting[datapath.id]
        return datapath in self.current.values() and bool(self.current.pop(datapath.id))

    def heard(self, datapath: Any, now: float) -> bool:
        """Return whether a message is from a connection in use."""
        if self.current.get(datapath.id, self) is not datapath:
            return False
        second, since = self._waiting.get(datapath.id, (None, now))
        if second and now > since + _STALE_SECONDS:
            del self._waiting[datapath.id]
            if not self.problems(now):
                log.error("refused a second switch with the datapath id %016x", datapath.id)
            self._refused[datapath.id] = second.address[0], now
            second.close()
        return True

    def take_over(self, now: float) -> list[Any]:
        """Return the waiting connections that are now in use, as the ones before them are closed or silent."""
        found = []
        for dpid, (second, since) in list(self._waiting.items()):
            first = self.current.get(dpid)
            if first is None or abs(now - since) > _DOUBT_SECONDS:
                if first:
                    first.close()
                self.current[dpid] = self._waiting.pop(dpid)[0]
                found.append(second)
            elif first.send_q and first.send_q.empty():
                first.send_barrier()
        return found

    def problems(self, now: float) -> list[str]:
        return [
            f"a second switch, at {address}, has the datapath id {dpid:016x} and is refused; give it its own"
            for dpid, (address, at) in list(self._refused.items())
            if abs(now - at) < _REPORT_SECONDS
        ]
