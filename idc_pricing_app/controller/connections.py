"""Which connection speaks for each datapath id."""

from __future__ import annotations

import logging
from typing import Any, NamedTuple

log = logging.getLogger(__name__)

_ANSWER_SECONDS = 2.0  # the first connection has so long to show that it lives
_STALE_SECONDS = 0.2  # what the first connection says sooner than this may have been on its way already
_REPORT_SECONDS = 30.0


class _Waiting(NamedTuple):
    datapath: Any
    since: float


class _Refused(NamedTuple):
    address: str
    at: float


class Connections:
    """A second connection with an id in use is a switch that has restarted, or another switch.

    It waits while the first is asked to answer. If that answers, the second is refused.
    """

    def __init__(self) -> None:
        self.current: dict[int, Any] = {}
        self._waiting: dict[int, _Waiting] = {}
        self._refused: dict[int, _Refused] = {}

    def _is_current(self, datapath: Any) -> bool:
        return self.current.get(datapath.id) is datapath

    def opened(self, datapath: Any, now: float) -> bool:
        """Return whether a new connection is in use at once."""
        self.current.setdefault(datapath.id, datapath)
        if self._is_current(datapath):
            return True
        if earlier := self._waiting.get(datapath.id):
            earlier.datapath.close()
        self._waiting[datapath.id] = _Waiting(datapath=datapath, since=now)
        return False

    def closed(self, datapath: Any) -> bool:
        """Return whether the connection was in use."""
        second = self._waiting.get(datapath.id)
        if second and second.datapath is datapath:
            del self._waiting[datapath.id]
        if not self._is_current(datapath):
            return False
        del self.current[datapath.id]
        return True

    def heard(self, datapath: Any, now: float) -> bool:
        """Return whether a message is from a connection in use."""
        if not self._is_current(datapath):
            return False
        second = self._waiting.get(datapath.id)
        if second and now > second.since + _STALE_SECONDS:
            self._refuse_second(datapath.id, now)
        return True

    def _refuse_second(self, dpid: int, now: float) -> None:
        second = self._waiting.pop(dpid).datapath
        if not self.problems(now):  # it keeps coming back, and one line in the log is enough
            log.error("refused a second switch with the datapath id %016x", dpid)
        self._refused[dpid] = _Refused(address=second.address[0], at=now)
        second.close()

    def take_over(self, now: float) -> list[Any]:
        """Return the waiting connections that are now in use, as the ones before them are closed or silent."""
        now_in_use = []
        for dpid, second in list(self._waiting.items()):
            first = self.current.get(dpid)
            if first is not None and abs(now - second.since) <= _ANSWER_SECONDS:
                if first.send_q and first.send_q.empty():  # a full queue would block this thread
                    first.send_barrier()
                continue
            if first is not None:
                first.close()
            del self._waiting[dpid]
            self.current[dpid] = second.datapath
            now_in_use.append(second.datapath)
        return now_in_use

    def problems(self, now: float) -> list[str]:
        return [
            f"a second switch, at {refused.address}, has the datapath id {dpid:016x} and is refused; give it its own"
            for dpid, refused in list(self._refused.items())  # a copy, since other threads call this
            if abs(now - refused.at) < _REPORT_SECONDS
        ]
